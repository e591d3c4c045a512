"""The lane around the car: where the outline fits with its back-off, and the line that keeps it there."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..solver.compiled import LineTable
from ..vehicle.outline import Outline
from .edges import Stations
from .smooth_line import NODES_PER_LENGTH, smooth_line

_NO_EDGE_M = 1e3
_GRAZES_M = 0.15  # an edge may reach this far over the path, as a wall does with a margin, and still be passed
_FEWEST_NODES = 4
_LEAST_GAIN = 0.5  # the cosine of 60°, which no outline reaches at full lock


class Backoff(NamedTuple):
    """By station."""

    one_side_m: np.ndarray  # from an edge, while the other is far
    both_sides_m: np.ndarray  # from each, where the two share the risk


class Corridor:
    """Arrays are by station, and offsets are to the left of the path."""

    def __init__(
        self, first_m: float, stations: Stations, edges_m: np.ndarray, outline: Outline, direction: float
    ) -> None:
        self.first_m = first_m
        self.stations = stations
        self.places_m = first_m + stations.spacing_m * np.arange(len(stations.points))
        self._outline = outline
        self._direction = direction
        self.edges_m = edges_m = np.array(edges_m)
        left_m, right_m = edges_m
        half_m = outline.width_m / 2
        self.crossed = bool((left_m < right_m).any())
        self.over_the_path = left_m == right_m  # as for an obstacle on it
        # To clear an edge that has crossed the other, or the path itself, the car would have to leave the road.
        beyond = (left_m < -_GRAZES_M) | (right_m > _GRAZES_M)
        if beyond.any() or self.crossed:
            close = (left_m < outline.width_m) | (right_m > -outline.width_m)
            senseless = _stretches_with(left_m < right_m, close)
            self.over_the_path |= _stretches_with(beyond, (left_m < half_m) | (right_m > -half_m))
            self.over_the_path &= ~senseless
            edges_m[:, senseless] = [[math.inf], [-math.inf]]
        self._sweep()

    def _sweep(self) -> None:
        """How far the pose may be from the path, for a car whose rear axle follows without slip."""
        spacing_m, points, directions = self.stations
        left_m, right_m = np.where(self.over_the_path, [[math.inf], [-math.inf]], self.edges_m)
        # A station also answers for its neighbours, since the outline's points lie apart.
        half_m = self._outline.width_m / 2
        left_m = np.minimum(minimum_filter1d(left_m, 3), _NO_EDGE_M) - half_m
        right_m = np.maximum(maximum_filter1d(right_m, 3), -_NO_EDGE_M) + half_m
        arms_m = self._direction * self._outline.arms_m()
        shifts = np.rint(np.append(arms_m, self._direction * self._outline.rear_axle_m) / spacing_m).astype(int)
        *under, axle = np.clip(np.arange(len(points)) + shifts[:, None], 0, len(points) - 1)
        at = np.array(under)
        body = points + arms_m[:, None] * directions[axle]
        swing_m = ((body - points[at]) * directions[at].conj()).imag
        # In a bend the ends stand at an angle to the lane, so moving the car aside gains them less room.
        gain = np.maximum((directions[axle] * directions[at].conj()).real, _LEAST_GAIN)
        self.most_m = ((left_m[at] - swing_m) / gain).min(axis=0)
        self.least_m = ((right_m[at] - swing_m) / gain).max(axis=0)
        self.over_the_path = self.over_the_path[at].any(axis=0)

    def back_off(self, backoff: Backoff, s_m: float, smoothing_m: float, tightest: float) -> None:
        """Sets `spare_m`, and the line, which bends over about `smoothing_m`.

        The car is at `s_m`, and can steer curvatures up to `tightest`.
        """
        # So that a lone edge cannot push the car off the road.
        farthest_m = self._outline.width_m + _GRAZES_M + backoff.both_sides_m
        most_m = np.minimum(self.most_m, farthest_m)
        least_m = np.maximum(self.least_m, -farthest_m)
        self.half_room_m = (most_m - least_m) / 2
        self.spare_m = self.half_room_m - backoff.both_sides_m
        # The nearer the other edge, the more of the risk it takes. Where there is no room, the middle is best.
        self.backoff_m = np.maximum(backoff.one_side_m, backoff.both_sides_m - np.maximum(self.spare_m, 0.0) / 2)
        kept_m = np.minimum(self.backoff_m, self.half_room_m)
        # The car waits before a place where it does not fit at all, so nothing from there on bends the line.
        fits = (self.half_room_m > 0) & ~self.over_the_path
        here = self.index(s_m)
        fits[here:] = np.logical_and.accumulate(fits[here:])
        low_m = np.where(fits, least_m + kept_m, -math.inf)
        high_m = np.where(fits, most_m - kept_m, math.inf)
        self._move_aside(low_m, high_m, smoothing_m)
        too_tight = np.flatnonzero(np.abs(self.bends[here:]) > tightest)
        if len(too_tight):  # only a line that the car cannot steer would fit, so it waits there too
            beyond = slice(here + too_tight.item(0), None)
            self.spare_m[beyond] = -self._outline.width_m
            low_m[beyond], high_m[beyond] = -math.inf, math.inf
            self._move_aside(low_m, high_m, smoothing_m)
        self.table = LineTable(self.first_m, self.stations.spacing_m, self.shift_m)

    def _move_aside(self, low_m: np.ndarray, high_m: np.ndarray, smoothing_m: float) -> None:
        spacing_m, count = self.stations.spacing_m, len(low_m)
        if high_m.min() >= 0 >= low_m.max():
            self.shift_m = self.bends = np.zeros(count)  # the second is the line's curvature less the path's
            return
        every = max(min(round(smoothing_m / NODES_PER_LENGTH / spacing_m), count // _FEWEST_NODES), 1)
        # The nodes keep their places on the path, so that the line stays as the window moves on.
        nodes = np.arange(-round(self.first_m / spacing_m) % every, count, every)
        low_m = maximum_filter1d(low_m, every | 1)[nodes]
        high_m = minimum_filter1d(high_m, every | 1)[nodes]
        tight = low_m > high_m
        low_m[tight] = high_m[tight] = (low_m[tight] + high_m[tight]) / 2
        shifts_m = smooth_line(low_m, high_m)
        second_m = np.pad(np.diff(shifts_m, 2), 1)
        stations = np.arange(count)
        bulge_m = np.interp(stations, nodes, second_m)
        share = (stations - nodes[0]) % every / every
        self.shift_m = np.interp(stations, nodes, shifts_m) - bulge_m * share * (1 - share) / 2
        self.bends = bulge_m / (every * spacing_m) ** 2

    def index(self, s_m: float) -> int:
        return min(max(round((s_m - self.first_m) / self.stations.spacing_m), 0), len(self.places_m) - 1)

    def shift_at(self, s_m: float) -> float:
        at = min(max((s_m - self.first_m) / self.stations.spacing_m, 0.0), len(self.shift_m) - 1.001)
        before_m = self.shift_m.item(int(at))
        return float(before_m + at % 1 * (self.shift_m.item(int(at) + 1) - before_m))

    def rooms_m(self, pose: complex, yaw: float, s_m: float) -> tuple[float, float]:
        """From the outline at that pose to the edges, on the left and on the right of the way that it travels."""
        arms_m = self._outline.arms_m()
        at = [self.index(s_m + self._direction * arm_m) for arm_m in arms_m.tolist()]
        facing = complex(math.cos(yaw), math.sin(yaw))
        into_the_lane = self.stations.directions[at].conj()
        left_m = ((pose + arms_m * facing - self.stations.points[at]) * into_the_lane).imag
        half_m = self._outline.width_m / 2 * np.abs((facing * into_the_lane).real)
        room_left_m = float((self.edges_m[0, at] - left_m - half_m).min())
        room_right_m = float((left_m - half_m - self.edges_m[1, at]).min())
        return room_left_m, room_right_m


def _stretches_with(core: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    labels = np.cumsum(np.diff(stretches, prepend=False))
    return stretches & np.isin(labels, labels[core])
