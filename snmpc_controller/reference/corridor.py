"""The lane around the car: where the outline fits with its back-off, and the line that keeps it there."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ..solver.compiled import LaneTable
from ..vehicle.outline import Outline
from .edges import Stations

_NO_EDGE_M = 1e3
_PLAY = 0.01  # of the width: the line stays this far inside the constraint, which is then idle while all goes to plan


class Backoff(NamedTuple):
    """By station."""

    one_side_m: np.ndarray  # from an edge, while the other is far
    both_sides_m: np.ndarray  # from each, where the two share the risk


def _stretches_with(core: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    labels = np.cumsum(np.diff(stretches, prepend=False))
    return stretches & np.isin(labels, labels[core])


class Corridor:
    """Arrays are by station, and offsets are to the left of the path."""

    def __init__(
        self, first_m: float, stations: Stations, edges_m: np.ndarray, outline: Outline, direction: float
    ) -> None:
        self.first_m, self.stations, self._outline, self._direction = first_m, stations, outline, direction
        left_m, right_m = edges_m = np.array(edges_m)
        half_m = outline.width_m / 2
        self.crossed, self.over_the_path = bool((left_m < right_m).any()), np.zeros(len(left_m), bool)
        # To clear an edge that has crossed the other, or the path itself, the car would have to leave the road.
        if (beyond := (left_m < 0) | (right_m > 0)).any():
            close = (left_m < outline.width_m) | (right_m > -outline.width_m)
            senseless = _stretches_with(left_m < right_m, close)
            self.over_the_path = _stretches_with(beyond, (left_m < half_m) | (right_m > -half_m)) & ~senseless
            edges_m[:, senseless | self.over_the_path] = [[math.inf], [-math.inf]]
        self.edges_m = edges_m
        # Of the centre line's points. A station also answers for its neighbours, since those points lie apart.
        self._left_m = np.minimum(minimum_filter1d(left_m, 3), _NO_EDGE_M) - half_m
        self._right_m = np.maximum(maximum_filter1d(right_m, 3), -_NO_EDGE_M) + half_m
        self._sweep()

    def _sweep(self) -> None:
        """How far the pose may be from the path, for a car whose rear axle follows without slip."""
        (spacing_m, points, directions), count = self.stations, len(self._left_m)
        arms_m = self._direction * self._outline.arms_m()
        shifts = np.rint(np.append(arms_m, self._direction * self._outline.rear_axle_m) / spacing_m).astype(int)
        *_, axle = at = np.clip(np.arange(count) + shifts[:, None], 0, count - 1)
        body = points + arms_m[:, None] * directions[axle]
        self._under = at = at[:-1]
        swing_m = ((body - points[at]) * directions[at].conj()).imag
        self.most_m, self.least_m = (self._left_m[at] - swing_m).min(0), (self._right_m[at] - swing_m).max(0)
        self.over_the_path = self.over_the_path[at].any(0)

    def back_off(self, backoff: Backoff, ramp_m: float) -> None:
        """Sets `spare_m`, the line and the solver's table. The line moves aside over twice `ramp_m`."""
        width_m, (spacing_m, points, directions) = self._outline.width_m, self.stations
        farthest_m = width_m + backoff.both_sides_m  # so that a lone edge cannot push the car off the road
        most_m, least_m = np.minimum(self.most_m, farthest_m), np.maximum(self.least_m, -farthest_m)
        self.half_room_m = (most_m - least_m) / 2
        self.spare_m = self.half_room_m - backoff.both_sides_m
        # The nearer the other edge, the more of the risk it takes. Where there is no room, the middle is best.
        shared_m = np.maximum(backoff.one_side_m, backoff.both_sides_m - np.maximum(self.spare_m, 0.0) / 2)
        self.backoff_m, kept_m = shared_m, np.minimum(shared_m + _PLAY * width_m, self.half_room_m)
        high_m, low_m, self.shift_m = most_m - kept_m, least_m + kept_m, np.zeros(len(points))
        if high_m.min() < 0 or low_m.max() > 0:
            half = max(round(ramp_m / spacing_m / 2), 1)
            needed_m = maximum_filter1d(np.maximum([low_m, -high_m], 0.0), 4 * half + 1)
            wanted_m = uniform_filter1d(uniform_filter1d(needed_m[0] - needed_m[1], 2 * half + 1), 2 * half + 1)
            self.shift_m = np.clip(wanted_m, low_m, high_m)
        kept_m = kept_m[self._under].min(0) - _PLAY * width_m
        columns = (points.real, points.imag, directions.real, directions.imag, self._left_m - kept_m)
        rows = np.column_stack([*columns, self._right_m + kept_m, self.shift_m])
        self.table = LaneTable(self.first_m, spacing_m, self._outline.arms_m(), rows)

    def index(self, s_m: float) -> int:
        return min(max(round((s_m - self.first_m) / self.stations.spacing_m), 0), len(self.shift_m) - 1)

    def shift_at(self, s_m: float) -> float:
        at = min(max((s_m - self.first_m) / self.stations.spacing_m, 0.0), len(self.shift_m) - 1.001)
        before_m = self.shift_m.item(int(at))
        return float(before_m + at % 1 * (self.shift_m.item(int(at) + 1) - before_m))

    def rooms_m(self, x: float, y: float, yaw: float, s_m: float) -> tuple[float, float]:
        """From the outline at that pose to the edges, on the left and on the right of the way that it travels."""
        arms_m = self._outline.arms_m()
        at = [self.index(s_m + self._direction * arm_m) for arm_m in arms_m.tolist()]
        body = complex(x, y) + arms_m * complex(math.cos(yaw), math.sin(yaw))
        left_m = ((body - self.stations.points[at]) * self.stations.directions[at].conj()).imag
        half_m = self._outline.width_m / 2
        return float((self.edges_m[0, at] - left_m).min()) - half_m, float(
            (left_m - self.edges_m[1, at]).min()
        ) - half_m
