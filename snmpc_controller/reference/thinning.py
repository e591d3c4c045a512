"""Leave out the points of a dense path that its shape and its speeds can do without. Each one costs time."""

import numpy as np

_SPACING_WHEELBASES = 0.25
_STRAIGHT_RAD = 0.05  # of turning from one kept point to the next: a spline then misses the others by micrometres
_SAME_MPS, _FEWEST = 0.01, 8


def needed(x: np.ndarray, y: np.ndarray, speeds_mps: np.ndarray, wheelbase_m: float) -> np.ndarray | slice:
    points = x + 1j * y
    steps = points[1:] - points[:-1]
    s_m = np.concatenate([[0.0], np.abs(steps).cumsum()])
    spacing_m = _SPACING_WHEELBASES * wheelbase_m
    if not _FEWEST < s_m[-1] / spacing_m < len(steps) / 2:
        return slice(None)
    turned_rad = np.concatenate([[0.0, 0.0], np.abs(np.angle(steps[1:] * steps[:-1].conj())).cumsum()])
    stages = np.floor(s_m / spacing_m) + np.floor(turned_rad / _STRAIGHT_RAD)
    stops_or_starts = (speeds_mps[1:] == 0) != (speeds_mps[:-1] == 0)
    kept = np.append((stages[1:] != stages[:-1]) | stops_or_starts, True)
    kept[0] = True
    kept[1:] |= stops_or_starts
    between_mps = np.sqrt(np.interp(s_m, s_m[kept], speeds_mps[kept] ** 2))
    missed = np.abs(between_mps - np.abs(speeds_mps)) > _SAME_MPS
    if missed.any():  # all between the same two kept points, so that the rest cannot be missed in turn
        pieces = np.cumsum(kept)
        kept |= np.isin(pieces, pieces[missed])
    return np.flatnonzero(kept)
