"""Fit a recorded path to its own noise, and leave a clean one as it is. Points are complex numbers here."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from . import noise, ordering
from .reference import SAME_POINT_M

_FELT_MPS2 = 0.02  # the lateral acceleration that noise may still ask for
_SLOWEST_MPS = 5.0  # below it, the steering wheel shows the noise before the passenger feels it
_LONGEST_WHEELBASES = 5.0
_NODES_PER_LENGTH, _MOST_NODES = 12, 200_000
_PASSES, _SHORTENING = 6, 0.7
# A pull towards the polyline, far weaker than any point's. Across a long gap the system is singular without it.
_TETHER = 1e-12
_THIRD_DIFFERENCE = (1.0, -3.0, 3.0, -1.0)


class Fit(NamedTuple):
    order: np.ndarray | slice  # of the given points, along the path
    x: np.ndarray  # in that order
    y: np.ndarray


def fit(x: np.ndarray, y: np.ndarray, closed: bool, top_mps: float, wheelbase_m: float) -> Fit:
    """Every point is kept, so that its speed is too."""
    origin = complex(x[0], y[0])
    points = x + 1j * y - origin
    kept = ordering.outline(points, wheelbase_m)
    places_m = ordering.places_m(points, kept)
    if len(kept) < 4:
        return Fit(slice(None), x, y)
    sigmas_m = noise.scatter_m(points[kept], places_m[kept], wheelbase_m)
    if grid_m := noise.grid_m(points, wheelbase_m):
        sigmas_m = np.maximum(sigmas_m, 0.6 * grid_m)  # a stair's error is not random, and reaches half a cell
    spacing_m = places_m[-1] / len(points)
    # The curvature's σ after smoothing over a length l is about σ √(spacing / l) / (4 l²).
    lengths_m = (sigmas_m * math.sqrt(spacing_m) * max(top_mps, _SLOWEST_MPS) ** 2 / (4 * _FELT_MPS2)) ** 0.4
    lengths_m = np.minimum(lengths_m, _LONGEST_WHEELBASES * wheelbase_m)
    noisy = np.mean(lengths_m > spacing_m) > 0.05
    backwards = (np.diff(places_m) <= 0) & (np.abs(np.diff(points)) > SAME_POINT_M)
    if not (noisy or backwards.any()):
        return Fit(slice(None), x, y)
    order = np.argsort(places_m, kind="stable")
    if noisy:
        lap_m = closed * (places_m[-1] + abs(points[-1]))
        curve = _smoothed(points[order], places_m[order], lap_m, (places_m[kept], sigmas_m, lengths_m))
    else:
        curve = _bridged(points, places_m, backwards, wheelbase_m)
    fitted = curve(places_m[order]) + origin
    return Fit(order, fitted.real.copy(), fitted.imag.copy())


def _bridged(points: np.ndarray, places_m: np.ndarray, backwards: np.ndarray, wheelbase_m: float) -> CubicSpline:
    """Through the points that are in order and clear of those that are not."""
    tangled_m = np.sort(np.append(places_m[:-1][backwards], places_m[1:][backwards]))
    after = np.searchsorted(tangled_m, places_m).clip(1, len(tangled_m) - 1)
    clear = np.minimum(np.abs(places_m - tangled_m[after - 1]), np.abs(places_m - tangled_m[after])) > 0.1 * wheelbase_m
    knots_m, firsts = np.unique(places_m[clear].round(4), return_index=True)
    if len(knots_m) < 2:
        return CubicSpline(places_m[[0, -1]], points[[0, -1]])
    return CubicSpline(places_m[clear][firsts], points[clear][firsts], bc_type="natural")


def _smoothed(points: np.ndarray, places_m: np.ndarray, lap_m: float, wanted: tuple[np.ndarray, ...]) -> CubicSpline:
    """Penalised least squares on the change of curvature, which leaves arcs alone (Whittaker's smoother).

    `wanted` are places, and the σ and the smoothing length there. That length is cut wherever the fit leaves the
    points by more than their noise.
    """
    known_m, _, lengths_m = wanted
    if lap_m:
        overlap_m = 8 * lengths_m.max()
        head, tail = places_m < overlap_m, places_m > lap_m - overlap_m
        points = np.concatenate([points[tail], points, points[head]])
        places_m = np.concatenate([places_m[tail] - lap_m, places_m, places_m[head] + lap_m])
    count = min(max(math.ceil(np.ptp(places_m) * _NODES_PER_LENGTH / lengths_m.max()), 8), _MOST_NODES)
    nodes_m, step_m = np.linspace(places_m[0], places_m[-1], count + 1, retstep=True)
    sigmas_m, lengths_m = (np.interp(nodes_m % lap_m if lap_m else nodes_m, known_m, each) for each in wanted[1:])
    cell = np.minimum(((places_m - places_m[0]) / step_m).astype(int), count - 1)
    share, crowd = (places_m - nodes_m[cell]) / step_m, np.bincount(cell, minlength=count)
    weights = np.minimum(2 * np.median(crowd[crowd > 0]) / crowd[cell], 1.0)  # a standstill counts as one place

    def gathered(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        return np.bincount(cell, weights * lower, count + 1) + np.bincount(cell + 1, weights * upper, count + 1)

    data = np.zeros((4, count + 1))
    data[0], data[1] = gathered((1 - share) ** 2, share**2), gathered(share * (1 - share), 0 * share)
    sums = np.column_stack([gathered((1 - share) * part, share * part) for part in (points.real, points.imag)])
    mass = gathered(1 - share, share)
    polyline = np.column_stack([np.interp(nodes_m, places_m, part) for part in (points.real, points.imag)])
    for _ in range(_PASSES):
        stiffness = mass.mean() * np.clip(lengths_m / step_m, 0.5, 4 * _NODES_PER_LENGTH) ** 6
        bands, tether = data + _bands(stiffness[1:-2]), _TETHER * stiffness.max()
        bands[0] += tether
        nodes = solveh_banded(bands, sums + tether * polyline, lower=True, check_finite=False) @ (1, 1j)
        chords = np.diff(nodes)
        sideways_m = ((points - nodes[cell] - share * chords[cell]) * (chords.conj() / np.abs(chords))[cell]).imag
        reach = np.maximum(lengths_m / step_m / 2, 1).astype(int)
        near = _around(mass, reach) + 1e-9
        strayed = np.abs(_around(gathered((1 - share) * sideways_m, share * sideways_m), reach)) / near
        if not (too_far := strayed > np.maximum(sigmas_m, noise.LEAST_M) * np.maximum(1, 3.5 / np.sqrt(near))).any():
            break
        lengths_m = lengths_m * np.where(_around(too_far, 4 * reach) > 0, _SHORTENING, 1.0)
    return CubicSpline(nodes_m, nodes)


def _bands(stiffness: np.ndarray) -> np.ndarray:
    """Of DᵀSD, for the third differences D, in the lower form of `solveh_banded`."""
    bands = np.zeros((4, len(stiffness) + 3))
    for i, first in enumerate(_THIRD_DIFFERENCE):
        for below, second in enumerate(_THIRD_DIFFERENCE[i:]):
            bands[below, i : i + len(stiffness)] += first * second * stiffness
    return bands


def _around(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The sum over `reach` neighbours to either side."""
    sums, index = np.append(0.0, np.cumsum(values)), np.arange(len(values))
    return sums[np.minimum(index + reach + 1, len(values))] - sums[np.maximum(index - reach, 0)]
