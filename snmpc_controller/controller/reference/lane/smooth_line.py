"""The line between two bounds that stays near zero and bends least.

    minimise  Σ shift² + λ⁴ Σ shift″²    with  low ≤ shift ≤ high

The bounds enter as a penalty that stiffens in steps, so each iteration is one banded solve.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.ndimage import maximum_filter1d, minimum_filter1d

NODES_PER_LENGTH = 8  # λ in nodes; a cubic between them then misses a bound by a hundredth of the shift
_PENALTIES = (1e1, 1e3, 1e5)  # the last leaves less than a millimetre
_MOST_ITERATIONS = 8  # for each of them; the nodes at a bound seldom change after four
_FEWEST_NODES = 4  # for two second differences
_SECOND_DIFFERENCE = (1.0, -2.0, 1.0)


def smooth_line(low_m: np.ndarray, high_m: np.ndarray) -> np.ndarray:
    """At evenly spaced nodes. No bound may lie beyond the other."""
    bending = _bending_bands(len(low_m))
    shifts_m = np.zeros(len(low_m))
    for penalty in _PENALTIES:
        last_held = None
        for _ in range(_MOST_ITERATIONS):
            nearest_m = np.minimum(np.maximum(shifts_m, low_m), high_m)
            held = np.sign(nearest_m - shifts_m)  # by which bound, if by any
            if last_held is not None and (held == last_held).all():
                break
            last_held = held
            weights = penalty * np.abs(held)
            bands = bending.copy()
            bands[0] += 1 + weights
            _factor, shifts_m, _status = dpbsv(bands, weights * nearest_m, lower=True)  # always positive definite
    return shifts_m


def _bending_bands(count: int) -> np.ndarray:
    """Of λ⁴ DᵀD, for the second differences D, in the lower form of LAPACK's band solver."""
    bands = np.zeros((3, count))
    for start, first in enumerate(_SECOND_DIFFERENCE):
        for below, second in enumerate(_SECOND_DIFFERENCE[start:]):
            bands[below, start : start + count - 2] += first * second
    return float(NODES_PER_LENGTH) ** 4 * bands


class ShiftedLine(NamedTuple):
    """The line to drive, by station."""

    shift_m: np.ndarray  # to the left of the path
    bends: np.ndarray  # its curvature less the path's


def line_between(
    low_m: np.ndarray, high_m: np.ndarray, first_m: float, spacing_m: float, smoothing_m: float
) -> ShiftedLine:
    """The bounds are by station, of which the first is at `first_m`. The line bends over about `smoothing_m`."""
    count = len(low_m)
    if high_m.min() >= 0 >= low_m.max():
        return ShiftedLine(np.zeros(count), np.zeros(count))
    every = max(min(round(smoothing_m / NODES_PER_LENGTH / spacing_m), count // _FEWEST_NODES), 1)
    # The nodes keep their places on the path, so that the line stays as the window moves on.
    nodes = np.arange(-round(first_m / spacing_m) % every, count, every)
    window = every if every % 2 else every + 1  # each node answers for the stations around it
    low_m = maximum_filter1d(low_m, window)[nodes]
    high_m = minimum_filter1d(high_m, window)[nodes]
    cross = low_m > high_m
    low_m[cross] = high_m[cross] = (low_m[cross] + high_m[cross]) / 2
    at_the_nodes_m = smooth_line(low_m, high_m)

    # Between two nodes it is the chord, less the bulge that the second difference gives.
    stations = np.arange(count)
    second_m = np.interp(stations, nodes, np.concatenate([[0.0], np.diff(at_the_nodes_m, 2), [0.0]]))
    share = (stations - nodes[0]) % every / every
    shift_m = np.interp(stations, nodes, at_the_nodes_m) - second_m * share * (1 - share) / 2
    return ShiftedLine(shift_m, bends=second_m / (every * spacing_m) ** 2)
