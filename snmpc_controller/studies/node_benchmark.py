"""Measure the running node from outside, while the simulator feeds it a new trajectory at 10 Hz."""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..messages import conversion
from ..parameters import Parameters
from ..reference.circuit import generate_circuit
from ..ros import runtime
from ..ros.child import controller_process
from ..ros.simulator_node import SimulatorNode
from ..simulation.loop import Scenario
from ..types import State, Status
from .benchmark import spread_ms

_TRAJECTORY_POINTS = 2000
_SETTLED_S = 60.0
_START_WITHIN_S = 30.0


class _Probe(SimulatorNode):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, _TRAJECTORY_POINTS)
        self.stamps_ns: list[int] = []
        self.statuses: list[Status] = []

    def on_command(self, data: bytes) -> None:
        super().on_command(data)
        self.stamps_ns.append(conversion.read_command(data, self._generation)[0])

    def on_status(self, status: Status) -> None:
        super().on_status(status)
        if status.state is not State.WAITING:
            self.statuses.append(status)


def _usage(pid: int) -> tuple[float, float, float]:
    """The time, and a process's CPU seconds and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return time.monotonic(), cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure_node(parameters: Parameters, seconds: float, progress: Callable[[float], object]) -> dict[str, object]:
    samples: list[tuple[float, float, float]] = []
    with controller_process(parameters) as process, runtime.session() as session:
        probe, began_s = _Probe(Scenario(parameters, generate_circuit(parameters), laps=math.inf)), time.monotonic()

        def sample() -> None:
            if probe.commands:
                samples.append(_usage(process.pid))
                progress((samples[-1][0] - samples[0][0]) / seconds)

        def done() -> bool:
            over = (
                samples[-1][0] - samples[0][0] >= seconds if samples else time.monotonic() - began_s > _START_WITHIN_S
            )
            return over or process.poll() is not None

        probe.create_timer(1.0, sample)
        session.spin(probe, done)
        probe.destroy_node()
    if session.interrupted:
        raise KeyboardInterrupt
    if len(samples) < 2:
        raise InputError("the node sent no commands")
    times_s, cpu_s, megabytes = np.array(samples).T
    periods_s = np.diff(probe.stamps_ns) / 1e9
    due = round(periods_s.sum() * parameters.interface.rate_hz)
    settled = megabytes[times_s - times_s[0] >= _SETTLED_S]
    return {
        "seconds": float(times_s[-1] - times_s[0]),
        "command_period_ms": spread_ms(periods_s),
        "odometry_age_at_publication_ms": spread_ms(
            [each.odometry_age_s + each.step_time_s for each in probe.statuses]
        ),
        "step_ms": spread_ms([each.step_time_s for each in probe.statuses]),
        "missed_ticks_percent": 100 * max(due - len(periods_s), 0) / due,
        "driving_percent": 100 * float(np.mean([each.state is State.DRIVING for each in probe.statuses])),
        "cpu_percent": float(100 * (cpu_s[-1] - cpu_s[0]) / (times_s[-1] - times_s[0])),
        "memory_max_mb": float(megabytes.max()),
        "memory_growth_after_first_minute_mb": float(settled[-1] - settled[0]) if len(settled) > 1 else None,
    }
