"""Tell a planner's window, whose end moves on with the car, from a path that ends where it ends."""

import math

from .path import Path

_OPEN_FOR_S = (0.5, 1.5)  # after each advance: half as long again as the last one took, within these
# In wheelbases. Waypoints a metre apart make an end jitter by half of that.
_ADVANCE, _RETREAT = 0.18, 0.7


class OpenEnd:
    """An end is open, and so no stop, while it keeps passing its farthest place at half its own speed or more."""

    def __init__(self) -> None:
        self.until_s = self._passed_s = -math.inf
        self._farthest: tuple[float, float] | None = None

    def replaced(self, path: Path, end: tuple[float, float], end_mps: float, now_s: float, wheelbase_m: float) -> None:
        advance_m = -math.inf
        if self._farthest is not None:
            foot = path.project(*self._farthest, path.length_m - math.dist(end, self._farthest))
            advance_m = path.length_m - foot.s_m if abs(foot.left_m) < 2 * wheelbase_m else -math.inf
        took_s, (shortest_s, longest_s) = now_s - self._passed_s, _OPEN_FOR_S
        if advance_m > max(_ADVANCE * wheelbase_m, end_mps * took_s / 2):
            self.until_s = now_s + min(max(1.5 * took_s, shortest_s), longest_s)
        if not -_RETREAT * wheelbase_m < advance_m <= _ADVANCE * wheelbase_m:
            self._farthest, self._passed_s = end, now_s
