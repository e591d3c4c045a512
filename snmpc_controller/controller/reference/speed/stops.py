"""The runs of zero speeds along a path, and which of them is a car's next stop."""

import math

import numpy as np

from snmpc_controller.controller.reference.arrays import runs_of
from snmpc_controller.controller.reference.path.path import Path

STANDING_MPS = 1e-3  # a speed below this is zero; a tenth of what planners write for a stop
_OVERSHOOT_M = 1.0  # a stop this close behind a full-size car still counts; it stops well within that
_START_M = 0.5  # zeros at the very start are a standing start for a full-size car this close to their end
_FULL_SIZE_M = 2.0  # the wheelbase from which those two hold; they shrink with a shorter one


class Stops:
    """Each run holds a car from its first place until the car is a little beyond its last."""

    def __init__(self, path: Path, squared_speeds: np.ndarray) -> None:
        self._path = path
        self.set_off_m = 0.0  # the end of the zeros of a standing start
        self._begins_m: list[float] = []
        self._releases_m: list[float] = []
        size = min(path.wheelbase_m / _FULL_SIZE_M, 1.0)
        last_m = path.grid_s.item(-1)
        starts_standing = False
        for run in runs_of(squared_speeds < STANDING_MPS**2):
            begin_m = path.grid_s.item(run.start)
            end_m = path.grid_s.item(run.stop - 1)
            release_m = math.inf if end_m == last_m else end_m + size * _OVERSHOOT_M
            if begin_m == 0 and end_m < last_m:
                starts_standing = True
                self.set_off_m = end_m
                release_m = end_m - size * _START_M
                if release_m <= 0:
                    continue
            is_the_start_again = path.closed and starts_standing and begin_m == last_m
            if not is_the_start_again:
                self._begins_m.append(begin_m)
                self._releases_m.append(release_m)

    def next_m(self, s_m: float) -> float:
        """Where the next run begins: behind the car if it is inside one."""
        path = self._path
        lap_start_m = path.lap_start_m(s_m)
        for begin_m, release_m in zip(self._begins_m, self._releases_m, strict=True):
            if release_m > s_m - lap_start_m:
                return lap_start_m + begin_m
        if path.closed and self._begins_m:
            return lap_start_m + path.length_m + self._begins_m[0]
        return math.inf
