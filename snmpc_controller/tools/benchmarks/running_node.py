"""Measure the running node from outside, while the simulator feeds it a new trajectory at 10 Hz."""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import State, Status
from snmpc_controller.node.ros import runtime
from snmpc_controller.tools.benchmarks.checkout import Checkout, arguments_for
from snmpc_controller.tools.benchmarks.steps import spread_ms
from snmpc_controller.tools.nodes.child import node_process, watchdog_process
from snmpc_controller.tools.nodes.simulator_node import SimulatorNode
from snmpc_controller.tools.simulation.loop import Scenario
from snmpc_controller.tools.tracks.circuit import generate_circuit

_SETTLED_S = 60.0
_START_WITHIN_S = 30.0
_BEHIND_M = 5.0


class Planner(NamedTuple):
    """Each trajectory is a new quarter of the lap, from just behind the car."""

    points: int
    noise_m: float


USUAL = Planner(2000, 0.0)
LONG_AND_NOISY = Planner(10_000, 0.02)


class _Probe(SimulatorNode):
    def __init__(self, parameters: Parameters, planner: Planner, namespace: str) -> None:
        super().__init__(Scenario(parameters, lap := generate_circuit(parameters), laps=math.inf), namespace)
        self.stamps_ns: list[int] = []
        self.statuses: list[Status] = []
        self.usage: list[tuple[float, float, float]] = []
        self.watchdog_usage: list[tuple[float, float, float]] = []
        x, y, self._speeds = (np.append(column, column[0]) for column in (lap.x, lap.y, lap.speed))
        self._along_m = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        self._shape = CubicSpline(self._along_m, np.column_stack([x, y]), bc_type="periodic")
        self._planner = planner
        self._random = np.random.default_rng(0)
        self._feed.plan = self._window

    def on_command(self, data: bytes) -> None:
        super().on_command(data)
        self.stamps_ns.append(self._feed.format.read(data)[0] or self.get_clock().now().nanoseconds)

    def on_status(self, status: Status) -> None:
        super().on_status(status)
        if status.state is not State.WAITING:
            self.statuses.append(status)

    @property
    def measured_s(self) -> float:
        return self.usage[-1][0] - self.usage[0][0] if self.usage else 0.0

    def _window(self) -> Reference:
        (points, noise_m) = self._planner
        lap_m = self._along_m[-1]
        places_m = (self.judge.s_m + np.linspace(-_BEHIND_M, lap_m / 4, points)) % lap_m
        x, y = (self._shape(places_m) + self._random.normal(0, noise_m, (points, 2))).T
        return Reference(x, y, np.interp(places_m, self._along_m, self._speeds))


def _usage(pid: int) -> tuple[float, float, float]:
    """The time, and a process's CPU seconds and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return time.monotonic(), cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure_nodes(
    parameters: Parameters,
    checkouts: Sequence[Checkout],
    planner: Planner,
    seconds: float,
    progress: Callable[[float], object],
    watched: bool = False,
) -> list[dict[str, Any]]:
    """All at once, each with a car of its own. The first may be `watched` by a watchdog."""
    with ExitStack() as stack:
        arguments = {
            f"/car_{i}": [*arguments_for(parameters), "--ros-args", "-r", f"__ns:=/car_{i}"]
            for i in range(len(checkouts))
        }
        nodes = [
            stack.enter_context(node_process(checkout.python, words, **checkout.options))
            for checkout, words in zip(checkouts, arguments.values(), strict=True)
        ]
        watchdog = stack.enter_context(watchdog_process("/car_0")) if watched else None
        session = stack.enter_context(runtime.session())
        began_s = time.monotonic()
        probes = [_Probe(parameters, planner, namespace) for namespace in arguments]

        def sample() -> None:
            if all(probe.commands for probe in probes):
                for probe, node in zip(probes, nodes, strict=True):
                    probe.usage.append(_usage(node.pid))
                if watchdog:
                    probes[0].watchdog_usage.append(_usage(watchdog.pid))
                progress(probes[0].measured_s / seconds)

        def done() -> bool:
            silent = not probes[0].usage and time.monotonic() - began_s > _START_WITHIN_S
            return probes[0].measured_s >= seconds or silent or any(node.poll() is not None for node in nodes)

        probes[0].create_timer(1.0, sample)
        session.spin(*probes, until=done)
        for probe in probes:
            probe.destroy_node()
    if session.interrupted:
        raise KeyboardInterrupt
    if not probes[0].measured_s:
        raise InputError("the node sent no commands")
    return [_figures(probe, parameters.interface.rate_hz) for probe in probes]


def _cpu_percent(usage: Sequence[tuple[float, float, float]]) -> float:
    elapsed_s, cpu_s, _ = np.subtract(usage[-1], usage[0])
    return float(100 * cpu_s / elapsed_s)


def _figures(probe: _Probe, rate_hz: float) -> dict[str, Any]:
    times_s, _, megabytes = np.array(probe.usage).T
    periods_s = np.diff(probe.stamps_ns) / 1e9
    due = round(periods_s.sum() * rate_hz)
    settled = megabytes[times_s - times_s[0] >= _SETTLED_S]
    return {
        "seconds": float(times_s[-1] - times_s[0]),
        "command_period_ms": spread_ms(periods_s),
        "odometry_age_at_tick_ms": spread_ms([each.odometry_age_s for each in probe.statuses]),
        "odometry_age_at_publication_ms": spread_ms(
            [each.odometry_age_s + each.step_time_s for each in probe.statuses]
        ),
        "step_ms": spread_ms([each.step_time_s for each in probe.statuses]),
        "missed_ticks_percent": 100 * max(due - len(periods_s), 0) / due,
        "driving_percent": 100 * float(np.mean([each.state is State.DRIVING for each in probe.statuses])),
        "cpu_percent": _cpu_percent(probe.usage),
        **({"watchdog_cpu_percent": _cpu_percent(probe.watchdog_usage)} if probe.watchdog_usage else {}),
        "memory_max_mb": float(megabytes.max()),
        "memory_growth_after_first_minute_mb": float(settled[-1] - settled[0]) if len(settled) > 1 else None,
    }
