"""The times of a plan's points: mend those that do not rise, and find the points at which the plan waits."""

from typing import NamedTuple

import numpy as np

_SAME_TIME_S = 1e-6  # a double resolves a fifth of this at today's date
_AROUND_S = 0.5  # to either side of a point; five points of a learnt planner
# Ten random steps get about a third as far as they are long, and seldom this far.
_WANDERING_SHARE = 0.7
_STILL_M = 1e-3  # so that points which do not move at all count too
_WAITING_BELOW_MPS = 0.3  # several times the flutter of a learnt planner's speeds


class Times(NamedTuple):
    """A plan's times, as far as they can be used."""

    due_s: np.ndarray | None = None  # rising; None for a reference that is followed by place
    flaw: str = ""


def usable_times(given_s: np.ndarray) -> Times:
    """A time that does not rise is put between its neighbours. If most do not, none is used."""
    gains_s = given_s[1:] - np.maximum.accumulate(given_s)[:-1]
    rises = np.append(True, gains_s > _SAME_TIME_S)
    if rises.all():
        return Times(given_s if len(given_s) > 1 else None)
    first_bad = int(np.argmin(rises))
    fault = "go back" if gains_s[first_bad - 1] < -_SAME_TIME_S else "repeat"
    good = np.flatnonzero(rises)
    if len(good) <= len(given_s) / 2:
        return Times(flaw=f"they {fault} from point {first_bad} on, so it is followed by place")
    count = len(given_s)
    usual_step_s = (given_s[good[-1]] - given_s[0]) / good[-1]
    beyond_s = given_s[good[-1]] + usual_step_s * (count - good[-1])
    due_s = np.interp(np.arange(count), np.append(good, count), np.append(given_s[good], beyond_s))
    return Times(due_s, f"they {fault} at point {first_bad}, which is timed by its neighbours")


def waiting(points: np.ndarray, due_s: np.ndarray, speeds_mps: np.ndarray) -> np.ndarray:
    """Whether each point is slow, and among points that wander without getting anywhere. Points are complex."""
    slow = np.abs(speeds_mps) < _WAITING_BELOW_MPS
    if not slow.any():
        return slow
    index = np.arange(len(points))
    first = np.minimum(np.searchsorted(due_s, due_s - _AROUND_S), index - 1).clip(min=0)
    last = np.maximum(np.searchsorted(due_s, due_s + _AROUND_S), index + 1).clip(max=len(points) - 1)
    travelled_m = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    progress_m = np.abs(points[last] - points[first])
    wanders = progress_m <= _WANDERING_SHARE * (travelled_m[last] - travelled_m[first]) + _STILL_M
    return slow & wanders
