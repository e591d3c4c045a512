"""Lay presets, files and overrides over each other, and fill in what none of them states."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import road_car, small_car
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, DOUBTED, ParameterError, flatten, validate
from snmpc_controller.controller.parameters.schema import Origin, Parameters, unstated_emergency_limits

_AXLES = ("vehicle.front_axle_m", "vehicle.rear_axle_m")
_VEHICLE_INFO = ("wheel_base", "max_steer_angle")
_OUTLINE_INFO = ("wheel_tread", "front_overhang", "rear_overhang", "left_overhang", "right_overhang")
_UNUSED_VEHICLE_INFO = ("wheel_radius", "wheel_width", "vehicle_height")
VEHICLE_INFO = (*_VEHICLE_INFO, *_OUTLINE_INFO, *_UNUSED_VEHICLE_INFO)
_WITHOUT_AUTOWARE = {
    "actuators.acceleration": "net",
    "interface.require_mode": False,
    "interface.require_steering": False,
}
_SIZED_PRESETS = ("f1tenth", "f1tenth_car", "gazebo")  # their values are already those of a small car
_SAME_WHEELBASE = 0.01  # as a share; the rounding of a data sheet
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


class Layer(NamedTuple):
    """The values of one preset, one file, or the overrides."""

    values: Mapping[str, Any]
    places: Mapping[str, str] = {}  # what stands before an error about each value
    preset: str = ""  # its name, if it is one


def is_ros_own(name: str) -> bool:
    return name.split(".")[0] in _ROS_OWN


def _without_ros_own(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if not is_ros_own(name)}


def is_known(name: str) -> bool:
    return name in CATALOGUE or name in VEHICLE_INFO


def resolve(layers: Sequence[Layer]) -> Parameters:
    """Later layers win. Raises InputError, which names the place of the value that is at fault."""
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    stated: dict[str, Any] = {}
    for layer in layers:
        for name in _outdated_doubts(values, layer.values):
            del values[name]
        values |= layer.values
        places |= {name: layer.places.get(name, "") for name in layer.values}
        if not layer.preset:
            stated |= layer.values
    values |= dict.fromkeys(unstated_emergency_limits(stated, "limits."), 0.0)
    preset = next((layer.preset for layer in layers if layer.preset), "")
    try:
        origin = Origin(preset, _without_ros_own(stated), use_sim_time=_sim_time(values.get("use_sim_time", False)))
        return _completed(_without_ros_own(values), origin)
    except ParameterError as error:
        place = next((places[name] for name in reversed(places) if name.startswith(error.name)), "")
        raise InputError(f"{places.get(error.name, place)}{error}") from None


def with_overrides(parameters: Parameters, overrides: Mapping[str, Any]) -> Parameters:
    """These values change, and no guess follows from them. `limits.table_file` is read only if it is among them."""
    origin = parameters.origin
    values = flatten(parameters)
    changed = {name: value for name, value in overrides.items() if values.get(name) != value}
    outdated = any(name.startswith("vehicle.") or name == "actuators.follow" for name in changed)
    guessed = frozenset() if outdated else origin.guessed - set(changed)
    for name in unstated_emergency_limits(changed, "limits."):
        if name not in origin.stated:
            values[name] = 0.0
    origin = replace(origin, stated={**origin.stated, **changed}, guessed=guessed)
    table = None if "limits.table_file" in overrides else parameters.limits.table
    return validate(values | dict(overrides), origin, table)


def usual_values(parameters: Parameters) -> dict[str, Any]:
    """Each parameter's default, with the doubts that are usual for this kind of car."""
    defaults = {name: entry.default for name, entry in CATALOGUE.items()}
    return defaults | {f"doubt.{name}": sigma for name, sigma in road_car.usual_doubt(parameters)}


def essentials(parameters: Parameters) -> dict[str, Any]:
    """The values from which the others follow. Guesses are left out, so a `vehicle_info` can still go over them."""
    origin = parameters.origin
    usual = usual_values(parameters)
    if parameters.vehicle.defaults == "road_car":
        usual |= dict.fromkeys(
            [*_AXLES, *road_car.guesses(parameters, ()), *small_car.guesses(parameters.vehicle.wheelbase_m)]
        )
    every = flatten(parameters)
    values = {
        name: value
        for name, value in every.items()
        if name not in origin.guessed and (value != usual[name] or name in origin.stated)
    }
    values |= {name: every[name] for name in unstated_emergency_limits(values, "limits.")}
    wheelbase_m = round(parameters.vehicle.wheelbase_m, 12)  # the sum of two shares of it
    if _AXLES[0] in origin.guessed and ("wheel_base" in origin.stated or wheelbase_m != road_car.WHEELBASE_M):
        values["wheel_base"] = float(origin.stated.get("wheel_base", wheelbase_m))
    return values


