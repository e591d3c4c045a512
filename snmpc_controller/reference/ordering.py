"""How far along a recorded path each of its points lies, whatever noise, swaps and standstills it has.

Points are complex numbers here.
"""

import numpy as np

_CLOSEST_WHEELBASES = 0.15
_JAGGED_SHARE, _DOUBLINGS = 0.15, 4
_KNOT_POINTS = 6  # two reversals this close together are a knot. A lone one is a corner


def outline(points: np.ndarray, wheelbase_m: float, closest_wheelbases: float = _CLOSEST_WHEELBASES) -> np.ndarray:
    """Indices of points that are far enough apart to show the path's direction, the first and the last among them."""
    kept, spacing_m = np.arange(len(points)), closest_wheelbases * wheelbase_m
    for _ in range(_DOUBLINGS):
        kept = _thinned(points, kept, spacing_m)
        turns = _turn_cosines(points[kept])
        if len(kept) < 8 or np.count_nonzero(turns < 0.7) <= max(_JAGGED_SHARE * len(turns), 4):
            return _untangled(points, kept, turns)
        spacing_m *= 2
    return kept


def places_m(points: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Each point's foot on the outline. They fall where the points are out of order."""
    chords = np.diff(points[kept])
    lengths_m = np.abs(chords)
    piece = np.repeat(np.arange(len(chords)), np.diff(kept))
    into_m = ((points[:-1] - points[kept][piece]) * (chords.conj() / (lengths_m + 1e-12))[piece]).real
    starts_m = np.append(0.0, np.cumsum(lengths_m))
    return np.append(starts_m[piece] + into_m, starts_m[-1])


def _thinned(points: np.ndarray, kept: np.ndarray, spacing_m: float) -> np.ndarray:
    """Noise adds to the distance from point to point, most where the logger stood. Each pass leaves less of it."""
    for first_pass in (True, *[False] * 8):
        steps_m = np.abs(np.diff(points[kept]))
        if len(kept) < 3 or steps_m.min() > (1 if first_pass else 0.5) * spacing_m:
            break
        along_m = np.cumsum(steps_m)
        inner = np.flatnonzero(np.diff(np.floor(along_m / spacing_m), prepend=0))
        inner = inner[
            (np.diff(along_m[inner], prepend=0) > spacing_m / 2) & (along_m[inner] < along_m[-1] - spacing_m / 2)
        ]
        kept = kept[np.concatenate([[0], inner + 1, [len(kept) - 1]])]
    return kept


def _turn_cosines(points: np.ndarray) -> np.ndarray:
    chords = np.diff(points)
    turns = chords[1:] * chords[:-1].conj()
    return turns.real / (np.abs(turns) + 1e-18)


def _untangled(points: np.ndarray, kept: np.ndarray, turns: np.ndarray) -> np.ndarray:
    for _ in range(3):
        reversals = np.flatnonzero(turns < -0.5) + 1
        close = np.flatnonzero(np.diff(reversals) <= _KNOT_POINTS)
        if not len(close) or len(kept) < 8:
            break
        kept = np.delete(kept, np.concatenate([np.arange(reversals[i], reversals[i + 1] + 1) for i in close]))
        turns = _turn_cosines(points[kept])
    return kept
