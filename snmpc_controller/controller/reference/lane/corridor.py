"""What the back-off leaves of the free space, and the line that keeps the car in that."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.reference.lane.free_space import GRAZES_M, FreeSpace
from snmpc_controller.controller.reference.lane.smooth_line import ShiftedLine, line_between
from snmpc_controller.controller.solver.compiled import LineTable

_INSIDE_THE_LAST_CELL = 1.001  # stations from the end, so that there is always a next one


class Backoff(NamedTuple):
    """By station."""

    one_side_m: np.ndarray  # from an edge, while the other is far
    both_sides_m: np.ndarray  # from each, where the two share the risk


class Corridor:
    """Arrays are by station of `space`. Where `spare_m` is negative, the car does not fit."""

    def __init__(self, space: FreeSpace, backoff: Backoff, s_m: float, smoothing_m: float, tightest: float) -> None:
        """The car is at `s_m`, and can steer curvatures up to `tightest`. The line bends over about `smoothing_m`."""
        self.space = space
        width_m = space.outline.width_m
        # So that a lone edge cannot push the car off the road.
        farthest_m = width_m + GRAZES_M + backoff.both_sides_m
        most_m = np.minimum(space.most_m, farthest_m)
        least_m = np.maximum(space.least_m, -farthest_m)
        self.half_room_m = (most_m - least_m) / 2
        self.spare_m = self.half_room_m - backoff.both_sides_m
        # The nearer the other edge, the more of the risk it takes. Where there is no room, the middle is best.
        self.backoff_m = np.maximum(backoff.one_side_m, backoff.both_sides_m - np.maximum(self.spare_m, 0.0) / 2)
        kept_m = np.minimum(self.backoff_m, self.half_room_m)

        def line_where(fits: np.ndarray) -> ShiftedLine:
            low_m = np.where(fits, least_m + kept_m, -math.inf)
            high_m = np.where(fits, most_m - kept_m, math.inf)
            return line_between(low_m, high_m, space.first_m, space.stations.spacing_m, smoothing_m)

        # The car waits before a place where it does not fit at all, so nothing from there on bends the line.
        here = space.index(s_m)
        fits = (self.half_room_m > 0) & ~space.is_blocked
        fits[here:] = np.logical_and.accumulate(fits[here:])
        self.line = line_where(fits)
        too_tight = np.flatnonzero(np.abs(self.line.bends[here:]) > tightest)
        if len(too_tight):  # only a line that the car cannot steer would fit, so it waits there too
            beyond = slice(here + too_tight.item(0), None)
            self.spare_m[beyond] = -width_m
            fits[beyond] = False
            self.line = line_where(fits)
        self.table = LineTable(space.first_m, space.stations.spacing_m, self.line.shift_m)

    def shift_at(self, s_m: float) -> float:
        """How far left of the path the line lies there."""
        shifts_m = self.line.shift_m
        position = (s_m - self.space.first_m) / self.space.stations.spacing_m
        position = clamp(position, 0.0, len(shifts_m) - _INSIDE_THE_LAST_CELL)
        before = int(position)
        return float(shifts_m.item(before) + (position - before) * (shifts_m.item(before + 1) - shifts_m.item(before)))
