"""How far a path's points scatter to its sides. Points are complex numbers here."""

import numpy as np

_BLOCK, _FEWEST = 40, 8  # differences
LEAST_M, _LARGEST_WHEELBASES = 3e-4, 0.25  # below it nothing is felt; above it, it is the path's shape
_ALTERNATING = 0.6  # of noise, four differences in five change sign; of a curve, few do
_WIDER_BELOW_WHEELBASES = 0.25
_MEDIAN_SIGMAS = 0.6745


def scatter_m(outline: np.ndarray, places_m: np.ndarray, wheelbase_m: float) -> np.ndarray:
    """The σ at each point of the outline, or 0. Errors that drift show only between points that are farther apart."""
    sigmas_m = _by_differences(outline, places_m)
    if sigmas_m.any() and places_m[-1] < _WIDER_BELOW_WHEELBASES * wheelbase_m * len(outline):
        wider_m = np.interp(places_m, places_m[::3], _by_differences(outline[::3], places_m[::3]))
        sigmas_m = np.clip(wider_m, sigmas_m, 3 * sigmas_m)
    return sigmas_m * (sigmas_m < _LARGEST_WHEELBASES * wheelbase_m)


def grid_m(points: np.ndarray, wheelbase_m: float) -> float:
    """The size of the grid that the points were snapped to, where it makes stairs of them; or 0."""
    steps = np.diff(points[:: max(len(points) // 2000, 1)]) if len(points) > 2 * _FEWEST else np.zeros(1, complex)
    sizes_m = np.abs(steps.view(float))
    if not (steps.real.any() and steps.imag.any()) or not (sizes_m := sizes_m[sizes_m > 1e-6]).size:
        return 0.0
    size_m = float(sizes_m.min())
    if not 10 * LEAST_M < size_m < 2 * _LARGEST_WHEELBASES * wheelbase_m:
        return 0.0
    cells = sizes_m / size_m
    stairs = np.count_nonzero(np.abs(np.diff(np.angle(steps[steps != 0]))) > 1e-6) > _FEWEST
    return size_m if stairs and np.abs(cells - cells.round()).max() < 0.01 else 0.0


def _by_differences(points: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    """From fourth divided differences, which a smooth curve hardly has. The median overlooks single corners."""
    count = len(points) - 4
    if count < _FEWEST or np.diff(places_m).min() <= 0:
        return np.zeros(len(points))
    places = np.array([places_m[i : i + count] for i in range(5)])
    weights = 1 / (places[:, None] - places + np.eye(5)[:, :, None]).prod(axis=1)
    differences = sum(weights[i] * (points[i : i + count] - points[:count]) for i in range(1, 5))
    chords = points[4:] - points[:-4]
    sideways_m = (differences * chords.conj()).imag / ((np.abs(chords) + 1e-12) * np.sqrt((weights**2).sum(axis=0)))
    size = min(_BLOCK, count)
    if np.count_nonzero(np.abs(sideways_m) > _MEDIAN_SIGMAS * LEAST_M) < size / 2:
        return np.zeros(len(points))
    starts = np.linspace(0, count - size, -(-count // size)).astype(int)
    blocks = sideways_m[starts[:, None] + np.arange(size)]
    sigmas_m = np.median(np.abs(blocks), axis=1) / _MEDIAN_SIGMAS
    sigmas_m *= (sigmas_m > LEAST_M) & ((blocks[:, 1:] * blocks[:, :-1] < 0).mean(axis=1) > _ALTERNATING)
    # A block's own figure is rough, so each takes the larger of its own and its neighbours' mean.
    padded = np.pad(sigmas_m, 1, "reflect")
    return np.interp(
        np.arange(len(points)), starts + 2 + size / 2, np.maximum(sigmas_m, (padded[2:] + padded[:-2]) / 2)
    )
