"""Read presets and ROS parameter files, and write the latter."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, suggestion
from ..files.text import read_text
from ..locations import share_folder
from .layers import Layer, essentials, resolve
from .schema import Parameters

NODE_NAME = "snmpc_controller"
_MAX_DEPTH = 8
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")

Source = str | os.PathLike[str]


def load_parameters(source: Source = "edgar", overrides: Mapping[str, Any] | None = None) -> Parameters:
    """Load a preset by name or a ROS parameter file by path, then apply dotted `overrides`.

    Raises ValueError, naming the file, the line and the cause.
    """
    return load_layers([source], overrides or {})


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_folder() / "config").glob("*.yaml"))}


def is_ros_own(name: str) -> bool:
    return name.split(".")[0] in _ROS_OWN


def load_layers(sources: Sequence[Source], overrides: Mapping[str, Any]) -> Parameters:
    """Later sources win over earlier ones, and the overrides over all."""
    return resolve([*map(_layer, sources), _overrides(overrides)])


def laid_over(base: Parameters, overrides: Mapping[str, Any]) -> Parameters:
    """As if the overrides had been given when `base` was loaded, so that guesses follow from them."""
    values, origin = essentials(base), base.origin
    stated = {name: value for name, value in values.items() if name in origin.stated or not origin.preset}
    below = Layer({name: value for name, value in values.items() if name not in stated}, preset=origin.preset)
    return resolve([below, Layer(stated), _overrides(overrides)]) if overrides else base


def dump_parameters(parameters: Parameters) -> str:
    """A ROS parameter file that loads to the same parameters."""
    nested: dict[str, Any] = {}
    for name, value in essentials(parameters).items():
        *group, field = name.split(".")
        (nested.setdefault(group[0], {}) if group else nested)[field] = value
    return yaml.safe_dump({"/**": {"ros__parameters": nested}}, sort_keys=False)


def _overrides(values: Mapping[str, Any]) -> Layer:
    return Layer({name.lower(): value for name, value in values.items() if not is_ros_own(name.lower())})


def _layer(source: Source) -> Layer:
    path, values, places = _locate(source), {}, {}
    for name, (value, line) in _read(path).items():
        if name == "limits.table_file" and isinstance(value, str) and value:
            value = str((path.parent / Path(value).expanduser()).absolute())
        if not is_ros_own(name):
            values[name], places[name] = value, f"{path}, line {line}: "
    return Layer(values, places, preset=path.stem if path in presets().values() else "")


def _locate(source: Source) -> Path:
    known, name = presets(), os.fspath(source)
    if name in known:
        return known[name]
    if not Path(name).exists() and name.isidentifier():
        raise InputError(f"no preset or file named {name}{suggestion(name, known)}; presets: {', '.join(known)}")
    return Path(name)


def _read(path: Path) -> dict[str, tuple[Any, int]]:
    """Each value of the file that is meant for this node, with its line."""
    text = read_text(path, 1).replace("\xa0", " ").expandtabs(2)
    try:
        leaves = [leaf for root in yaml.compose_all(text, yaml.SafeLoader) for leaf in _leaves(path, root, ())]
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{place}: not valid YAML ({getattr(error, 'problem', 'unreadable')})") from None

    sections: dict[str, dict[str, tuple[Any, int]]] = {}
    for keys, value, line in leaves:
        split = keys.index("ros__parameters") if "ros__parameters" in keys else -1
        section = sections.setdefault("/".join(keys[:split]) if split > 0 else "**", {})
        if name := ".".join(keys[split + 1 :]):
            if name in section:
                raise InputError(f"{path}, line {line}: {name} was already set on line {section[name][1]}")
            section[name] = (value, line)
    named = [node for node in sections if not node.endswith("*")]
    if len(named) > 1:  # a lone section is ours under any name, since nodes get renamed
        named = [node for node in named if node.split("/")[-1] == NODE_NAME]
        if len(named) != 1:
            raise InputError(f"{path}: expected one section for {NODE_NAME}, found {', '.join(sections)}")
    wildcards = [node for node in sections if node.endswith("*")]
    return {name: entry for node in wildcards + named for name, entry in sections[node].items()}


def _leaves(path: Path, node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, int]]:
    line = node.start_mark.line + 1
    if isinstance(node, yaml.MappingNode) and len(keys) < _MAX_DEPTH:
        for key, value in node.value:
            yield from _leaves(path, value, (*keys, str(key.value).strip().lower()))
    elif isinstance(node, yaml.ScalarNode) and keys:
        yield keys, _scalar(node), line
    elif isinstance(node, yaml.SequenceNode) and keys and all(isinstance(n, yaml.ScalarNode) for n in node.value):
        yield keys, [_scalar(item) for item in node.value], line
    elif node.value != "":
        raise InputError(f"{path}, line {line}: expected `name: value`")


def _scalar(node: yaml.ScalarNode) -> Any:
    # YAML 1.1 would read 010 as octal and 1:30 as ninety; validation reads the text instead.
    if node.tag.endswith((":int", ":float")):
        try:
            return float(node.value)
        except ValueError:
            return node.value
    if node.tag.endswith(":bool"):
        return node.value.lower() in ("true", "yes", "on")
    return None if node.tag.endswith(":null") else node.value
