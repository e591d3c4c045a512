"""Time `Controller.step` for several variants on the same recorded inputs, interleaved in one run."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.vehicle.outline import Outline
from snmpc_controller.tools.benchmarks.checkout import Checkout
from snmpc_controller.tools.simulation.loop import Scenario, Tick, World, simulate
from snmpc_controller.tools.studies.edge_risk import with_edges
from snmpc_controller.tools.tracks.circuit import generate_circuit

_TURN_TICKS = 25  # each variant's turn: short against the machine's moods, long against refilling caches
_WARM_UP_TICKS = 25
_MAP_CELLS = 4000  # along each side
STAGES = ("filter", "reference", "propagation", "linearisation", "qp", "python", "step")


def spread_ms(seconds: ArrayLike) -> dict[str, float]:
    values = 1e3 * np.asarray(seconds)
    return {
        "mean": float(values.mean()),
        "median": float(np.median(values)),
        "p99": float(np.percentile(values, 99)),
        "max": float(values.max()),
    }


def variants(parameters: Parameters, scaling: bool) -> dict[str, Parameters]:
    changes: dict[str, dict[str, object]] = {
        name: {"uncertainty.propagation": name} for name in ("decoupled", "coupled", "none")
    }
    changes["with edges"] = changes["with a map"] = changes["decoupled"]
    if scaling:
        default = changes["decoupled"]
        changes |= {
            "100,000 points": default,
            "10 × nodes": default | {"solver.nodes": 10 * parameters.solver.nodes},
            "10 × samples": default | {"uncertainty.samples": 10 * parameters.uncertainty.samples},
        }
    return {name: with_overrides(parameters, change) for name, change in changes.items()}


def _resampled(lap: Reference, points: int, wheelbase_m: float) -> Reference:
    path = Path(lap.x, lap.y, True, wheelbase_m)
    s_m = np.linspace(0, path.length_m, points, endpoint=False)
    x, y = path.points(s_m).T
    return Reference(x, y, np.sqrt(np.interp(s_m, path.point_s, np.append(lap.speed, lap.speed[0]) ** 2)), True)


def _as_a_map(lane: Reference) -> OccupancyMap:
    """Its edges, as walls of one cell."""
    assert lane.left is not None and lane.right is not None
    corner = np.vstack([lane.left, lane.right]).min(axis=0) - 1
    resolution_m = (np.vstack([lane.left, lane.right]) - corner).max() / (_MAP_CELLS - 1)
    cells = np.zeros((_MAP_CELLS, _MAP_CELLS), np.int8)
    for edge in (lane.left, lane.right):
        between = np.linspace(0, len(edge) - 1, 20 * len(edge))
        x, y = (np.interp(between, np.arange(len(edge)), axis) for axis in (edge - corner).T)
        cells[(y / resolution_m).astype(int), (x / resolution_m).astype(int)] = 100
    return OccupancyMap(cells, resolution_m, (*corner, 0.0))


def measure_steps(contenders: dict[str, Parameters], ticks: int, progress: Callable[[float], object]) -> dict[str, Any]:
    """Each controller is told the recorded commands, so that all of them see the same drive."""
    default = contenders["decoupled"]
    lap = generate_circuit(default)
    recording: list[Tick] = []
    simulate(Scenario(default, lap), watch=recording.append)
    del recording[ticks + _WARM_UP_TICKS :]
    # The edges move the line, so that variant has a drive of its own.
    lane = with_edges(lap, Path(lap.x, lap.y, True, default.vehicle.wheelbase_m), Outline.of(default.vehicle).width_m)
    in_lane = list[Tick]()
    simulate(Scenario(default, lane, longest_s=len(recording) / default.interface.rate_hz), watch=in_lane.append)
    controllers = {name: NodeController(parameters) for name, parameters in contenders.items()}
    rows: dict[str, list[tuple[float, ...]]] = {name: [] for name in contenders}
    for name, controller in controllers.items():
        reference = _resampled(lap, 100_000 if name == "100,000 points" else 1000, default.vehicle.wheelbase_m)
        controller.set_reference(lane if name == "with edges" else reference)
        if name == "with a map":
            controller.set_occupancy(_as_a_map(lane))
    for first in range(0, len(recording), _TURN_TICKS):
        for name, controller in controllers.items():
            for measurement, command, *_ in (in_lane if name.startswith("with") else recording)[
                first : first + _TURN_TICKS
            ]:
                began_s = perf_counter()
                controller.step(measurement)
                step_s = perf_counter() - began_s
                s = controller.status
                controller.set_recorded(command)
                compiled = (
                    s.filter_time_s,
                    s.reference_time_s,
                    s.propagation_time_s,
                    s.linearisation_time_s,
                    s.solve_time_s - s.linearisation_time_s,
                )
                rows[name].append((*compiled, step_s - sum(compiled), step_s, s.solver_status != 0))
        progress((first + _TURN_TICKS) / len(recording))

    columns = {name: np.array(each[_WARM_UP_TICKS:]).T for name, each in rows.items()}
    times = {name: dict(zip(STAGES, map(spread_ms, each), strict=False)) for name, each in columns.items()}
    mean = {name: stages["step"]["mean"] for name, stages in times.items()}
    step = times["decoupled"]["step"]
    ratios = {
        "coupled / decoupled": mean["coupled"] / mean["decoupled"],
        "decoupled / none": mean["decoupled"] / mean["none"],
        "share outside compiled code": times["decoupled"]["python"]["mean"] / mean["decoupled"],
        "p99 / median": step["p99"] / step["median"],
        **{f"{name} / decoupled": mean[name] / mean["decoupled"] for name in list(mean)[3:]},
    }
    failures = {name: int(each[-1].sum()) for name, each in columns.items()}
    return {"ticks": len(recording) - _WARM_UP_TICKS, "times_ms": times, "failed_solves": failures, "ratios": ratios}


def compare_steps(
    parameters: Parameters, other: Checkout, ticks: int, progress: Callable[[float], object]
) -> dict[str, Any]:
    """This checkout and another each drive a car of their own, with the same noise, in turns."""
    scenario = Scenario(parameters, generate_circuit(parameters), laps=math.inf)
    tick_s = 1 / parameters.interface.rate_hz
    with (
        Checkout().stepper(parameters, scenario.reference) as ours,
        other.stepper(parameters, scenario.reference) as theirs,
    ):
        drives = [(stepper, World(scenario, flying=True), list[float]()) for stepper in (ours, theirs)]
        for first in range(0, ticks + _WARM_UP_TICKS, _TURN_TICKS):
            for stepper, world, times_s in drives:
                for tick in range(first, first + _TURN_TICKS):
                    step_s, command = stepper.step(world.sensors.measure(world.plant, tick * tick_s))
                    world.command(command)
                    world.plant.advance(tick_s)
                    times_s.append(step_s)
            progress(first / ticks)
    return {name: spread_ms(drive[2][_WARM_UP_TICKS:]) for name, drive in zip(("this", "other"), drives, strict=True)}
