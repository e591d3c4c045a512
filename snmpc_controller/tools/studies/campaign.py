"""Drives with random faults or random settings, judged on the true car by the promises of `docs/safety.md`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.controller import Controller
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import load_parameters
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.parameters.promises import at_risk
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement, State
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.tools.simulation.faults import FAULTS, Wires
from snmpc_controller.tools.simulation.plant import Plant
from snmpc_controller.tools.simulation.random_car import random_car
from snmpc_controller.tools.simulation.sensors import NOISES, Sensors
from snmpc_controller.tools.studies.promises import Promises, Truth
from snmpc_controller.tools.studies.random_settings import random_settings

_TICK_S = 0.02
_TICKS_PER_PLAN = 5
_CLOCK_AT_START_S = 50.0
_PARKED_S = 1.5
_WAITS_S = 3.0  # at the stop line, and at the end
_LONGEST_S = 150.0
_LOST_M = 30.0
_ARRIVED_M = 3.0
# The planner's accelerations:
_BEND_MPS2 = 2.0
_PLANNED_MPS2 = 1.2
_AT_SPEED_S = (40.0, 52.0)  # when the car is well into the motorway's bends


class Episode(NamedTuple):
    """One fault of a drive."""

    name: str
    begin_s: float
    lasts_s: float

    def __str__(self) -> str:
        lasting = f" for {self.lasts_s:.1f} s" if self.lasts_s < math.inf else ""
        return f"{self.name} from {self.begin_s:.1f} s{lasting}"


class Change(NamedTuple):
    """Of the parameters: before the drive, or in it."""

    settings: Mapping[str, Any]
    at_s: float

    def __str__(self) -> str:
        return f"{', '.join(f'{name}={value}' for name, value in self.settings.items())} from {self.at_s:.1f} s"


class Outcome(NamedTuple):
    """Of one drive."""

    episodes: Sequence[Episode | Change]
    broken: list[str]  # promises, apart from those that the settings were said to put at risk
    cause: str  # of its controlled stop
    lateral_max_m: float


class _Route:
    """From rest through a junction. In town, on to a stop line and through a bend. Else, through two long bends."""

    def __init__(self, random: np.random.Generator, wheelbase_m: float, motorway: bool) -> None:
        self.stops_m = [1300.0] if motorway else [90.0, 180.0]
        self._places_m = places_m = np.arange(0.0, self.stops_m[-1] + 20)
        turns = [(random.choice([-1.5, 1.5]), 45, 8), (random.uniform(-0.8, 0.8), 135, 15)]
        if motorway:
            side = random.choice([-1, 1])
            turns += [(side * random.uniform(0.2, 0.45), 620, 80), (-side * 0.4, 980, 80)]
        bends = sum(
            turn_rad * np.exp(-(((places_m - at_m) / spread_m) ** 2) / 2) / (spread_m * math.sqrt(math.tau))
            for turn_rad, at_m, spread_m in turns
        )
        points = np.append(0, np.cumsum(np.exp(1j * np.cumsum(bends)))[:-1])
        self.path = Path(points.real, points.imag, False, wheelbase_m)
        top_mps = random.uniform(22, 33) if motorway else random.uniform(6, 13)
        squares = np.minimum(top_mps**2, _BEND_MPS2 / (np.abs(bends) + 1e-9))
        gained = 2 * _PLANNED_MPS2 * places_m
        self._squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
        if motorway:  # a planner does not ask for its top speed at once
            self._squares = np.minimum.accumulate(self._squares - gained) + gained

    def window(self, s_m: float, stop_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Places and speeds, from just behind the car."""
        first = max(int(min(s_m, stop_m)) - 5, 0)
        places_m = self._places_m[first:]
        return places_m, np.sqrt(np.clip(2 * _PLANNED_MPS2 * (stop_m - places_m), 0.0, self._squares[first:]))


