"""Fit a recorded path to its own noise, and leave a clean one as it is."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from snmpc_controller.controller.reference.path import noise, ordering
from snmpc_controller.controller.reference.path.smoother import Smoothing, smoothed
from snmpc_controller.controller.reference.reference import SAME_POINT_M

_FELT_MPS2 = 0.02  # the lateral acceleration that noise may still ask for; about what a passenger can notice
_SLOWEST_MPS = 5.0  # below it, the steering wheel shows the noise before the passenger feels it
_LONGEST_WHEELBASES = 5.0  # a longer smoothing would cut a junction's corner
_STAIR_SIGMA_CELLS = 0.6  # a stair's error is not random, and reaches half a cell
_NOISY_SHARE = 0.05  # of the points must need smoothing; fewer are corners. Tuned on the published tracks
_CLEAR_WHEELBASES = 0.1  # a point this far from any that is out of order is kept; tuned on generated logs
_PLACE_DECIMALS = 4  # places that agree to `SAME_POINT_M` are one knot
_FEWEST_POINTS = 4  # for a cubic


class Fit(NamedTuple):
    order: np.ndarray | slice  # of the given points, along the path
    x: np.ndarray  # in that order
    y: np.ndarray


def fit(x: np.ndarray, y: np.ndarray, closed: bool, top_mps: float, wheelbase_m: float) -> Fit:
    """Every point is kept, so that its speed is too."""
    as_given = Fit(slice(None), x, y)
    origin = complex(x[0], y[0])
    points = x + 1j * y - origin
    kept = ordering.outline(points, wheelbase_m)
    if len(kept) < _FEWEST_POINTS:
        return as_given
    places_m = ordering.places_m(points, kept)
    sigmas_m = noise.scatter_m(points[kept], places_m[kept], wheelbase_m)
    sigmas_m = np.maximum(sigmas_m, _STAIR_SIGMA_CELLS * noise.grid_m(points, wheelbase_m))
    spacing_m = places_m[-1] / len(points)
    lengths_m = np.minimum(_smoothing_lengths_m(sigmas_m, spacing_m, top_mps), _LONGEST_WHEELBASES * wheelbase_m)
    is_noisy = np.mean(lengths_m > spacing_m) > _NOISY_SHARE
    goes_back = (np.diff(places_m) <= 0) & (np.abs(np.diff(points)) > SAME_POINT_M)
    if not (is_noisy or goes_back.any()):
        return as_given

    order = np.argsort(places_m, kind="stable")
    if is_noisy:
        lap_m = places_m[-1] + abs(points[-1]) if closed else 0.0
        curve = smoothed(points[order], places_m[order], lap_m, Smoothing(places_m[kept], sigmas_m, lengths_m))
    else:
        curve = _bridged(points, places_m, goes_back, wheelbase_m)
    fitted = curve(places_m[order]) + origin
    return Fit(order, fitted.real.copy(), fitted.imag.copy())


def _smoothing_lengths_m(sigmas_m: np.ndarray, spacing_m: float, top_mps: float) -> np.ndarray:
    """After smoothing over a length l, the curvature's σ is about σ √(spacing / l) / (4 l²). Solve v² × that = felt."""
    return (sigmas_m * math.sqrt(spacing_m) * max(top_mps, _SLOWEST_MPS) ** 2 / (4 * _FELT_MPS2)) ** (2 / 5)


def _bridged(points: np.ndarray, places_m: np.ndarray, goes_back: np.ndarray, wheelbase_m: float) -> CubicSpline:
    """Through the points that are in order and clear of those that are not."""
    tangled_m = np.sort(np.append(places_m[:-1][goes_back], places_m[1:][goes_back]))
    after = np.searchsorted(tangled_m, places_m).clip(1, len(tangled_m) - 1)
    to_a_tangle_m = np.minimum(np.abs(places_m - tangled_m[after - 1]), np.abs(places_m - tangled_m[after]))
    is_clear = to_a_tangle_m > _CLEAR_WHEELBASES * wheelbase_m
    _, distinct = np.unique(places_m[is_clear].round(_PLACE_DECIMALS), return_index=True)
    if len(distinct) < 2:
        return CubicSpline(places_m[[0, -1]], points[[0, -1]])
    return CubicSpline(places_m[is_clear][distinct], points[is_clear][distinct], bc_type="natural")
