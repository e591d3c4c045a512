"""Size the back-off from an edge for the allowed risk.

The outline's true offset from the line is the error of tracking less the localiser's. A stable loop answers a rising
error of the localiser with one of tracking that has the same sign, so their covariance only lowers the sum. Taken as
independent they therefore bound it. What σ_w adds by a node is noise that has yet to come, and independent too:

    back-off(node) = Φ⁻¹(1 − risk) × √(σ²_localiser + σ²_tracking + σ²_propagated(node))

Where both edges are near, each gets half of the risk.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.lane.corridor import Backoff
from snmpc_controller.controller.reference.lane.free_space import FreeSpace

# The RMS error of tracking, for a full-size car:
_FIRST_TRACKING_M = 0.06  # that of an unknown car's first half minute
_LEAST_TRACKING_M = 0.03  # that of a learnt car
_LARGEST_TRACKING_M = 0.3  # a larger error is a fault, which has a policy of its own
_TRACKING_MEMORY_S = 8.0  # a few bends
_TRACKS_FROM_MPS = 1.0  # an offset of a car that stands is no error of tracking


class CovarianceSources(NamedTuple):
    """Where to ask for them."""

    of_the_localiser: Callable[[], np.ndarray]  # of x, y and heading
    of_the_nodes: Callable[[], np.ndarray]  # that σ_w gives the position at each node of the UPH


class Margin:
    """Keeps the recent variance of the error of tracking."""

    def __init__(self, parameters: Parameters, sources: CovarianceSources | None) -> None:
        self.least_backoff_m = 0.0  # what a perfect localiser would leave of the last back-off
        self._sources = sources
        self._tracking_m2 = (parameters.vehicle.size * _FIRST_TRACKING_M) ** 2
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        risk = parameters.uncertainty.edge_risk
        is_nominal = parameters.uncertainty.propagation == "none"
        self._one_side_sigmas = 0.0 if is_nominal else NormalDist().inv_cdf(1 - risk)
        self._both_sides_sigmas = 0.0 if is_nominal else NormalDist().inv_cdf(1 - risk / 2)

    def note_error(self, error_m: float, speed_mps: float, elapsed_s: float) -> None:
        """`error_m` is how far the car is from where it is being steered."""
        error_m = min(abs(error_m), self._parameters.vehicle.size * _LARGEST_TRACKING_M)
        error_m *= min(speed_mps / _TRACKS_FROM_MPS, 1.0)
        self._tracking_m2 += (error_m**2 - self._tracking_m2) * elapsed_s / _TRACKING_MEMORY_S

    def backoff(self, space: FreeSpace, s_m: float, speed_mps: float, clearance_m: float) -> Backoff:
        """For a car at that place and speed. `clearance_m` comes on top."""
        assert self._sources, "a lane with edges needs them"
        normals = 1j * space.stations.directions
        tracking_m2 = max(self._tracking_m2, (self._parameters.vehicle.size * _LEAST_TRACKING_M) ** 2)
        node_m = max(speed_mps, 1e-3) * self._parameters.solver.step_s
        own_m2 = tracking_m2 + _propagated_m2(self._sources.of_the_nodes(), space, normals, s_m, node_m)
        localiser_m2 = _localiser_m2(self._sources.of_the_localiser(), normals, space.outline.longest_arm_m)
        self.least_backoff_m = clearance_m + self._both_sides_sigmas * math.sqrt(own_m2.max())
        sigmas_m = np.sqrt(own_m2 + localiser_m2)
        return Backoff(
            one_side_m=clearance_m + self._one_side_sigmas * sigmas_m,
            both_sides_m=clearance_m + self._both_sides_sigmas * sigmas_m,
        )


def variance_along(normal: Any, xx: Any, xy: Any, yy: Any) -> Any:
    """nᵀ Σ n, for a position's covariance Σ and a unit direction n, or for arrays of them."""
    return xx * normal.real**2 + 2 * xy * normal.real * normal.imag + yy * normal.imag**2


def _localiser_m2(covariance: np.ndarray, normals: np.ndarray, arm_m: float) -> np.ndarray:
    """Across the path, at an end of the outline, where the heading's error adds to the position's."""
    (xx, xy, x_yaw), (_, yy, y_yaw), (_, _, yaw_rad2) = covariance.tolist()
    coupled_m2 = 2 * arm_m * np.abs(x_yaw * normals.real + y_yaw * normals.imag)
    return np.abs(variance_along(normals, xx, xy, yy) + coupled_m2 + arm_m**2 * yaw_rad2)


def _propagated_m2(
    covariances: np.ndarray, space: FreeSpace, normals: np.ndarray, s_m: float, node_m: float
) -> np.ndarray:
    """Each station has that of the node that reaches it. Beyond the UPH, feedback keeps it from growing."""
    xx, xy, _, yy = np.nan_to_num(covariances).reshape(-1, 4).T
    nodes_m = s_m + node_m * np.arange(len(covariances))
    at_the_nodes = normals[[space.index(place_m) for place_m in nodes_m.tolist()]]
    return np.interp(space.places_m, nodes_m, np.abs(variance_along(at_the_nodes, xx, xy, yy)))