class _Drive:
    """A random car, of which the controller knows the wheelbase alone, with its planner and its faults."""

    def __init__(
        self, seed: int, episodes: Sequence[Episode], make: Callable[[Parameters], Controller], motorway: bool
    ) -> None:
        random = np.random.default_rng([seed, 5])
        stated = load_parameters("autoware", {"wheel_base": round(random.uniform(2.4, 3.3), 2)})
        car = random_car(stated, seed)
        self.route = _Route(random, stated.vehicle.wheelbase_m, motorway)
        self.controller = make(stated)
        steers_well = not any(episode.name in _STEERING_FAULTS for episode in episodes)
        self.promises = Promises(keeps_its_lane=motorway and steers_well and len(episodes) <= 1)
        self.s_m = 0.0
        self.stop_m = self.route.stops_m[0]
        self._behind_m = car.vehicle.pose_behind_m
        self._plant = Plant(car, VehicleState(self._behind_m, *[0.0] * 9))
        self._sensors = Sensors(car, NOISES["localiser"], seed)
        self._spoilers = [(episode, FAULTS[episode.name].draw(random)) for episode in episodes]
        self._seen_m = 0.0  # the planner knows no better than the odometry
        self._is_blind = False
        self._command = Command(0.0, 0.0, 0.0, 0.0, 0.0)

    @property
    def speed_mps(self) -> float:
        return float(abs(self._plant.state.v_lon))

    def step(self, tick: int) -> None:
        time_s = tick * _TICK_S
        speed_mps = self.speed_mps
        sample = self._sensors.measure(self._plant, _CLOCK_AT_START_S + time_s)
        window = self.route.window(self._seen_m, self.stop_m)
        wires = Wires(sample.time, sample, *window, self._command, speed_mps, _TICK_S)
        self._spoil("sensors", wires, time_s)
        if seen := wires.measurement:
            self._seen_m = self.route.path.project(seen.x, seen.y, self._seen_m).s_m
            self._is_blind = _is_frozen_at_rest(seen, sample)
        if tick % _TICKS_PER_PLAN == 0:
            self._spoil("planner", wires, time_s)
            self._plan(wires, time_s)
        wires.command = self._command = self.controller.step(wires.measurement, now=wires.now_s)
        if self.controller.status.state is not State.WAITING:
            self._spoil("actuators", wires, time_s)
            self._plant.receive(wires.command)
        state = self._plant.advance(_TICK_S)
        x = state.x - self._behind_m * math.cos(state.yaw)
        y = state.y - self._behind_m * math.sin(state.yaw)
        self.s_m, left_m, _ = self.route.path.project(x, y, self.s_m)
        blind_m = speed_mps * _TICK_S if self._is_blind else 0.0
        truth = Truth(time_s, speed_mps, self.s_m - self.stop_m, left_m, blind_m)
        self.promises.judge(truth, self.controller.status)

    def _plan(self, wires: Wires, time_s: float) -> None:
        x, y = self.route.path.points(wires.places_m).T
        self.controller.set_reference(Reference(x, y, wires.speeds_mps if time_s > _PARKED_S else np.zeros(len(x))))
        self.promises.asked_mps = max(self.promises.asked_mps, wires.speeds_mps.max())

    def _spoil(self, wire: str, wires: Wires, time_s: float) -> None:
        for episode, spoiler in self._spoilers:
            if FAULTS[episode.name].wire == wire and 0 <= time_s - episode.begin_s < episode.lasts_s:
                spoiler(wires, time_s - episode.begin_s)


_STEERING_FAULTS = [name for name, fault in FAULTS.items() if fault.wire == "actuators" and "steering" in name]


def _is_frozen_at_rest(seen: Measurement, true: Measurement) -> bool:
    return (seen.x, seen.y) != (true.x, true.y) and seen.v_lon != true.v_lon and abs(seen.v_lon) < 0.1


def draw_episodes(seed: int, motorway: bool = False) -> list[Episode]:
    """One or two in town, and one at speed on the motorway."""
    random = np.random.default_rng([seed, 4])
    episodes = []
    for name in random.choice(list(FAULTS), 1 if motorway else random.integers(1, 3), replace=False):
        begin_s = random.uniform(*_AT_SPEED_S) if motorway else random.choice([0.5, *random.uniform(2, 35, 4)])
        lasts_s = min(random.choice([math.inf, random.uniform(0.5, 8)]), FAULTS[name].longest_s)
        episodes.append(Episode(str(name), float(begin_s), float(lasts_s)))
    return episodes


def draw_change(seed: int, motorway: bool) -> Change:
    random = np.random.default_rng([seed, 8])
    settings = random_settings(load_parameters("autoware"), random, count=int(random.integers(1, 4)))
    on_the_move_s = random.uniform(*_AT_SPEED_S) if motorway else random.uniform(4, 30)
    return Change(settings, float(random.choice([0.0, on_the_move_s])))


def mixed_drive(seed: int) -> Outcome:
    """By turns: faults in town, a fault on the motorway, and random settings in each of the two."""
    motorway = seed % 2 == 1
    if seed % 4 < 2:
        return drive(seed, motorway=motorway)
    return drive(seed, [], motorway=motorway, change=draw_change(seed, motorway))


def drive(
    seed: int,
    episodes: Sequence[Episode] | None = None,
    make: Callable[[Parameters], Controller] = Controller,
    longest_s: float = _LONGEST_S,
    motorway: bool = False,
    change: Change | None = None,
) -> Outcome:
    episodes = draw_episodes(seed, motorway) if episodes is None else episodes
    run = _Drive(seed, episodes, make, motorway)
    controller = run.controller
    last_stop_m = run.route.stops_m[-1]
    rested_s = 0.0
    for tick in range(round(longest_s / _TICK_S)):
        if change and tick == round(change.at_s / _TICK_S):
            controller.set_parameters(with_overrides(controller.parameters, change.settings))
        run.step(tick)
        status = controller.status
        has_ended = status.state >= State.STOPPING or run.s_m > run.stop_m - _ARRIVED_M
        has_ended |= bool(status.cause) and tick * _TICK_S > 10
        rested_s = rested_s + _TICK_S if has_ended and run.speed_mps < 0.01 else 0.0
        if rested_s > _WAITS_S and run.stop_m != last_stop_m and not status.cause:
            run.stop_m = last_stop_m
            rested_s = 0.0
        elif rested_s > _WAITS_S or run.promises.lateral_max_m > _LOST_M:
            break

    has_arrived = abs(run.s_m - last_stop_m) < _ARRIVED_M and not status.cause
    may_stop = change is not None or not all(FAULTS[episode.name].mild for episode in episodes)
    is_under_way = change is not None and run.speed_mps > 0.01 and not status.cause  # some settings are only slow
    if not (is_under_way or (rested_s and (has_arrived or (status.cause and may_stop)))):
        run.promises.broken.add("ending")
    said = {name for risk in at_risk(controller.parameters) for name in risk.promises}
    story: list[Episode | Change] = [*episodes, change] if change else [*episodes]
    return Outcome(story, sorted(run.promises.broken - said), status.cause, run.promises.lateral_max_m)
