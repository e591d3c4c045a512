"""Tell a planner's window, whose end moves on with the car, from a path that ends where it ends."""

import math

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.reference.path.path import Path

# After each advance the end stays open for half as long again as that advance took, within these two.
_PATIENCE = 1.5  # covers the jitter of a planner, and not a lost plan
_SHORTEST_OPEN_S = 0.5  # five plans of Autoware
LONGEST_OPEN_S = 1.5  # for planners that replan once a second, as Nav2 does
# Waypoints a metre apart make the end of a road car's window jitter by half of that.
_ADVANCE_WHEELBASES = 0.18  # half a metre for a road car
_RETREAT_WHEELBASES = 0.7  # two waypoints
_BESIDE_WHEELBASES = 2.0  # an old end that is farther from the new path belongs to another route


class OpenEnd:
    """An end is open, and so no stop, while it keeps passing its farthest place at half its own speed or more."""

    def __init__(self) -> None:
        self.until_s = -math.inf
        self._farthest: complex | None = None
        self._farthest_since_s = -math.inf

    def replaced(self, path: Path, end: complex, end_mps: float, now_s: float) -> None:
        """A new path has come, whose last point is `end`."""
        advance_m = self._advance_m(path, end)
        least_m = _ADVANCE_WHEELBASES * path.wheelbase_m
        took_s = now_s - self._farthest_since_s
        if advance_m > max(least_m, end_mps * took_s / 2):
            self.until_s = now_s + clamp(_PATIENCE * took_s, _SHORTEST_OPEN_S, LONGEST_OPEN_S)
        jitters = -_RETREAT_WHEELBASES * path.wheelbase_m < advance_m <= least_m
        if not jitters:
            self._farthest = end
            self._farthest_since_s = now_s

    def replaced_in_time(self, now_s: float) -> None:
        """A plan in time that ends at speed means to go on, for as long as the next one may take to come."""
        self.until_s = now_s + LONGEST_OPEN_S

    def _advance_m(self, path: Path, end: complex) -> float:
        if self._farthest is None:
            return -math.inf
        foot = path.project(self._farthest.real, self._farthest.imag, path.length_m - abs(end - self._farthest))
        same_route = abs(foot.left_m) < _BESIDE_WHEELBASES * path.wheelbase_m
        return path.length_m - foot.s_m if same_route else -math.inf
