"""Read presets and ROS parameter files, and write the latter."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.controller.files.text import read_text
from snmpc_controller.controller.files.yaml_leaves import leaves
from snmpc_controller.controller.locations import NODE_NAME, share_folder
from snmpc_controller.controller.parameters import remarks
from snmpc_controller.controller.parameters.layers import Layer, essentials, is_known, is_ros_own, resolve
from snmpc_controller.controller.parameters.schema import Parameters
from snmpc_controller.controller.parameters.sections import choose, full_name

_TAB_WIDTHS = (2, 4, 8, 3, 6)  # that editors use, the likeliest first

Source = str | os.PathLike[str]


class _Value(NamedTuple):
    value: Any
    line: int


_Section = dict[str, _Value]


def load_parameters(
    source: Source = "edgar", overrides: Mapping[str, Any] | None = None, namespace: str | None = None
) -> Parameters:
    """Load a preset by name or a ROS parameter file by path, then apply dotted `overrides`.

    `namespace` chooses in a file for several cars. Raises ValueError, naming the file, the line and the cause.
    """
    return load_layers([source], overrides or {}, full_name(namespace))


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_folder() / "config").glob("*.yaml"))}


def load_layers(sources: Sequence[Source], overrides: Mapping[str, Any], node: str = "") -> Parameters:
    """Later sources win over earlier ones, and the overrides over all. `node` is its full name, if that is known."""
    layers = [*(_layer(source, node) for source in sources), _overrides(overrides)]
    parameters = resolve(layers)
    for index, source in enumerate(sources):
        remarks.of_a_dump(os.fspath(source), layers[index], layers[:index])
    remarks.of_the_values(parameters)
    return parameters


def laid_over(base: Parameters, overrides: Mapping[str, Any]) -> Parameters:
    """As if the overrides had been given when `base` was loaded, so that guesses follow from them."""
    if not overrides:
        return base
    values = essentials(base)
    origin = base.origin
    stated = {name: value for name, value in values.items() if name in origin.stated or not origin.preset}
    below = Layer({name: value for name, value in values.items() if name not in stated}, preset=origin.preset)
    if origin.use_sim_time:
        stated["use_sim_time"] = True
    given = _overrides(overrides)
    parameters = resolve([below, Layer(stated), given])
    remarks.of_a_dump("--params-file", given, [below])
    remarks.of_the_values(parameters)
    return parameters


def dump_parameters(parameters: Parameters, use_sim_time: bool = False) -> str:
    """A ROS parameter file that loads to the same parameters."""
    nested: dict[str, Any] = {"use_sim_time": True} if use_sim_time else {}
    for name, value in essentials(parameters).items():
        group, _, field = name.rpartition(".")
        section = nested.setdefault(group, {}) if group else nested
        section[field] = value
    return yaml.safe_dump({"/**": {"ros__parameters": nested}}, sort_keys=False)


def _overrides(values: Mapping[str, Any]) -> Layer:
    return Layer({name.lower(): value for name, value in values.items()})


def _layer(source: Source, node: str) -> Layer:
    path = _locate(source)
    values = {}
    places = {}
    for name, (value, line) in _read(path, node).items():
        if name == "limits.table_file" and isinstance(value, str) and value:
            value = str((path.parent / Path(value).expanduser()).absolute())
        values[name] = value
        places[name] = f"{path}, line {line}: "
    return Layer(values, places, preset=path.stem if path in presets().values() else "")


def _locate(source: Source) -> Path:
    known = presets()
    name = os.fspath(source)
    if name in known:
        return known[name]
    if not Path(name).exists() and name.isidentifier():
        raise InputError(f"no preset or file named {name}{suggestion(name, known)}; presets: {', '.join(known)}")
    return Path(name)


def _read(path: Path, node: str) -> _Section:
    """Each value of the file that is meant for this node, with its line."""
    sections = _nested(path, read_text(path, max_megabytes=1).replace("\xa0", " "))
    return {name: entry for chosen in choose(path, sections, node) for name, entry in sections[chosen].items()}


def _nested(path: Path, text: str) -> dict[str, _Section]:
    """A tab is two spaces, unless only another width gives names that exist."""
    readings = []
    errors = []
    for width in _TAB_WIDTHS if "\t" in text else _TAB_WIDTHS[:1]:
        try:
            sections = _sections(path, text.expandtabs(width))
        except InputError as error:
            errors.append(error)
            continue
        readings.append(sections)
        if width == _TAB_WIDTHS[0] and _makes_sense(sections):
            return sections
    sensible = [each for each in readings if _makes_sense(each)]
    if any(each != sensible[0] for each in sensible):
        raise InputError(f"{path}: tabs and spaces are mixed, so that the nesting is unclear; indent with spaces")
    if not readings:
        raise errors[0]
    return (sensible or readings)[0]


def _makes_sense(sections: Mapping[str, _Section]) -> bool:
    """Other nodes' sections hold names that we do not know."""
    ours = [each for name, each in sections.items() if len(sections) == 1 or name.endswith(("*", NODE_NAME))]
    return all(is_known(name) or is_ros_own(name) for section in ours for name in section)


def _sections(path: Path, text: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    for keys, value, line in leaves(path, text):
        split = keys.index("ros__parameters") if "ros__parameters" in keys else -1
        section = sections.setdefault("/".join(keys[:split]) if split > 0 else "**", {})
        name = ".".join(keys[split + 1 :])
        if name in section:
            raise InputError(f"{path}, line {line}: {name} was already set on line {section[name].line}")
        if name and not (value is None and name in Parameters.model_fields):  # a group may have been emptied
            section[name] = _Value(value, line)
    return sections
