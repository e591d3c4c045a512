"""The cubic spline through a path's knots."""

import numpy as np
from scipy.interpolate import CubicSpline, PPoly
from scipy.linalg.lapack import dgtsv


def spline(knots: np.ndarray, points: np.ndarray, closed: bool) -> PPoly:
    """An open one goes on straight beyond its ends.

    A planner sends ten of those a second, and SciPy's `CubicSpline` takes three times as long over one.
    """
    if closed:
        return CubicSpline(knots, points, bc_type="periodic")
    steps = knots[1:] - knots[:-1]
    chords = (points[1:] - points[:-1]).T / steps
    slopes = _slopes(steps, chords)
    bulges = (slopes[:, :-1] + slopes[:, 1:] - 2 * chords) / steps
    pieces = np.zeros((4, len(knots) + 1, 2))
    pieces[0, 1:-1], pieces[1, 1:-1] = (bulges / steps).T, ((chords - slopes[:, :-1]) / steps - bulges).T
    pieces[2, 1:], pieces[3, 1:], pieces[2, 0] = slopes.T, points, slopes[:, 0]
    for end in (0, -1):
        pieces[2, end] /= np.hypot(*pieces[2, end]) + 1e-12
    pieces[3, 0] = points[0] - pieces[2, 0]
    return PPoly.construct_fast(pieces, np.concatenate([[-1.0], knots, [knots[-1] + 1]]))


def _slopes(steps: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Those at the knots that make the curvature continuous."""
    count = len(steps) + 1
    lower, upper = np.empty((2, count - 1))
    middle, sums = np.empty(count), np.empty((2, count))
    lower[:-1], middle[1:-1], upper[1:] = steps[1:], 2 * (steps[:-1] + steps[1:]), steps[:-1]
    sums[:, 1:-1] = 3 * (steps[1:] * chords[:, :-1] + steps[:-1] * chords[:, 1:])
    for end, inner, beside in ((0, 1, upper), (-1, -2, lower)):
        if len(steps) < 3 or steps[end] > 3 * steps[inner]:  # a long end would magnify its neighbour's bend: natural
            middle[end], beside[end], sums[:, end] = 2.0, 1.0, 3 * chords[:, end]
        else:  # not-a-knot
            last, before = steps[end], steps[inner]
            middle[end], beside[end] = before, last + before
            sums[:, end] = ((3 * last + 2 * before) * before * chords[:, end] + last**2 * chords[:, inner]) / beside[
                end
            ]
    return dgtsv(lower, middle, upper, sums.T)[3].T