def _outdated_doubts(below: Mapping[str, Any], layer: Mapping[str, Any]) -> list[str]:
    """A σ is that of the value that it came with. Another value with no σ is doubted as usual."""
    return [
        doubt
        for doubt, names in DOUBTED.items()
        if doubt in below.keys() - layer.keys() and any(layer[name] != below.get(name) for name in layer.keys() & names)
    ]


def _completed(values: Mapping[str, Any], origin: Origin) -> Parameters:
    """With what follows from Autoware's `vehicle_info` and from the command's type, and then with the guesses."""
    ours = {name: value for name, value in values.items() if name not in _UNUSED_VEHICLE_INFO}
    info = {name: _positive(name, ours.pop(name)) for name in _VEHICLE_INFO if name in ours}
    ours = _outline({name: ours.pop(name) for name in _OUTLINE_INFO if name in ours}) | ours
    given = validate(ours)
    if given.interface.command != "autoware":
        implied = _WITHOUT_AUTOWARE | {
            "actuators.follow": "setpoints" if given.interface.command == "carla" else "speed"
        }
        ours |= {name: value for name, value in implied.items() if name not in origin.stated}
        given = validate(ours)
    if "max_steer_angle" in info:
        chosen = given.limits.steering_angle_rad if "limits.steering_angle_rad" in ours else float("inf")
        ours["limits.steering_angle_rad"] = min(info["max_steer_angle"], chosen)
    axles = _axles(given, [name for name in _AXLES if name in ours], info.get("wheel_base"))
    guesses = {f"doubt.{name}": sigma for name, sigma in road_car.usual_doubt(given) if f"doubt.{name}" not in ours}
    guessed = set(guesses)
    if given.vehicle.defaults == "road_car":
        sized = validate(ours | axles)
        small = small_car.guesses(sized.vehicle.wheelbase_m)
        own = ours if origin.preset in _SIZED_PRESETS else origin.stated
        guesses |= road_car.guesses(sized, ours) | {name: value for name, value in small.items() if name not in own}
        guessed = set(guesses)
        if ours.keys().isdisjoint(_AXLES):
            guessed.update(_AXLES)
    return validate(ours | axles | guesses, replace(origin, guessed=frozenset(guessed)))


def _outline(info: Mapping[str, Any]) -> dict[str, float]:
    """From Autoware's `vehicle_info`. Where the sides differ, the wider counts for both."""
    metres = {name: _positive(name, value) for name, value in info.items() if str(value) not in ("0", "0.0")}
    outline = {f"vehicle.{name}_m": metres[name] for name in ("front_overhang", "rear_overhang") if name in metres}
    if "wheel_tread" in metres:
        outline["vehicle.width_m"] = metres["wheel_tread"] + 2 * max(
            metres.get("left_overhang", 0.0), metres.get("right_overhang", 0.0)
        )
    return outline


def _sim_time(value: Any) -> bool:
    if (word := str(value).lower()) not in ("true", "false"):
        raise ParameterError(f"use_sim_time = {reprlib.repr(value)}: input should be true or false", "use_sim_time")
    return word == "true"


def _positive(name: str, value: Any) -> float:
    try:
        if not isinstance(value, bool) and 0 < float(value) < float("inf"):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ParameterError(f"{name} = {reprlib.repr(value)}: input should be a positive number", name)


def _axles(given: Parameters, stated: Sequence[str], wheelbase_m: float | None) -> dict[str, float]:
    """The distances to the axles, from those that are stated and from the `wheel_base` of Autoware's `vehicle_info`."""
    arms_m = dict(zip(_AXLES, (given.vehicle.front_axle_m, given.vehicle.rear_axle_m), strict=True))
    if not stated and given.vehicle.defaults == "road_car":
        shares = (1 - road_car.FRONT_LOAD, road_car.FRONT_LOAD)
        return {name: share * (wheelbase_m or road_car.WHEELBASE_M) for name, share in zip(_AXLES, shares, strict=True)}
    if wheelbase_m is None:
        return {}
    scale = wheelbase_m / given.vehicle.wheelbase_m
    if abs(scale - 1) <= _SAME_WHEELBASE or not stated:
        return {name: scale * arm_m for name, arm_m in arms_m.items()}
    if len(stated) == 1 and arms_m[stated[0]] < wheelbase_m:
        return {name: wheelbase_m - arms_m[stated[0]] for name in _AXLES if name not in stated}
    raise ParameterError(
        f"wheel_base = {wheelbase_m} contradicts vehicle.front_axle_m + vehicle.rear_axle_m "
        f"= {given.vehicle.wheelbase_m:g}",
        "wheel_base",
    )
