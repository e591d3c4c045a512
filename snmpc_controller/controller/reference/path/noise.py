"""How far a path's points scatter to its sides."""

import math

import numpy as np

from snmpc_controller.controller.reference.arrays import as_rows

LEAST_M = 3e-4  # a smaller σ is not felt in the steering
_LARGEST_WHEELBASES = 0.25  # a larger one is the path's shape
_ORDER = 4  # of the differences; those of a cubic are zero
_BLOCK = 40  # differences that share one σ, which is then known to about a fifth
_FEWEST = 8  # differences that say anything
_ALTERNATING = 0.6  # of noise, four differences in five change sign; of a curve, few do
_MEDIAN_SIGMAS = 0.6745  # the median size of a Gaussian error
_DENSE_WHEELBASES = 0.25  # neighbours that are closer may share their error; tuned on drifting receivers
_EVERY = 3  # then every third point is looked at too, and σ may be that many times larger
_GRID_STEPS = 2000  # that are enough to show a grid
_SMALLEST_CELL_M = 10 * LEAST_M  # finer stairs are not felt
_ROUNDING = 1e-6  # in metres and in radians
_ON_THE_GRID = 0.01  # of a cell; far more than the rounding of a printed number


def scatter_m(outline: np.ndarray, places_m: np.ndarray, wheelbase_m: float) -> np.ndarray:
    """The σ at each point of the outline, or 0. Errors that drift show only between points that are farther apart."""
    sigmas_m = _by_differences(outline, places_m)
    is_dense = places_m[-1] < _DENSE_WHEELBASES * wheelbase_m * len(outline)
    if is_dense and sigmas_m.any():
        sparse_m = places_m[::_EVERY]
        wider_m = np.interp(places_m, sparse_m, _by_differences(outline[::_EVERY], sparse_m))
        sigmas_m = np.clip(wider_m, sigmas_m, _EVERY * sigmas_m)
    return np.where(sigmas_m < _LARGEST_WHEELBASES * wheelbase_m, sigmas_m, 0.0)


def grid_m(points: np.ndarray, wheelbase_m: float) -> float:
    """The size of the grid that the points were snapped to, where it makes stairs of them; or 0."""
    if len(points) <= 2 * _FEWEST:
        return 0.0
    steps = np.diff(points[:: max(len(points) // _GRID_STEPS, 1)])
    runs_along_an_axis = not (steps.real.any() and steps.imag.any())
    sizes_m = np.abs(as_rows(steps))
    sizes_m = sizes_m[sizes_m > _ROUNDING]
    if runs_along_an_axis or not sizes_m.size:
        return 0.0
    cell_m = float(sizes_m.min())
    if not _SMALLEST_CELL_M < cell_m < 2 * _LARGEST_WHEELBASES * wheelbase_m:
        return 0.0
    cells = sizes_m / cell_m
    is_snapped = np.abs(cells - cells.round()).max() < _ON_THE_GRID
    turns_rad = np.abs(np.diff(np.angle(steps[steps != 0])))
    has_stairs = np.count_nonzero(turns_rad > _ROUNDING) > _FEWEST
    return cell_m if is_snapped and has_stairs else 0.0


def _sideways_differences_m(points: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    """Fourth divided differences across the path, scaled so that white noise of σ gives σ.

    Σ w_i p_i / √(Σ w_i²)        w_i = 1 / Π_{j≠i} (s_i − s_j)
    """
    count = len(points) - _ORDER
    places = np.array([places_m[i : i + count] for i in range(_ORDER + 1)])
    gaps = places[:, None] - places + np.eye(_ORDER + 1)[:, :, None]  # with ones where j = i
    weights = 1 / gaps.prod(axis=1)
    differences = sum(weights[i] * (points[i : i + count] - points[:count]) for i in range(1, _ORDER + 1))
    chords = points[_ORDER:] - points[:-_ORDER]
    return (differences * chords.conj()).imag / ((np.abs(chords) + 1e-12) * np.sqrt((weights**2).sum(axis=0)))


def _by_differences(points: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    """Block by block. The median overlooks single corners."""
    count = len(points) - _ORDER
    if count < _FEWEST or np.diff(places_m).min() <= 0:
        return np.zeros(len(points))
    sideways_m = _sideways_differences_m(points, places_m)
    size = min(_BLOCK, count)
    if np.count_nonzero(np.abs(sideways_m) > _MEDIAN_SIGMAS * LEAST_M) < size / 2:  # no block can count
        return np.zeros(len(points))
    starts = np.linspace(0, count - size, math.ceil(count / size)).astype(int)
    blocks_m = sideways_m[starts[:, None] + np.arange(size)]
    sigmas_m = np.median(np.abs(blocks_m), axis=1) / _MEDIAN_SIGMAS
    alternates = (blocks_m[:, 1:] * blocks_m[:, :-1] < 0).mean(axis=1) > _ALTERNATING
    sigmas_m = np.where(alternates & (sigmas_m > LEAST_M), sigmas_m, 0.0)
    # A block's own figure is rough, so each takes the larger of its own and its neighbours' mean.
    padded_m = np.pad(sigmas_m, 1, "reflect")
    sigmas_m = np.maximum(sigmas_m, (padded_m[2:] + padded_m[:-2]) / 2)
    middles = starts + _ORDER / 2 + size / 2
    return np.interp(np.arange(len(points)), middles, sigmas_m)
