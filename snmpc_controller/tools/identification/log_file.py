"""Read a drive from a table, such as a data logger writes, and move any drive's signals to where the model has them."""

import math
from pathlib import Path

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.files.headings import (
    ACCELERATIONS,
    ANGLES,
    LENGTHS,
    RATES,
    SPEEDS,
    TIMES,
    Quantity,
    Unit,
    plain_name,
)
from snmpc_controller.controller.files.table import Table, read_table
from snmpc_controller.controller.files.text import read_text
from snmpc_controller.tools.bags.signals import Series, Signals

_MOST_ROWS = 1_000_000
_MOST_MEGABYTES = 200
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log")


def _asked(names: str) -> str:
    words = ("commanded", "command", "cmd", "target", "desired")
    return " ".join(f"{word}{name} {name}{word}" for word in words for name in names.split())


_QUANTITIES = {
    "time": Quantity(TIMES, "", "time t stamp timestamp"),
    "x": Quantity(LENGTHS, "", "x east easting posx positionx utmx"),
    "y": Quantity(LENGTHS, "", "y north northing posy positiony utmy"),
    "yaw": Quantity(ANGLES, "", "yaw heading psi theta"),
    "speed": Quantity(SPEEDS, "", "vlon speed v vx velocity vel vehiclespeed"),
    "yaw rate": Quantity(RATES, "", "yawrate r wz omega psidot gyroz"),
    "pitch": Quantity(ANGLES, "", "pitch"),
    "steering": Quantity(
        ANGLES,
        "",
        "steeringangle steering steer delta steerangle steeringtireangle steeringwheelangle steeringwheel swa",
    ),
    "commanded angle": Quantity(ANGLES, "", _asked("angle steering steeringangle steer")),
    "commanded acceleration": Quantity(ACCELERATIONS, "", _asked("acceleration accel acc")),
    "commanded speed": Quantity(SPEEDS, "", _asked("speed velocity v")),
    "engaged": Quantity({"": Unit("0 or 1", 1.0)}, "", "engaged enabled autonomous"),
}


def is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _SUFFIXES


def read_log(path: Path, has_ratio: bool) -> tuple[Signals, list[str], list[str]]:
    """The signals, notes and warnings. An empty cell is a signal that was not sampled in that row."""
    table = read_table(
        path, read_text(path, _MOST_MEGABYTES), _QUANTITIES, ("time", "x", "y", "yaw"), _MOST_ROWS, gaps=True
    )
    heading = table.columns["steering"].heading if "steering" in table.columns else ""
    if not has_ratio and (plain_name(heading).startswith(("steeringwheel", "swa"))):
        raise InputError(f"{path}: '{heading}' is the steering wheel's angle, so give --steering-ratio")
    values, warnings = _in_order(table)

    def series(*names: str) -> Series | None:
        known = (
            np.isfinite([values[name] for name in names]).all(axis=0)
            if values.keys() >= set(names)
            else np.zeros(0, bool)
        )
        return (
            Series(values["time"][known], np.array([values[name][known] for name in names]))
            if known.sum() > 1
            else None
        )

    if not (pose := series("x", "y", "yaw")):
        raise InputError(f"{path}: fewer than two rows have a time, x, y and yaw")
    time_s, (x, y, yaw) = pose

    def at(times_s: np.ndarray, name: str, otherwise: np.ndarray) -> np.ndarray:
        return np.interp(times_s, found.time_s, found.values[0]) if (found := series(name)) else otherwise

    along_mps = (np.gradient(x + 1j * y, time_s) * np.exp(-1j * yaw)).real
    twist = at(time_s, "speed", along_mps), at(time_s, "yaw rate", np.gradient(np.unwrap(yaw), time_s))
    odometry = Series(time_s, np.array([x, y, yaw, *twist, at(time_s, "pitch", 0 * x)]))
    warnings += [
        f"it has no {name}, so that is taken from the pose" for name in ("speed", "yaw rate") if not series(name)
    ]
    empty = [column.heading for name, column in table.columns.items() if not series(name)]
    warnings += [f"the column '{heading}' has fewer than two values, and is left out" for heading in empty]
    names = ("commanded angle", "commanded acceleration", "", "", "commanded speed")
    command = None
    if first := next(filter(None, map(series, names)), None):
        command = Series(first.time_s, np.array([at(first.time_s, name, 0 * first.time_s) for name in names]))
    mode = Series(engaged.time_s, np.repeat(engaged.values, 2, axis=0)) if (engaged := series("engaged")) else None
    return Signals({}, odometry, series("steering"), command, mode), [table.account(_QUANTITIES)], warnings


def _in_order(table: Table) -> tuple[dict[str, np.ndarray], list[str]]:
    values = {name: column.in_si() for name, column in table.columns.items()}
    time_s = values["time"]
    kept = time_s > np.fmax.accumulate(np.append(-math.inf, time_s))[:-1]
    if kept.sum() > 1 and (step := float(np.median(np.diff(time_s[kept])))) > 1:
        raise InputError(
            f"'{table.columns['time'].heading}' steps by {step:g} s: name its unit, as in time_ms, or log more often"
        )
    values = {name: each[kept] for name, each in values.items()}
    values["time"] = values["time"] - values["time"][:1]
    first = table.lines[int(np.argmin(kept))]
    return values, [f"{np.sum(~kept)} rows dropped for a time that does not rise, the first on line {first}"] * (
        not kept.all()
    )


def moved(signals: Signals, steering_ratio: float, sensor_m: complex) -> Signals:
    """`sensor_m` is how far ahead of the car's own point, and to its left, the pose was measured."""
    time_s, (x, y, yaw, speed, yaw_rate, pitch) = signals.odometry
    place = x + 1j * y - sensor_m * np.exp(1j * yaw)
    odometry = Series(
        time_s, np.array([place.real, place.imag, yaw, speed + sensor_m.imag * yaw_rate, yaw_rate, pitch])
    )
    steering = signals.steering
    command = signals.command
    if steering and command and 2 * np.ptp(command.values[0]) > np.ptp(steering.values[0]):  # both are of the wheel
        command = command._replace(values=np.vstack([command.values[0] / steering_ratio, command.values[1:]]))
    steering = steering and steering._replace(values=steering.values / steering_ratio)
    return signals._replace(odometry=odometry, steering=steering, command=command)
