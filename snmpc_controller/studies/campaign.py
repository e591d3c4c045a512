"""Drives with one or two random faults each, judged on the true car by the promises of `docs/safety.md`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..control.controller import Controller
from ..parameters import Parameters
from ..parameters.files import load_parameters
from ..reference.path import Path
from ..reference.reference import Reference
from ..simulation.faults import FAULTS, Spoiler, Wires
from ..simulation.plant import Plant
from ..simulation.random_car import random_car
from ..simulation.sensors import NOISES, Sensors
from ..types import Command, State, Status
from ..vehicle.layout import VehicleState

PROMISES = ("speed", "overrun", "blind", "silence", "braking", "ending")
_TICK_S, _PARKED_S, _WAITS_S, _LONGEST_S = 0.02, 1.5, 3.0, 150.0
_LINE_M, _END_M = 90.0, 180.0
_BEND_MPS2, _PLANNED_MPS2 = 2.0, 1.2


class Episode(NamedTuple):
    """One fault of a drive."""

    name: str
    begin_s: float
    lasts_s: float

    def __str__(self) -> str:
        return f"{self.name} from {self.begin_s:.1f} s" + f" for {self.lasts_s:.1f} s" * (self.lasts_s < math.inf)


class Outcome(NamedTuple):
    """Of one drive."""

    episodes: Sequence[Episode]
    broken: list[str]  # promises
    cause: str  # of its controlled stop
    lateral_max_m: float


class _Route:
    """From rest through a junction to a stop line, and on through a bend to the end."""

    def __init__(self, random: np.random.Generator, wheelbase_m: float) -> None:
        self._places_m = places_m = np.arange(0.0, _END_M + 20)
        bends = sum(
            turn_rad * np.exp(-(((places_m - at_m) / spread_m) ** 2) / 2) / (spread_m * math.sqrt(math.tau))
            for turn_rad, at_m, spread_m in ((random.choice([-1.5, 1.5]), 45, 8), (random.uniform(-0.8, 0.8), 135, 15))
        )
        points = np.append(0, np.cumsum(np.exp(1j * np.cumsum(bends)))[:-1])
        self.path = Path(points.real, points.imag, False, wheelbase_m)
        squares = np.minimum(random.uniform(6, 13) ** 2, _BEND_MPS2 / (np.abs(bends) + 1e-9))
        gained = 2 * _PLANNED_MPS2 * places_m
        self._squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained

    def window(self, s_m: float, stop_m: float) -> tuple[np.ndarray, np.ndarray]:
        first = max(int(min(s_m, stop_m)) - 5, 0)
        places_m = self._places_m[first:]
        return places_m, np.sqrt(np.clip(2 * _PLANNED_MPS2 * (stop_m - places_m), 0.0, self._squares[first:]))


class _Promises:
    """Judges the true car, tick by tick."""

    def __init__(self) -> None:
        self.broken: set[str] = set()
        self.asked_mps = self._blind_m = 0.0
        self._said_s, self._rest_by_s = -math.inf, math.inf

    def judge(self, time_s: float, speed_mps: float, past_m: float, left_m: float, blind: bool, status: Status) -> None:
        self._blind_m += blind * speed_mps * _TICK_S
        self._said_s = time_s if status.warning or status.cause else self._said_s
        braking = status.state >= State.STOPPING and speed_mps > 0.05
        self._rest_by_s = min(self._rest_by_s, time_s + 3 + speed_mps / 1.5) if braking else math.inf
        failures = (
            speed_mps > self.asked_mps + 3,
            past_m > 3,
            self._blind_m > 10,
            abs(left_m) > 1.5 and time_s - self._said_s > 1,
            time_s > self._rest_by_s,
        )
        self.broken.update(name for name, failed in zip(PROMISES, failures, strict=False) if failed)


def draw_episodes(seed: int) -> list[Episode]:
    random = np.random.default_rng([seed, 4])
    return [
        Episode(
            str(name),
            float(random.choice([0.5, *random.uniform(2, 35, 4)])),
            min(float(random.choice([math.inf, random.uniform(0.5, 8)])), FAULTS[name].longest_s),
        )
        for name in random.choice(list(FAULTS), random.integers(1, 3), replace=False)
    ]


def drive(
    seed: int,
    episodes: Sequence[Episode] | None = None,
    make: Callable[[Parameters], Controller] = Controller,
    longest_s: float = _LONGEST_S,
) -> Outcome:
    """On a random car, of which the controller knows the wheelbase alone."""
    random, episodes = np.random.default_rng([seed, 5]), draw_episodes(seed) if episodes is None else episodes
    stated = load_parameters("autoware", {"wheel_base": round(random.uniform(2.4, 3.3), 2)})
    car, route, controller = random_car(stated, seed), _Route(random, stated.vehicle.wheelbase_m), make(stated)
    behind_m, path, promises = car.vehicle.pose_behind_m, route.path, _Promises()
    plant, sensors = Plant(car, VehicleState(behind_m, *[0.0] * 9)), Sensors(car, NOISES["localiser"], seed)
    spoilers: list[tuple[Episode, Spoiler]] = [(each, FAULTS[each.name].draw(random)) for each in episodes]
    s_m = seen_m = rested_s = worst_m = 0.0
    stop_m, blind, command = _LINE_M, False, Command(0.0, 0.0, 0.0, 0.0, 0.0)

    def spoil(wire: str) -> None:
        for episode, spoiler in spoilers:
            if FAULTS[episode.name].wire == wire and 0 <= time_s - episode.begin_s < episode.lasts_s:
                spoiler(wires, time_s - episode.begin_s)

    for tick in range(round(longest_s / _TICK_S)):
        time_s, speed_mps = tick * _TICK_S, abs(plant.state.v_lon)
        sample = sensors.measure(plant, 50 + time_s)
        wires = Wires(50 + time_s, sample, *route.window(seen_m, stop_m), command, speed_mps, _TICK_S)
        spoil("sensors")
        if seen := wires.measurement:  # the planner knows no better than the odometry
            seen_m = path.project(seen.x, seen.y, seen_m).s_m
            blind = (
                math.hypot(seen.x - sample.x, seen.y - sample.y) > 0
                and abs(seen.v_lon) < 0.1
                and abs(seen.v_lon - sample.v_lon) > 0
            )
        if tick % 5 == 0:
            spoil("planner")
            x, y = path.points(wires.places_m).T
            controller.set_reference(Reference(x, y, wires.speeds_mps * (time_s > _PARKED_S)))
            promises.asked_mps = max(promises.asked_mps, wires.speeds_mps.max())
        wires.command = command = controller.step(wires.measurement, now=wires.now_s)
        status = controller.status
        if status.state is not State.WAITING:
            spoil("actuators")
            plant.receive(wires.command)
        state = plant.advance(_TICK_S)
        s_m, left_m, _ = path.project(
            state.x - behind_m * math.cos(state.yaw), state.y - behind_m * math.sin(state.yaw), s_m
        )
        promises.judge(time_s, speed_mps, s_m - stop_m, left_m, blind, status)
        ended = status.state >= State.STOPPING or s_m > stop_m - 3 or (status.cause and time_s > 10)
        rested_s, worst_m = rested_s + _TICK_S if ended and speed_mps < 0.01 else 0.0, max(worst_m, abs(left_m))
        if rested_s > _WAITS_S and stop_m == _LINE_M and not status.cause:
            stop_m, rested_s = _END_M, 0.0
        elif rested_s > _WAITS_S or worst_m > 30:
            break
    arrived = abs(s_m - _END_M) < 3 and not status.cause
    if not rested_s or not (arrived or (status.cause and not all(FAULTS[each.name].mild for each in episodes))):
        promises.broken.add("ending")
    return Outcome(episodes, sorted(promises.broken), status.cause, worst_m)
