"""How far along a recorded path each of its points lies, whatever noise, swaps and standstills it has."""

from itertools import pairwise

import numpy as np

from snmpc_controller.controller.reference.arrays import running_total, spaced

# These are tuned on generated logs with the noise of a receiver, a stop on the way, and swapped points.
_CLOSEST_WHEELBASES = 0.15  # points that are closer show their noise more than the direction
_JAGGED_COSINE = 0.7  # a turn of more than 45° from one point to the next
_JAGGED_SHARE = 0.15  # with more such turns than this, the points are still too close
_CORNERS = 4  # but any path may have this many
_DOUBLINGS = 4  # of the spacing, at most
_THINNING_PASSES = 9  # at one spacing, at most
_FEWEST_POINTS = 8  # fewer are taken as they are
_REVERSAL_COSINE = -0.5  # a turn of more than 120°
_KNOT_POINTS = 6  # two reversals this close together are a knot. A lone one is a corner
_UNTANGLING_PASSES = 3  # cutting out one knot can show another


def outline(points: np.ndarray, wheelbase_m: float, closest_wheelbases: float = _CLOSEST_WHEELBASES) -> np.ndarray:
    """Indices of points that are far enough apart to show the path's direction, the first and the last among them."""
    kept = np.arange(len(points))
    spacing_m = closest_wheelbases * wheelbase_m
    for _ in range(_DOUBLINGS):
        kept = _thinned(points, kept, spacing_m)
        cosines = _turn_cosines(points[kept])
        is_smooth = np.count_nonzero(cosines < _JAGGED_COSINE) <= max(_JAGGED_SHARE * len(cosines), _CORNERS)
        if is_smooth or len(kept) < _FEWEST_POINTS:
            return _untangled(points, kept, cosines)
        spacing_m *= 2
    return kept


def places_m(points: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Each point's foot on the outline. They fall where the points are out of order."""
    chords = np.diff(points[kept])
    lengths_m = np.abs(chords)
    into_the_chords = chords.conj() / (lengths_m + 1e-12)
    chord = np.repeat(np.arange(len(chords)), np.diff(kept))  # of each point but the last
    into_m = ((points[:-1] - points[kept][chord]) * into_the_chords[chord]).real
    starts_m = running_total(lengths_m)
    return np.append(starts_m[chord] + into_m, starts_m[-1])


def _thinned(points: np.ndarray, kept: np.ndarray, spacing_m: float) -> np.ndarray:
    """Noise adds to the distance from point to point, most where the logger stood. Each pass leaves less of it."""
    far_enough_m = spacing_m
    for _ in range(_THINNING_PASSES):
        steps_m = np.abs(np.diff(points[kept]))
        if len(kept) < 3 or steps_m.min() > far_enough_m:
            break
        far_enough_m = spacing_m / 2  # which is all that a pass can ensure
        kept = kept[spaced(running_total(steps_m), spacing_m, far_enough_m)]
    return kept


def _turn_cosines(points: np.ndarray) -> np.ndarray:
    chords = np.diff(points)
    turns = chords[1:] * chords[:-1].conj()
    return turns.real / (np.abs(turns) + 1e-18)


def _untangled(points: np.ndarray, kept: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    """Without the points from one reversal to the next, where those are close."""
    for _ in range(_UNTANGLING_PASSES):
        reversals = np.flatnonzero(cosines < _REVERSAL_COSINE) + 1
        knots = [np.arange(first, last + 1) for first, last in pairwise(reversals) if last - first <= _KNOT_POINTS]
        if not knots or len(kept) < _FEWEST_POINTS:
            break
        kept = np.delete(kept, np.concatenate(knots))
        cosines = _turn_cosines(points[kept])
    return kept
