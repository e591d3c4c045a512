"""Where the pose may be along a stretch of the path, for the whole outline to stay between the two sides."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from snmpc_controller.controller.reference.lane.stations import Sides, Stations
from snmpc_controller.controller.vehicle.outline import Outline

GRAZES_M = 0.15  # an edge may reach this far over the path, as a wall does with a margin, and still be passed
_NO_EDGE_M = 1e3  # stands for an infinite offset, so that differences stay numbers
_LEAST_GAIN = 0.5  # the cosine of 60°, which no outline reaches at full lock
_NEIGHBOURHOOD = 3  # a station also answers for its two neighbours, since the outline's points lie apart


class Rooms(NamedTuple):
    """From the outline to the edges, on either side of the way that the car travels."""

    left_m: float
    right_m: float


class FreeSpace:
    """Arrays are by station, and offsets are to the left of the path. It knows nothing of uncertainty."""

    def __init__(self, first_m: float, stations: Stations, sides: Sides, outline: Outline, direction: float) -> None:
        self.stations = stations
        self.outline = outline
        self.first_m = first_m
        self.places_m = first_m + stations.spacing_m * np.arange(len(stations.points))
        self.edges_cross = bool((sides.left_m < sides.right_m).any())
        self._direction = direction
        self.sides, is_blocked = self._made_sense_of(sides)
        self._sweep(is_blocked)

    def index(self, s_m: float) -> int:
        """Of the nearest station."""
        return min(max(round((s_m - self.first_m) / self.stations.spacing_m), 0), len(self.places_m) - 1)

    def rooms_m(self, pose: complex, yaw: float, s_m: float) -> Rooms:
        """For a car with that pose, which is at that place."""
        arms_m = self.outline.arms_m()
        at = [self.index(s_m + self._direction * arm_m) for arm_m in arms_m.tolist()]
        facing = complex(math.cos(yaw), math.sin(yaw))
        into_the_lane = self.stations.directions[at].conj()
        left_m = ((pose + arms_m * facing - self.stations.points[at]) * into_the_lane).imag
        half_m = self.outline.width_m / 2 * np.abs((facing * into_the_lane).real)
        return Rooms(
            left_m=float((self.sides.left_m[at] - left_m - half_m).min()),
            right_m=float((left_m - half_m - self.sides.right_m[at]).min()),
        )

    def _made_sense_of(self, sides: Sides) -> tuple[Sides, np.ndarray]:
        """The sides without edges that have crossed each other, and where something lies over the path.

        To clear either, the car would have to leave the road. So it ignores the first, and waits before the second.
        """
        left_m, right_m = sides
        width_m = self.outline.width_m
        is_blocked = left_m == right_m
        is_over_the_path = (left_m < -GRAZES_M) | (right_m > GRAZES_M)
        if not (is_over_the_path.any() or self.edges_cross):
            return sides, is_blocked
        is_close = (left_m < width_m) | (right_m > -width_m)
        is_in_the_way = (left_m < width_m / 2) | (right_m > -width_m / 2)
        is_senseless = _stretches_with(left_m < right_m, is_close)
        is_blocked |= _stretches_with(is_over_the_path, is_in_the_way)
        return sides.opened(is_senseless), is_blocked & ~is_senseless

    def _sweep(self, is_blocked: np.ndarray) -> None:
        """Sets the most and the least offset of the pose, for a car whose rear axle follows without slip."""
        spacing_m, points, directions = self.stations
        left_m, right_m = self.sides.opened(is_blocked)
        half_m = self.outline.width_m / 2
        left_m = np.minimum(minimum_filter1d(left_m, _NEIGHBOURHOOD), _NO_EDGE_M) - half_m
        right_m = np.maximum(maximum_filter1d(right_m, _NEIGHBOURHOOD), -_NO_EDGE_M) + half_m

        def stations_at(ahead_m: Any) -> np.ndarray:
            shifts = np.rint(ahead_m / spacing_m).astype(int)
            return np.clip(np.arange(len(points)) + shifts, 0, len(points) - 1)

        # From here on there is a row for each point of the outline's centre line.
        arms_m = self._direction * self.outline.arms_m()[:, None]
        under = stations_at(arms_m)
        facing = directions[stations_at(self._direction * self.outline.rear_axle_m)]
        into_the_lane = directions[under].conj()
        swing_m = ((points + arms_m * facing - points[under]) * into_the_lane).imag
        # In a bend the ends stand at an angle to the lane, so moving the car aside gains them less room.
        gain = np.maximum((facing * into_the_lane).real, _LEAST_GAIN)
        self.most_m = ((left_m[under] - swing_m) / gain).min(axis=0)
        self.least_m = ((right_m[under] - swing_m) / gain).max(axis=0)
        self.is_blocked = is_blocked[under].any(axis=0)


def _stretches_with(core: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Those runs of `stretches` that hold a station of `core`."""
    labels = np.cumsum(np.diff(stretches, prepend=False))
    return stretches & np.isin(labels, labels[core])
