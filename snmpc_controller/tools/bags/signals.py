"""Read the signals of a drive from a bag, whole, and put them on one clock that only runs forward."""

from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.types import Measurement
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.node.messages.topics import dialect_of
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.selection import dialect_in, select

_SAME_CLOCK_S = 1.0
_FASTEST_CLOCK = 20.0  # of a simulation, against the recorder's
_PROGRESS_EVERY = 5000  # messages


class Series(NamedTuple):
    time_s: np.ndarray
    values: np.ndarray  # one row a quantity


class Signals(NamedTuple):
    topics: dict[str, str]  # by role
    odometry: Series  # x, y, yaw, v_lon, yaw rate, pitch
    steering: Series | None
    command: Series | None  # angle, acceleration, steering rate, jerk, speed. The applied one where there is one
    mode: Series | None  # whether the commands steer, and whether they drive


def _odometry(data: bytes, _: CommandFormat) -> Sequence[float]:
    read = conversion.read_odometry(data)
    sample = sample_of(Measurement(read.stamp_s, *read.state))
    return sample.time_s, sample.x, sample.y, sample.yaw, sample.v_lon, sample.yaw_rate, read.pitch


def _command(data: bytes, wire: CommandFormat) -> Sequence[float]:
    stamp_ns, command = wire.read(data)
    conversion.check_command(command)
    return (
        stamp_ns / 1e9,
        command.steering_angle,
        command.acceleration,
        command.steering_rate,
        command.jerk,
        command.speed,
    )


def _mode(data: bytes, _: CommandFormat) -> Sequence[float]:
    mode = conversion.read_mode(data)
    return 0.0, mode is not Mode.MANUAL, mode is Mode.AUTONOMOUS


_READERS: dict[str, Callable[[bytes, CommandFormat], Sequence[float]]] = {
    "odometry": _odometry,
    "steering": lambda data, _: conversion.read_steering(data),
    "command": _command,
    "applied": _command,
    "mode": _mode,
}


def read_signals(
    bag: Bag, chosen: Mapping[str, str], progress: Callable[[float], object], wheelbase_m: float = 1.0
) -> Signals:
    """What had to be dropped or repaired goes into the bag's warnings. The wheelbase turns a twist into an angle."""
    topics = select(bag, ["odometry", "steering", "mode"], ["odometry"], chosen)
    ours_chosen = chosen.get("command", "none") != "none" and "applied" not in chosen
    topics |= ({} if ours_chosen else select(bag, ["applied"], [], chosen)) or select(bag, ["command"], [], chosen)
    tables = _tables(bag, topics, progress, wheelbase_m)
    if tables.get("odometry", np.empty((0, 0))).shape[1] < 2:
        raise InputError(f"{bag.path}: no usable odometry" + "".join(f"; {each}" for each in bag.warnings))
    clock = _Clock(*tables["odometry"][:2])
    if clock.jumps:
        bag.warnings.append(f"the odometry's stamps jump {clock.jumps} times, and were joined up")
    series = {}
    for role, (recorded_s, stamps_s, *values) in tables.items():
        unstamped = role == "mode" or not CommandFormat(dialect_of(bag.types[topics[role]])).stamped
        time_s, warning = (clock.at(recorded_s), "") if unstamped else clock.of(recorded_s, stamps_s)
        if warning:
            bag.warnings.append(f"{topics[role]}: {warning}")
        latest_s = np.fmax.accumulate(np.append(-np.inf, time_s))[:-1]
        kept = time_s >= latest_s if role == "mode" else time_s > latest_s
        if not kept.all():
            bag.warnings.append(f"{topics[role]}: {np.sum(~kept)} messages dropped for a repeated or stray stamp")
        if kept.sum() > (role != "mode"):
            series[role] = Series(time_s[kept], np.array(values)[:, kept])
    if "odometry" not in series:
        raise InputError(f"{bag.path}: the odometry's time stands still")
    command = series.get("applied") or series.get("command")
    return Signals(topics, series["odometry"], series.get("steering"), command, series.get("mode"))


def interface_of(bag: Bag, chosen: Mapping[str, str]) -> tuple[str, str]:
    """The odometry's child frame, and the command's dialect if there is a command."""
    topics = select(bag, ["odometry"], ["odometry"], chosen)
    child_frame = ""
    commands = select(bag, ["applied"], [], chosen) or select(bag, ["command"], [], chosen)
    for message in islice(bag.messages(topics.values()), 10):
        with suppress(InputError):
            child_frame = conversion.read_odometry(message.data).child_frame
    return child_frame, next((dialect_in(bag, topic) for topic in commands.values()), "")


def _tables(
    bag: Bag, topics: Mapping[str, str], progress: Callable[[float], object], wheelbase_m: float
) -> dict[str, np.ndarray]:
    """For each role, rows of the time of recording, the stamp and the values."""
    readers = {
        topic: (role, _READERS[role], CommandFormat(dialect_in(bag, topic), wheelbase_m))
        for role, topic in topics.items()
    }
    numbers = {role: array("d") for role in topics}
    counts = Counter[str]()
    dropped = Counter[str]()
    causes = {}
    for index, (topic, time_ns, data) in enumerate(bag.messages(readers)):
        role, read, wire = readers[topic]
        try:
            numbers[role].extend((time_ns / 1e9, *read(data, wire)))
            counts[role] += 1
        except InputError as error:
            dropped[topic] = dropped[topic] + 1
            causes[topic] = error
        if index % _PROGRESS_EVERY == 0:
            progress(bag.share_at(time_ns))
    bag.warnings += [f"{topic}: {n} messages dropped, the last since {causes[topic]}" for topic, n in dropped.items()]
    return {role: np.array(numbers[role]).reshape(count, -1).T for role, count in counts.items()}


class _Clock:
    """The odometry's, from its first stamp. Where that jumps or is unset, it goes on as the recorder's does."""

    def __init__(self, recorded_s: np.ndarray, stamps_s: np.ndarray) -> None:
        if np.median(np.diff(stamps_s)) == 0 and np.ptp(stamps_s) < np.ptp(recorded_s) / _FASTEST_CLOCK:
            stamps_s = recorded_s
        steps_s = np.diff(stamps_s)
        waited_s = np.diff(recorded_s)
        jumped = (steps_s < -_SAME_CLOCK_S) | (steps_s > _FASTEST_CLOCK * waited_s + _SAME_CLOCK_S)
        self.jumps = int(jumped.sum())
        self._recorded_s = recorded_s
        self._shifts_s = np.append(0, np.cumsum(jumped * (waited_s - steps_s))) - stamps_s[0]
        age_s = float(np.median(recorded_s - stamps_s))
        self._ahead_s = stamps_s + self._shifts_s - recorded_s + age_s * (0 < age_s < _SAME_CLOCK_S)

    def at(self, recorded_s: np.ndarray) -> np.ndarray:
        return recorded_s + np.interp(recorded_s, self._recorded_s, self._ahead_s)

    def of(self, recorded_s: np.ndarray, stamps_s: np.ndarray) -> tuple[np.ndarray, str]:
        """By the stamps, with NaN for a stray one; or by arrival, with a warning."""
        latest = np.maximum(np.searchsorted(self._recorded_s, recorded_s, "right") - 1, 0)
        time_s = stamps_s + self._shifts_s[latest]
        arrived_s = self.at(recorded_s)
        if (near := np.abs(time_s - arrived_s) < _SAME_CLOCK_S).mean() > 0.5:
            return np.where(near, time_s, np.nan), ""
        return arrived_s, "its stamps are unset or from another clock, so the delays include the way to the recorder"
