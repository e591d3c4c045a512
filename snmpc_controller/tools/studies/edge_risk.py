"""Promised against measured: how often the true outline is over an edge that the path as given would cross."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.vehicle.outline import Outline
from snmpc_controller.tools.simulation.loop import Tick, simulate
from snmpc_controller.tools.simulation.sensors import Noise
from snmpc_controller.tools.studies.soak import unknown_car_scenario

NOMINAL = "nominal NMPC"
# A localiser that errs by 0.2 m for about a second at a time, and says so.
_NOISE = Noise((0.2, 0.2, 0.003, 0.05, 0.0, 0.005, 0.001), memory=0.98, measures_v_lat=False)
_DRIVE_S = 60.0
_TOP_MPS = 14.0
_PERIOD_M = 400.0
_ROOM_M = 2.5
_OVERLAP_M = 0.2


class Measured(NamedTuple):
    """Of the moments at which an edge had come in."""

    moments: int
    over: int
    room_m: float  # the mean


def edge_offsets_m(s_m: np.ndarray, width_m: float) -> np.ndarray:
    """Left and right. Each in turn comes in until the path would put the car's side over it."""
    shares = [
        np.interp((s_m + shift_m) % _PERIOD_M, [20, 50, 180, 200], [0, 1, 1, 0]) for shift_m in (0, _PERIOD_M / 2)
    ]
    return np.array([[1], [-1]]) * (width_m / 2 + _ROOM_M - (_ROOM_M + _OVERLAP_M) * np.array(shares))


def with_edges(lap: Reference, path: Path, width_m: float) -> Reference:
    s_m = np.linspace(0, path.length_m, math.ceil(path.length_m / path.wheelbase_m * 3))
    edges = path.points(s_m).view(complex)[:, 0] + 1j * np.exp(1j * path.headings(s_m)) * edge_offsets_m(s_m, width_m)
    return Reference(lap.x, lap.y, lap.speed, True, *(np.column_stack([each.real, each.imag]) for each in edges))


def drive(task: tuple[float | str, int]) -> Measured:
    """A risk or `NOMINAL`, and the seed of the car, the circuit and the noise."""
    (risk, seed) = task
    rooms_m = list[float]()
    scenario = unknown_car_scenario(seed)[1]
    change = {"uncertainty.propagation": "none"} if risk == NOMINAL else {"uncertainty.edge_risk": risk}
    stated = with_overrides(scenario.parameters, {"limits.speed_mps": _TOP_MPS, **change})
    lap = scenario.reference
    outline = Outline.of(stated.vehicle)
    path = Path(lap.x, lap.y, True, stated.vehicle.wheelbase_m)
    car = with_overrides(scenario.car or stated, {"limits.speed_mps": _TOP_MPS})
    s_m = 0.0
    sides = (outline.arms_m() - car.vehicle.pose_behind_m)[:, None] + 0.5j * outline.width_m * np.array([1, -1])

    def watch(tick: Tick) -> None:
        nonlocal s_m
        if round(tick.measurement.time * stated.interface.rate_hz) % 5 == 0:
            s_m = path.project(tick.state.x, tick.state.y, s_m).s_m
            if np.abs(edge_offsets_m(np.array([s_m]), outline.width_m)).min() < outline.width_m / 2 - _OVERLAP_M + 1e-6:
                points = complex(tick.state.x, tick.state.y) + sides.ravel() * np.exp(1j * tick.state.yaw)
                along_m, left_m, _ = np.transpose([path.project(each.real, each.imag, s_m) for each in points.tolist()])
                edges_m = edge_offsets_m(along_m, outline.width_m)
                rooms_m.append(float(min((edges_m[0] - left_m).min(), (left_m - edges_m[1]).min())))

    lane = with_edges(lap, path, outline.width_m)
    simulate(
        dataclasses.replace(scenario, parameters=stated, car=car, reference=lane, noise=_NOISE, longest_s=_DRIVE_S),
        watch=watch,
    )
    return Measured(len(rooms_m), int(np.sum(np.less(rooms_m, 0))), float(np.mean(rooms_m or [0.0])))


def figures(drives: list[Measured]) -> dict[str, float]:
    """The standard error is from the spread between the drives, since moments within one are not independent."""
    moments, over, room_m = np.array(drives).T
    share = over.sum() / max(moments.sum(), 1)
    error = math.sqrt(np.sum((over - share * moments) ** 2)) / max(moments.sum(), 1)
    return {
        "over an edge (%)": float(100 * share),
        "its standard error": float(100 * error),
        "mean room (m)": float(room_m @ moments / max(moments.sum(), 1)),
        "seconds beside an edge": float(moments.sum() / 10),
    }
