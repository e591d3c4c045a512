"""The line between two bounds that stays near zero and bends least.

    minimise  Σ shift² + λ⁴ Σ shift″²    with  low ≤ shift ≤ high

The bounds enter as a penalty that stiffens in steps, so each iteration is one banded solve.
"""

import numpy as np
from scipy.linalg import solveh_banded

NODES_PER_LENGTH = 8  # λ in nodes; a cubic between them then misses a bound by a hundredth of the shift
_PENALTIES = (1e1, 1e3, 1e5)  # the last leaves less than a millimetre
_MOST_ITERATIONS = 8  # for each of them; the nodes at a bound seldom change after four
_SECOND_DIFFERENCE = (1.0, -2.0, 1.0)


def smooth_line(low_m: np.ndarray, high_m: np.ndarray) -> np.ndarray:
    """At evenly spaced nodes. No bound may lie beyond the other."""
    bending = _bending_bands(len(low_m))
    shifts_m = np.zeros(len(low_m))
    for penalty in _PENALTIES:
        last_held = None
        for _ in range(_MOST_ITERATIONS):
            nearest_m = np.clip(shifts_m, low_m, high_m)
            held = np.sign(nearest_m - shifts_m)
            if last_held is not None and np.array_equal(held, last_held):
                break
            last_held = held
            weights = penalty * np.abs(held)
            bands = bending.copy()
            bands[0] += 1 + weights
            shifts_m = solveh_banded(bands, weights * nearest_m, lower=True, check_finite=False)
    return shifts_m


def _bending_bands(count: int) -> np.ndarray:
    """Of λ⁴ DᵀD, for the second differences D, in the lower form of `solveh_banded`."""
    bands = np.zeros((3, count))
    for start, first in enumerate(_SECOND_DIFFERENCE):
        for below, second in enumerate(_SECOND_DIFFERENCE[start:]):
            bands[below, start : start + count - 2] += first * second
    return float(NODES_PER_LENGTH) ** 4 * bands
