"""Generated circuits: one straight long enough for top speed, and a winding way back."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds

# For EDGAR. Another car gets the same circuit, scaled to its speed and size.
_STRAIGHT_M = 760.0
_TIGHTEST_RADIUS_M = 17.0
_TOP_SPEED_RADIUS_M = 240.0
_WHEELBASE_M = 3.128
_POINTS = 1000


def generate_circuit(parameters: Parameters, seed: int = 0) -> Reference:
    random = np.random.default_rng(seed)
    limits = parameters.limits
    wheelbase_m = parameters.vehicle.wheelbase_m
    corners = int(random.integers(5, 8))
    x = _STRAIGHT_M * (np.linspace(0.98, 0.02, corners) + random.uniform(-0.03, 0.03, corners))
    y = np.where(np.arange(corners) % 2, random.uniform(110, 190, corners), random.uniform(210, 330, corners))
    polygon = np.column_stack([[90, _STRAIGHT_M, *x, 0, 90], [0, 0, *y, 0, 0]])
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(polygon, axis=0).T)))
    places_m = np.linspace(0, along_m[-1], 2 * _POINTS, endpoint=False)
    outline = np.column_stack([np.interp(places_m, along_m, column) for column in polygon.T])

    for rounding_m in 14 * 1.1 ** np.arange(30):
        rounded = gaussian_filter1d(outline, rounding_m / places_m[1], axis=0, mode="wrap", truncate=6)
        path = Path(rounded[:, 0], rounded[:, 1], True, _WHEELBASE_M)
        if np.abs(path.grid_curvatures).max() < 1 / _TIGHTEST_RADIUS_M:
            break
    scale = max(
        limits.speed_mps**2 / min(limits.everyday.lateral_mps2) / _TOP_SPEED_RADIUS_M, 0.7 * wheelbase_m / _WHEELBASE_M
    )
    points = scale * path.points(np.linspace(0, path.length_m, _POINTS, endpoint=False))
    return with_fastest_speeds(points[:, 0], points[:, 1] * (-1 if seed % 2 else 1), True, parameters)
