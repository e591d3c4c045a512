"""Leave out the points of a dense path that its shape and its speeds can do without. Each one costs time."""

import numpy as np

from snmpc_controller.controller.reference.arrays import running_total

_SPACING_WHEELBASES = 0.25  # finer than a car can follow
_STRAIGHT_RAD = 0.05  # of turning from one kept point to the next: a spline then misses the others by micrometres
_SAME_MPS = 0.01  # the speed that some planners write for a stop
_FEWEST = 8  # a path that would keep fewer points costs nothing anyway


def needed(x: np.ndarray, y: np.ndarray, speeds_mps: np.ndarray, wheelbase_m: float) -> np.ndarray | slice:
    """The indices of the points to keep."""
    steps = np.diff(x + 1j * y)
    s_m = running_total(np.abs(steps))
    spacing_m = _SPACING_WHEELBASES * wheelbase_m
    is_worth_it = _FEWEST < s_m[-1] / spacing_m < len(steps) / 2
    if not is_worth_it:
        return slice(None)

    # For the shape, keep a point wherever the path has gone or turned far enough. Keep both sides of a stop's ends.
    turned_rad = np.append(0.0, running_total(np.abs(np.angle(steps[1:] * steps[:-1].conj()))))
    stages = np.floor(s_m / spacing_m) + np.floor(turned_rad / _STRAIGHT_RAD)
    stops_or_starts = np.diff(speeds_mps == 0)
    is_kept = np.append((stages[1:] != stages[:-1]) | stops_or_starts, True)
    is_kept[0] = True
    is_kept[1:] |= stops_or_starts

    between_mps = np.sqrt(np.interp(s_m, s_m[is_kept], speeds_mps[is_kept] ** 2))
    is_missed = np.abs(between_mps - np.abs(speeds_mps)) > _SAME_MPS
    if is_missed.any():  # keep all between the same two kept points, so that the rest cannot be missed in turn
        pieces = np.cumsum(is_kept)
        is_kept |= np.isin(pieces, pieces[is_missed])
    return np.flatnonzero(is_kept)
