"""Operations on arrays of points and flags that the parts of the reference share."""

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


def runs_of(flags: np.ndarray) -> list[slice]:
    """Each unbroken run of true flags."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(first, end) for first, end in zip(changes[::2], changes[1::2], strict=True)]


def lowest_from_here_on(values: np.ndarray) -> np.ndarray:
    """For each entry, the least of it and all later ones."""
    return np.minimum.accumulate(values[::-1])[::-1]
