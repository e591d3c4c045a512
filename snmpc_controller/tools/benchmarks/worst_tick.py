"""The CPU time of the dearest tick, on drives with a new trajectory ten times a second and with faults."""

import gc
from collections.abc import Callable
from time import thread_time
from typing import Any

import numpy as np

from snmpc_controller.controller.controller import Controller
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement
from snmpc_controller.tools.benchmarks.steps import spread_ms
from snmpc_controller.tools.studies import campaign

# These make the filter run its past again, the speed profile change, the solver start cold, and the car stop.
FAULTS = ("yaw rate scaled", "speed offset", "steering stuck", "pose frozen", "steering later", "held by a gate")
_REPEATS = 3


class _Timed(Controller):
    """A tick is a step, with the trajectory that came before it."""

    def __init__(self, parameters: Parameters, ticks_s: list[float]) -> None:
        super().__init__(parameters)
        self._ticks_s = ticks_s
        self._spent_s = 0.0

    def set_reference(self, reference: Reference) -> None:
        began_s = thread_time()
        super().set_reference(reference)
        self._spent_s += thread_time() - began_s

    def step(self, measurement: Measurement | None, **options: Any) -> Command:
        began_s = thread_time()
        command = super().step(measurement, **options)
        self._ticks_s.append(self._spent_s + thread_time() - began_s)
        self._spent_s = 0.0
        return command


def ticks_s(fault: str, seed: int) -> np.ndarray:
    """The drive repeats exactly, so the least of a few runs is what each tick costs without the computer's moods."""
    runs: list[list[float]] = []
    gc.disable()  # as in the node, which collects between ticks
    try:
        for _ in range(_REPEATS):
            runs.append([])
            campaign.drive(seed, [campaign.Episode(fault, 10.0, 6.0)], lambda stated: _Timed(stated, runs[-1]), 24.0)
    finally:
        gc.enable()
    return np.min(runs, axis=0)


def measure(faults: int, progress: Callable[[float], object]) -> dict[str, float]:
    """With the `autoware` preset, under that many of the `FAULTS`."""
    drives = []
    for seed, fault in enumerate(FAULTS[:faults]):
        drives.append(ticks_s(fault, seed))
        progress((seed + 1) / faults)
    return spread_ms(np.concatenate(drives))
