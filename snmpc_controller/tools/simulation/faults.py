"""Things that go wrong between a controller and its car, each with a size of its own drawn from a seed."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.types import Command, Measurement

Random = np.random.Generator
_POSE = ("x", "y", "yaw")
_TWIST = ("v_lon", "yaw_rate")


@dataclass
class Wires:
    """What passes in one tick. A fault changes it in place."""

    now_s: float
    measurement: Measurement | None
    places_m: np.ndarray  # of the trajectory's points along the route
    speeds_mps: np.ndarray
    command: Command
    speed_mps: float  # the true one
    tick_s: float


Spoiler = Callable[[Wires, float], None]  # it also gets the time since the fault began


class Fault(NamedTuple):
    """One kind of fault."""

    wire: str  # "sensors", "planner" or "actuators"
    draw: Callable[[Random], Spoiler]
    mild: bool = False  # the car must still arrive
    longest_s: float = math.inf


def _measured(
    change: Callable[[Measurement, float, float], dict[str, Any]], *sizes: float
) -> Callable[[Random], Spoiler]:
    """`change` gets the measurement, the time since the fault began, and one of the sizes."""

    def draw(random: Random) -> Spoiler:
        size = float(random.choice(sizes))

        def spoil(wires: Wires, since_s: float) -> None:
            if wires.measurement:
                wires.measurement = replace(wires.measurement, **change(wires.measurement, since_s, size))

        return spoil

    return draw


def _scaled(name: str, *factors: float) -> Fault:
    return Fault("sensors", _measured(lambda sample, _, factor: {name: factor * getattr(sample, name)}, *factors))


def _offset(name: str, *offsets: float) -> Fault:
    return Fault("sensors", _measured(lambda sample, _, offset: {name: offset + getattr(sample, name)}, *offsets))


def _frozen(*names: str) -> Fault:
    def draw(random: Random) -> Spoiler:
        first: dict[str, float] = {}

        def change(sample: Measurement, _: float, jitter: float) -> dict[str, Any]:
            return {name: first.setdefault(name, getattr(sample, name)) + random.normal(0, jitter) for name in names}

        return _measured(change, 0.0, 0.002, 0.02)(random)

    return Fault("sensors", draw)


def _late(random: Random) -> Spoiler:
    queue = deque[Measurement | None]()
    by_s = random.uniform(0.1, 2.5)

    def spoil(wires: Wires, since_s: float) -> None:
        queue.append(wires.measurement)
        wires.measurement = queue.popleft() if since_s >= by_s else None

    return spoil


def _lossy(*shares: float) -> Callable[[Random], Spoiler]:
    def draw(random: Random) -> Spoiler:
        lost = random.choice(shares)
        return lambda wires, _: setattr(wires, "measurement", None if random.random() < lost else wires.measurement)

    return draw


def _clock(shown: Callable[[float, float, float], float], *sizes: float) -> Callable[[Random], Spoiler]:
    """`shown` turns a time, the time since the fault began and a size into what the clock and the stamps say."""

    def draw(random: Random) -> Spoiler:
        size = float(random.choice(sizes))
        last_s = [math.nan]

        def spoil(wires: Wires, since_s: float) -> None:
            now_s = shown(wires.now_s, since_s, size)
            sample = wires.measurement
            fresh = sample and now_s != last_s[0]
            wires.measurement = replace(sample, time=sample.time + now_s - wires.now_s) if sample and fresh else None
            wires.now_s = last_s[0] = now_s

        return spoil

    return draw


def _clock_stands(_: Random) -> Spoiler:
    stood_s: list[float] = []

    def spoil(wires: Wires, _: float) -> None:
        stood_s[:] = stood_s or [wires.now_s]
        wires.now_s = stood_s[0]

    return spoil


def _ragged_end(random: Random) -> Spoiler:
    """It ends at the stop with its speed still up, and its last point jitters."""
    jitter_m = random.choice([0.0, 0.03, 0.15])

    def spoil(wires: Wires, _: float) -> None:
        count = max(int(np.count_nonzero(wires.speeds_mps)) + 1, 2)
        wires.places_m = wires.places_m[:count].copy()
        wires.speeds_mps = np.maximum(wires.speeds_mps[:count], 3.0)
        wires.places_m[-1] += random.normal(0, jitter_m)

    return spoil


def _commanded(name: str, change: Callable[[Wires, float], float], *sizes: float) -> Callable[[Random], Spoiler]:
    def draw(random: Random) -> Spoiler:
        size = float(random.choice(sizes))
        return lambda wires, _: setattr(wires, "command", replace(wires.command, **{name: change(wires, size)}))

    return draw


def _steering_through(next_rad: Callable[[deque[float], Wires, float], float], *sizes: float) -> Fault:
    """`next_rad` gets the commands and the angles of its own so far, in turns."""

    def draw(random: Random) -> Spoiler:
        past = deque[float](maxlen=200)

        def change(wires: Wires, size: float) -> float:
            past.extend([wires.command.steering_angle] * (1 if past else 3))
            past.append(next_rad(past, wires, size))
            return past[-1]

        return _commanded("steering_angle", change, *sizes)(random)

    return Fault("actuators", draw)


def _within(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)


def _pedal(change: Callable[[float, float], float], *sizes: float) -> Callable[[Random], Spoiler]:
    return _commanded("acceleration", lambda wires, size: change(wires.command.acceleration, size), *sizes)


def _obeyed_speed(wires: Wires, lag_s: float) -> float:
    return _within((wires.command.speed - wires.speed_mps) / lag_s, 0.0, 3.5) if wires.command.speed else -3.0


FAULTS = {
    "odometry frozen": _frozen(*_POSE, *_TWIST),
    "pose frozen": _frozen(*_POSE),
    "heading frozen": _frozen("yaw"),
    "heading jumps": _offset("yaw", -0.3, -0.04, 0.02, 0.1, math.pi),
    "twist frozen": _frozen(*_TWIST),
    "steering report frozen": _frozen("steering_angle"),
    "odometry late": Fault("sensors", _late),
    "odometry lossy": Fault("sensors", _lossy(0.3, 0.5), mild=True),
    "odometry silent": Fault("sensors", _lossy(1.0)),
    "speed scaled": _scaled("v_lon", 0.0, 0.5, 2.237, -1.0),
    "speed offset": _offset("v_lon", -2.0, 2.0),
    "yaw rate scaled": _scaled("yaw_rate", 0.0, -1.0, 57.3),
    "yaw rate offset": _offset("yaw_rate", -0.1, 0.03),
    "steering report scaled": _scaled("steering_angle", -1.0, 0.5, 15.0),
    "pitch wrong": _offset("pitch", -0.08, 0.08),
    "slow clock": Fault("sensors", _clock(lambda now, _, hz: math.floor(now * hz + 1e-6) / hz, 10, 25), mild=True),
    "clock steps": Fault("sensors", _clock(lambda now, _, by: now + by, -30, -0.2, 0.25, 0.45, 1e4), mild=True),
    "clock stands": Fault("sensors", _clock_stands),
    "ragged end": Fault("planner", _ragged_end, mild=True),
    "sudden stop": Fault("planner", lambda _: lambda wires, _: wires.speeds_mps.fill(0.0), mild=True, longest_s=6.0),
    "obeys the speed": Fault("actuators", _commanded("acceleration", _obeyed_speed, 0.2, 0.5, 0.9)),
    "strong engine": Fault("actuators", _pedal(lambda asked, gain: max(asked, gain * asked), 1.3, 1.6), mild=True),
    "weak engine": Fault("actuators", _pedal(min, 0.6, 1.0), mild=True),
    "weak brakes": Fault("actuators", _pedal(lambda asked, gain: max(asked, gain * asked), 0.7, 0.8), mild=True),
    "idle creep": Fault("actuators", _pedal(lambda asked, push: asked + push, 0.3, 0.6), mild=True),
    "held by a gate": Fault("actuators", _pedal(min, -1.5, -2.5), mild=True, longest_s=10.0),
    "steering stuck": _steering_through(lambda past, *_: past[-2], 0.0),
    "steering slowed": _steering_through(
        lambda past, wires, rate: _within(past[-1], past[-2], rate * wires.tick_s), 0.04, 0.12
    ),
    "steering clamped": _steering_through(lambda past, _, most: _within(past[-1], 0.0, most), 0.04, 0.12),
    "steering pulls": _steering_through(lambda past, _, by: past[-1] + by, -0.03, 0.06),
    "steering later": _steering_through(lambda past, _, ticks: past[-1 - 2 * min(int(ticks), len(past) // 2)], 10, 25),
}
