"""The cubic spline through a path's knots."""

import numpy as np
from scipy.interpolate import CubicSpline, PPoly
from scipy.linalg.lapack import dgtsv

_LONG_END = 3  # an end piece this many times its neighbour's length would magnify that one's bend


def spline(knots: np.ndarray, points: np.ndarray, closed: bool) -> PPoly:
    """An open one goes on straight beyond its ends.

    A planner sends ten of those a second, and SciPy's `CubicSpline` takes three times as long over one.
    On a piece of length h with the chord's slope m and the slopes m₀ and m₁ at its ends:

        p(u) = p₀ + m₀ u + ((m − m₀) / h − b) u² + (b / h) u³        b = (m₀ + m₁ − 2 m) / h
    """
    if closed:
        return CubicSpline(knots, points, bc_type="periodic")
    steps = knots[1:] - knots[:-1]
    chords = (points[1:] - points[:-1]).T / steps
    slopes = _slopes(steps, chords)
    bulges = (slopes[:, :-1] + slopes[:, 1:] - 2 * chords) / steps

    # There is one straight piece more at either end. The first is a metre long.
    pieces = np.zeros((4, len(knots) + 1, 2))
    cubic, square, linear, constant = pieces
    cubic[1:-1] = (bulges / steps).T
    square[1:-1] = ((chords - slopes[:, :-1]) / steps - bulges).T
    linear[1:] = slopes.T
    linear[0] = slopes[:, 0]
    for end in (0, -1):
        linear[end] /= np.hypot(*linear[end]) + 1e-12
    constant[1:] = points
    constant[0] = points[0] - linear[0]
    return PPoly.construct_fast(pieces, np.concatenate([[-1.0], knots, [knots[-1] + 1]]))


def _slopes(steps: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Those at the knots that make the curvature continuous, from the usual tridiagonal system."""
    count = len(steps) + 1
    lower = np.empty(count - 1)
    middle = np.empty(count)
    upper = np.empty(count - 1)
    sums = np.empty((2, count))
    lower[:-1] = steps[1:]
    middle[1:-1] = 2 * (steps[:-1] + steps[1:])
    upper[1:] = steps[:-1]
    sums[:, 1:-1] = 3 * (steps[1:] * chords[:, :-1] + steps[:-1] * chords[:, 1:])
    for end, inner, beside in ((0, 1, upper), (-1, -2, lower)):
        if len(steps) < 3 or steps[end] > _LONG_END * steps[inner]:  # natural: no curvature at the end
            middle[end] = 2.0
            beside[end] = 1.0
            sums[:, end] = 3 * chords[:, end]
        else:  # not-a-knot: the last two pieces are one cubic
            last = steps[end]
            before = steps[inner]
            middle[end] = before
            beside[end] = last + before
            weighted = (3 * last + 2 * before) * before * chords[:, end] + last**2 * chords[:, inner]
            sums[:, end] = weighted / (last + before)
    *_factors, slopes, _status = dgtsv(lower, middle, upper, sums.T)
    return slopes.T
