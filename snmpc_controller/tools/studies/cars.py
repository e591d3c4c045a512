"""On random cars whose truth is known: what learning finds, what `identify` finds, and what its file buys."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.estimation.filter.prior import stated_values
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.record import RecordingDriver
from snmpc_controller.tools.bags.signals import read_signals
from snmpc_controller.tools.bags.writer import BagWriter
from snmpc_controller.tools.identification.findings import Finding
from snmpc_controller.tools.identification.identify import identify
from snmpc_controller.tools.simulation.loop import Scenario, Tick, simulate
from snmpc_controller.tools.simulation.random_car import on_the_road
from snmpc_controller.tools.studies.baselines import KINDS, LOOK_AHEADS_S, Baseline
from snmpc_controller.tools.studies.soak import unknown_car_scenario
from snmpc_controller.tools.tracks.circuit import generate_circuit

_LEARNT_AFTER_S = (10, 30, 60)
_FIRST_S = 30.0
# A share of the lap, most of whose first third is straight
_OTHER_CIRCUITS = 10**6
_BEFORE_THE_BEND = 0.22

_LONGEST_LAP_S = 300.0
_COMPARED = {
    "lateral_max_m": "largest lateral error (m)",
    "lateral_rms_m": "RMS lateral error (m)",
    "speed_rms_mps": "RMS speed error (m/s)",
    "steering_rate_rms_radps": "RMS steering rate (rad/s)",
    "jerk_rms_mps3": "RMS jerk (m/s³)",
}
Figures = dict[str, dict[str, float | None]]


class Studied(NamedTuple):
    truth: dict[str, float]
    learnt: list[dict[str, float]]  # at each of `_LEARNT_AFTER_S`
    findings: dict[str, Finding]
    first: list[tuple[float, float]]  # the largest and the RMS lateral error, without the file and with it
    laps: dict[str, dict[str, float | bool | str]]  # the figures of the recorded lap, by follower


def _by_finding(values: dict[str, float]) -> dict[str, float]:
    return {name.removesuffix("_per_rad"): value for name, value in values.items()}


def _truth(car: Parameters) -> dict[str, float]:
    values = _by_finding(stated_values(car))
    delays = {
        f"{part}_delay_s": values[f"{part}_dead_time_s"] + values[f"{part}_lag_s"] for part in ("steering", "drive")
    }
    return values | delays | {"understeer": car.vehicle.understeer_rad_per_mps2}


def study(seed: int) -> Studied:
    """Record a lap and identify the car from it. Then take over at speed on another circuit, with other noise."""
    scenario = unknown_car_scenario(seed)[1]
    learnt = list[dict[str, float]]()
    truth = _truth(scenario.car or scenario.parameters)
    with tempfile.TemporaryDirectory(prefix="snmpc-") as scratch:
        with BagWriter(Path(scratch) / "bag", CommandFormat.of(scenario.parameters)) as writer:
            driver = RecordingDriver(scenario, writer)

            def watch(tick: Tick) -> None:
                if len(learnt) < len(_LEARNT_AFTER_S) and tick.measurement.time >= _LEARNT_AFTER_S[len(learnt)]:
                    estimates = dataclasses.asdict(driver.controller.vehicle_estimate) | dataclasses.asdict(
                        driver.controller.details
                    )
                    learnt.append(_by_finding({n: estimates[n].value for n in stated_values(scenario.parameters)}))

            laps = {"snmpc": simulate(scenario, driver, watch=watch).figures()}
        with Bag(Path(scratch) / "bag") as bag:
            found = identify(read_signals(bag, {}, lambda _: None), scenario.parameters)
    first = [_first_errors(scenario, each) for each in (scenario.parameters, found.parameters)]
    return Studied(truth, learnt, found.findings, first, laps | {kind: _best_lap(kind, scenario) for kind in KINDS})


def _best_lap(kind: str, scenario: Scenario) -> dict[str, float | bool | str]:
    """Of a baseline that is tuned for this very car and lap, which no user could do better."""
    drivers = (Baseline(kind, each, scenario.parameters, scenario.reference) for each in LOOK_AHEADS_S)
    laps = [simulate(dataclasses.replace(scenario, longest_s=_LONGEST_LAP_S), driver).figures() for driver in drivers]
    return min(laps, key=lambda lap: (not lap["completed"], lap["lateral_max_m"]))


def _first_errors(recorded: Scenario, parameters: Parameters) -> tuple[float, float]:
    lap = generate_circuit(on_the_road(recorded.parameters), seed := _OTHER_CIRCUITS + recorded.seed)
    x, y, speed = (np.roll(each, -round(_BEFORE_THE_BEND * len(each))) for each in (lap.x, lap.y, lap.speed))
    other = dataclasses.replace(recorded, reference=Reference(x, y, speed, True), seed=seed, longest_s=_FIRST_S)
    figures = simulate(dataclasses.replace(other, parameters=parameters)).figures()
    return float(figures["lateral_max_m"]), float(figures["lateral_rms_m"])


def _median(values: Sequence[float]) -> float | None:
    return float(np.median(np.abs(values))) if values else None


def value_figures(cars: Sequence[Studied]) -> Figures:
    """By label. Errors are medians over the cars."""
    figures: Figures = {}
    everything: list[bool] = []
    for name in cars[0].truth:
        found = [(car.findings[name], car.truth[name]) for car in cars if name in car.findings]
        shown = [(each, true) for each, true in found if not each.why_not]
        everything += (holds := [each.holds(true) for each, true in shown])
        row = {"error at first": _median([each.before - true for each, true in found if each.before is not None])}
        for index, after_s in enumerate(_LEARNT_AFTER_S):
            learnt = [(values, car.truth) for car in cars for values in car.learnt[index : index + 1] if name in values]
            row[f"error after {after_s} s"] = _median([values[name] - truth[name] for values, truth in learnt])
        row |= {"identified on": len(shown), "error identified": _median([each.value - true for each, true in shown])}
        for each, _ in found[:1]:
            figures[each.label + f" ({each.unit})" * bool(each.unit)] = row | _share(holds)
    return figures | {"all": dict.fromkeys(row) | {"identified on": len(everything)} | _share(everything)}


def _share(holds: Sequence[bool]) -> dict[str, float | None]:
    return {"interval holds (%)": 100 * float(np.mean(holds)) if holds else None}


def first_figures(cars: Sequence[Studied]) -> Figures:
    errors_m = np.array([car.first for car in cars])
    return {
        name: {
            "median largest error (m)": float(np.median(errors_m[:, index, 0])),
            "worst (m)": float(errors_m[:, index, 0].max()),
            "median RMS (m)": float(np.median(errors_m[:, index, 1])),
            "cars with the lower RMS": int(np.sum(errors_m[:, index, 1] < errors_m[:, 1 - index, 1])),
        }
        for index, name in enumerate(("without", "with identified.yaml"))
    }


def follower_figures(cars: Sequence[Studied]) -> Figures:
    """For each figure, the median over the cars, the worst, and on how many cars each follower has the lowest."""
    figures: Figures = {}
    for key, label in _COMPARED.items():
        values = np.array([[lap[key] for lap in car.laps.values()] for car in cars], dtype=float)
        lowest = np.bincount(values.argmin(axis=1), minlength=values.shape[1])
        for what, row in (("median", np.median(values, axis=0)), ("worst", values.max(axis=0)), ("cars won", lowest)):
            figures[f"{label}, {what}"] = dict(zip(cars[0].laps, row.tolist(), strict=True))
    return figures
