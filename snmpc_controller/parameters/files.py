"""Read presets and ROS parameter files, and write the latter."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, suggestion
from ..files.text import read_text
from ..locations import share_folder
from .catalogue import CATALOGUE, ParameterError, flatten, validate
from .schema import Parameters

NODE_NAME = "snmpc_controller"
_MAX_DEPTH = 8
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_UNUSED_VEHICLE_INFO = (
    "wheel_radius",
    "wheel_width",
    "wheel_tread",
    "front_overhang",
    "rear_overhang",
    "left_overhang",
    "right_overhang",
    "vehicle_height",
)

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
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    for source in sources:
        path = _locate(source)
        for name, (value, line) in _read(path).items():
            if name == "limits.table_file" and isinstance(value, str) and value:
                value = str((path.parent / Path(value).expanduser()).absolute())
            values[name], places[name] = value, f"{path}, line {line}: "
    for name, value in overrides.items():
        values[name.lower()], places[name.lower()] = value, ""
    try:
        ours = {name: value for name, value in values.items() if not is_ros_own(name)}
        return validate(_with_vehicle_info(ours))
    except ParameterError as error:
        place = next((places[name] for name in reversed(places) if name.startswith(error.name)), "")
        raise InputError(f"{places.get(error.name, place)}{error}") from None


def with_overrides(parameters: Parameters, overrides: Mapping[str, Any]) -> Parameters:
    return validate({**flatten(parameters), **overrides})


def dump_parameters(parameters: Parameters) -> str:
    """A ROS parameter file that holds what differs from the defaults."""
    groups: dict[str, dict[str, Any]] = {}
    for name, value in flatten(parameters).items():
        if value != CATALOGUE[name].default:
            group, field = name.split(".")
            groups.setdefault(group, {})[field] = value
    return yaml.safe_dump({"/**": {"ros__parameters": groups}}, sort_keys=False)


def _locate(source: Source) -> Path:
    known, name = presets(), os.fspath(source)
    if name in known:
        return known[name]
    if not Path(name).exists() and name.isidentifier():
        raise InputError(f"no preset or file named {name}{suggestion(name, known)}; presets: {', '.join(known)}")
    return Path(name)


def _with_vehicle_info(values: dict[str, Any]) -> dict[str, Any]:
    """Translate Autoware's `vehicle_info` parameters into ours."""
    ours = {name: value for name, value in values.items() if name not in _UNUSED_VEHICLE_INFO}
    info = {name: ours.pop(name) for name in ("wheel_base", "max_steer_angle") if name in ours}
    for name, value in info.items():
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not value > 0:
            raise ParameterError(f"{name} = {value!r}: input should be a positive number", name)
    if not info:
        return ours
    given = validate(ours)
    if "max_steer_angle" in info:
        chosen = given.limits.steering_angle_rad if "limits.steering_angle_rad" in ours else float("inf")
        ours["limits.steering_angle_rad"] = min(info["max_steer_angle"], chosen)
    if "wheel_base" in info:
        scale = info["wheel_base"] / given.vehicle.wheelbase_m
        if abs(scale - 1) > 0.01 and {"vehicle.front_axle_m", "vehicle.rear_axle_m"} & set(ours):
            raise ParameterError(
                f"wheel_base = {info['wheel_base']} contradicts vehicle.front_axle_m + vehicle.rear_axle_m "
                f"= {given.vehicle.wheelbase_m:g}",
                "wheel_base",
            )
        ours["vehicle.front_axle_m"] = scale * given.vehicle.front_axle_m
        ours["vehicle.rear_axle_m"] = scale * given.vehicle.rear_axle_m
    return ours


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
