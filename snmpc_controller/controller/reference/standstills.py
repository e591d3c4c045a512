"""Find where a recorded car stood, so that its many points there count as one stop."""

import numpy as np

from snmpc_controller.controller.reference.arrays import runs_of

_SLOW_MPS = 0.3  # 3 σ of a poor receiver's speed
_VOTES = 5  # points whose majority says whether the middle one is slow, so that one spike ends no standstill
_FEWEST_POINTS = 3  # a planner may give its stop's point twice
_QUIET_MEDIANS = 2.0  # four in five of a standing receiver's speeds are below this many of their median
_ROUNDING = 1e-4  # in metres, and in metres a second
# Points that scatter end up far nearer to the first than the way through them all is long. A planner's zero speeds
# stand on points that go on along the road, so there the two are equal.
_SCATTER_SHARE = 0.5  # five points of white noise give a quarter
_WIDEST_M = 3.0  # the drift of a receiver without corrections, over a minute


def standstills(points: np.ndarray, speeds_mps: np.ndarray) -> list[slice]:
    """Each run of slow points that gets nowhere. `points` are complex."""
    sizes_mps = np.abs(speeds_mps)
    is_slow = sizes_mps < _SLOW_MPS
    if not _FEWEST_POINTS <= np.count_nonzero(is_slow) < len(points):
        return []
    slow_neighbours = np.convolve(is_slow, np.ones(_VOTES))[_VOTES // 2 :][: len(points)]
    runs = (_quiet_part(sizes_mps, run) for run in runs_of(is_slow | (slow_neighbours > _VOTES / 2)))
    return [run for run in runs if _gets_nowhere(points[run])]


def _quiet_part(sizes_mps: np.ndarray, run: slice) -> slice:
    """Without the last of the braking, and the first of pulling away."""
    quiet_mps = _QUIET_MEDIANS * np.median(sizes_mps[run]) + _ROUNDING
    quiet = run.start + np.flatnonzero(sizes_mps[run] <= quiet_mps)
    begins_the_log = run.start == 0
    ends_the_log = run.stop == len(sizes_mps)
    return slice(0 if begins_the_log else quiet.item(0), run.stop if ends_the_log else quiet.item(-1) + 1)


def _gets_nowhere(points: np.ndarray) -> bool:
    if len(points) < _FEWEST_POINTS:
        return False
    way_m = np.abs(np.diff(points)).sum()
    return bool(abs(points[-1] - points[0]) <= min(_SCATTER_SHARE * way_m + _ROUNDING, _WIDEST_M))
