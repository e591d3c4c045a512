"""What a tuning study was started for, and whether a command asks for the same.

A study is known by what its user chose. Presets and defaults may change between releases, so its later trials
are driven with the parameters that it stored.
"""

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.files import load_layers
from snmpc_controller.tools.simulation.loop import Scenario

FORMAT = 2
_AXLES = {"vehicle.front_axle_m", "vehicle.rear_axle_m"}
# These are newer, and a preset or a default gives them another value than such a study was driven with.
_NOT_IN_FORMAT_1 = {
    "vehicle.defaults",
    "limits.lateral_jerk_mps3",
    "limits.emergency_brake_mps2",
    "limits.emergency_jerk_mps3",
    "supervisor.watchdog",
}


def describe(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    start = scenarios[0].parameters
    chosen = {"preset": start.origin.preset, "stated": sorted(start.origin.stated)}
    return {"format": FORMAT, **chosen, "values": flatten(start), **_drives(scenarios)}


def stored_parameters(task: Mapping[str, Any], asked: Parameters) -> Parameters:
    """Raises InputError, naming a difference, unless `asked` is what the study was started with."""
    if task.get("format") not in (1, FORMAT):
        raise InputError(f"format ({task.get('format')}, from a newer release)")
    now = flatten(asked)
    stated = set(asked.origin.stated)
    if task["format"] == 1:  # it held the values that differed from EDGAR's, and not where they came from
        groups = yaml.safe_load(task["parameters"])["/**"]["ros__parameters"]
        values = {f"{group}.{name}": value for group, fields in groups.items() for name, value in fields.items()}
        chosen = (now.keys() - asked.origin.guessed - _NOT_IN_FORMAT_1) | values.keys() | stated
        values["supervisor.watchdog"] = asked.supervisor.watchdog and values.get("filter.adapt", True)
    else:
        values = task["values"]
        chosen = stated | set(task["stated"])
        if task["preset"] != asked.origin.preset:
            raise InputError(f"parameters (the preset {task['preset']})")
    stored = load_layers([], values)
    then = flatten(stored)
    if "wheel_base" in chosen:  # how it is split between the axles may be a guess
        chosen -= _AXLES & asked.origin.guessed
        if not math.isclose(stored.vehicle.wheelbase_m, asked.vehicle.wheelbase_m):
            raise InputError(f"parameters (wheel_base = {stored.vehicle.wheelbase_m:g})")
    for name in sorted(now.keys() & (chosen | {"limits.steering_angle_rad"})):
        if then[name] != now[name]:
            raise InputError(f"parameters ({name} = {then[name]})")
    return stored


def check_drives(task: Mapping[str, Any], scenarios: Sequence[Scenario]) -> None:
    for key, value in _drives(scenarios).items():
        if key == "car" and value and task.get(key):  # an older study knows fewer of its values
            value = {name: value[name] for name in task[key]}
        if task.get(key, None if key in ("car", "friction") else value) != value:
            raise InputError(key)


def _drives(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    drives = [
        (each.reference.x.round(3).tolist(), each.reference.speed.round(3).tolist(), each.noise, each.seed)
        for each in scenarios
    ]
    car = scenarios[0].car
    return {
        "car": car and dict(car.actuators),
        "drives": hashlib.sha256(repr(drives).encode()).hexdigest(),
        "laps": scenarios[0].laps,
        "friction": repr(patches) if (patches := scenarios[0].surface.patches) else None,
    }
