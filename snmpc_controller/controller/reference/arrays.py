"""Operations on arrays of points and flags that the parts of the reference share."""

from itertools import pairwise

import numpy as np


def as_complex(rows: np.ndarray) -> np.ndarray:
    """Rows of x and y as points, without a copy."""
    return rows.view(complex)[:, 0]


def as_rows(points: np.ndarray) -> np.ndarray:
    """Points as rows of x and y, without a copy."""
    return points.view(float).reshape(-1, 2)


def running_total(steps: np.ndarray) -> np.ndarray:
    """From 0, so that it has one entry more."""
    return np.concatenate([[0.0], steps.cumsum()])


def run_starts(values: np.ndarray) -> np.ndarray:
    """The index of the first entry, and of each that differs from the one before it."""
    return np.concatenate([[True], values[1:] != values[:-1]]).nonzero()[0]


def runs_of(flags: np.ndarray) -> list[slice]:
    """Each unbroken run of true flags."""
    if not flags.any():
        return []
    ends = pairwise([*run_starts(flags).tolist(), len(flags)])
    return [slice(first, end) for first, end in ends if flags[first]]


def spaced(places_m: np.ndarray, spacing_m: float, closest_m: float) -> np.ndarray:
    """Indices of the first place in each stretch of that length, and of the last. None is too close to another."""
    firsts = run_starts(np.floor(places_m / spacing_m))
    firsts_m = places_m[firsts]
    clears_the_last = firsts_m[1:] - firsts_m[:-1] > closest_m
    clears_the_end = firsts_m[1:] < places_m[-1] - closest_m
    return np.concatenate([[0], firsts[1:][clears_the_last & clears_the_end], [len(places_m) - 1]])


def lowest_from_here_on(values: np.ndarray) -> np.ndarray:
    """For each entry, the least of it and all later ones."""
    return np.minimum.accumulate(values[::-1])[::-1]
