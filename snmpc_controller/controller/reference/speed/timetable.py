"""When a plan in time wants the car where along its path, and how fast."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.reference.arrays import runs_of

# The points of a wait scatter by up to this much. Zero speeds that reach farther mean a stop at the first of them.
_SCATTER_M = 0.15


class Wait(NamedTuple):
    """A span of time for which the plan stands."""

    place_m: float
    from_s: float
    until_s: float  # infinite where the plan ends standing


class Timetable:
    """One leg of a plan in time. Speeds and accelerations are in the direction of travel."""

    def __init__(
        self, times_s: np.ndarray, places_m: np.ndarray, speeds_mps: np.ndarray, accelerations_mps2: np.ndarray | None
    ) -> None:
        self.times_s = times_s
        self.speeds_mps = speeds_mps
        self.waits: list[Wait] = []
        places_m = places_m.copy()
        for run in runs_of(speeds_mps == 0):
            place_m = min(float(np.median(places_m[run])), places_m.item(run.start) + _SCATTER_M)
            places_m[run] = place_m
            until_s = times_s.item(run.stop - 1) if run.stop < len(times_s) else math.inf
            self.waits.append(Wait(place_m, times_s.item(run.start), until_s))
        self.places_m = np.maximum.accumulate(places_m)
        self._accelerations_mps2 = None
        if accelerations_mps2 is not None:
            self._accelerations_mps2 = np.where(speeds_mps == 0, 0.0, accelerations_mps2)

    @property
    def ends_standing(self) -> bool:
        return not self.speeds_mps[-1]

    def has_run_out(self, time_s: float) -> bool:
        return time_s > self.times_s.item(-1) and not self.ends_standing

    def place_m(self, time_s: float) -> float:
        """Before its first time and after its last, the plan goes on at that point's speed."""
        within_s = clamp(time_s, self.times_s.item(0), self.times_s.item(-1))
        beyond_mps = self.speeds_mps.item(0 if time_s < within_s else -1)
        place_m = self._between(self.places_m, self.speeds_mps, np.array([within_s])).item()
        return place_m + beyond_mps * (time_s - within_s)

    def speeds_at(self, times_s: np.ndarray) -> np.ndarray:
        if self._accelerations_mps2 is None:
            return np.interp(times_s, self.times_s, self.speeds_mps)
        return np.maximum(self._between(self.speeds_mps, self._accelerations_mps2, times_s), 0.0)

    def next_wait(self, time_s: float) -> Wait | None:
        """The one that the plan is in at that time, or else the first after it."""
        return next((wait for wait in self.waits if wait.until_s > time_s), None)

    def _between(self, values: np.ndarray, slopes: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        """Along the parabola through two neighbours, whose slope changes as much as theirs does.

        value = linear + (slope₀ − slope₁) · step · share · (1 − share) / 2
        """
        position = np.interp(times_s, self.times_s, np.arange(len(values)))
        before = np.minimum(position.astype(int), len(values) - 2)
        after = before + 1
        share = position - before
        step_s = self.times_s[after] - self.times_s[before]
        bulge = (slopes[before] - slopes[after]) * step_s * (1 - share) / 2
        return values[before] + share * (values[after] - values[before] + bulge)
