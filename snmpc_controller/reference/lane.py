"""Keep the corridor up to date, and size its back-off for the allowed risk.

The outline's true offset from the planned one is the localiser's error plus the error of tracking. The first is slow,
so the filter cannot average it away, and it counts as it is reported. The two are correlated, so their σ are added:

    back-off = Φ⁻¹(1 − risk) × (σ_localiser + √(σ_tracking² + σ_propagated²))

Where both edges are near, each gets half of the risk.
"""

import copy
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..vehicle.outline import Outline
from .corridor import Backoff, Corridor
from .edges import Edges, Stations
from .legs import Leg
from .profile import WAITING_MPS2

_EVERY_S = 0.21  # longer than a planner's period, since each new path renews it anyway
_SPACING, _SHORTEST_RAMP = 0.25, 2.0  # in wheelbases
_RAMP_S = 1.0  # moving aside by half a metre then takes 0.5 m/s²
_FARTHEST_M, _MOST_STATIONS = 30.0, 1200
_FIRST_TRACKING_M, _LEAST_TRACKING_M, _TRACKING_MEMORY_S = 0.06, 0.03, 8.0
_LARGEST_TRACKING_M = 0.3  # a larger error is a fault, which has a policy of its own


class Doubt(NamedTuple):
    """Where to ask for the covariances."""

    localiser: Callable[[], np.ndarray]  # of x, y and heading
    propagated: Callable[[], np.ndarray]  # that σ_w gives the position by the end of the UPH


class Lane:
    """Without edges it does nothing."""

    def __init__(self, parameters: Parameters) -> None:
        self.edges: Edges | None = None
        self.corridor: Corridor | None = None
        self.flaws: list[str] = []
        self.doubt: Doubt
        self.tracking_backoff_m = 0.0  # what a perfect localiser would leave of the back-off
        self._tracking_m2 = (parameters.vehicle.size * _FIRST_TRACKING_M) ** 2
        self._due_s, self._renewed_s, self._outgrown_s, self._ramp_m = -math.inf, 0.0, -math.inf, 0.0
        self._laid_out: tuple[object, ...] = ()
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self.outline = parameters, Outline.of(parameters.vehicle)
        risk, stochastic = parameters.uncertainty.edge_risk, parameters.uncertainty.propagation != "none"
        self._quantiles = [stochastic * NormalDist().inv_cdf(1 - share * risk) for share in (1.0, 0.5)]

    def set_edges(self, edges: Edges | None) -> None:
        self.edges = edges or None

    def due(self, now_s: float) -> bool:
        return now_s >= self._due_s and bool(self.edges or self.corridor)

    def forget(self) -> None:
        """The car may be anywhere on the path."""
        self._outgrown_s = -math.inf

    def renew(self, leg: Leg, s_m: float, speed_mps: float, error_m: float, now_s: float) -> None:
        """`error_m` is how far the car is from where it is being steered."""
        elapsed_s, self._renewed_s, self._due_s = min(now_s - self._renewed_s, _EVERY_S), now_s, now_s + _EVERY_S
        if self.edges is None:
            self.corridor, self.flaws = None, []
            return
        vehicle = self._parameters.vehicle
        error_m = min(abs(error_m), vehicle.size * _LARGEST_TRACKING_M) * min(speed_mps, 1.0)
        self._tracking_m2 += (error_m**2 - self._tracking_m2) * elapsed_s / _TRACKING_MEMORY_S
        if self.corridor and self._laid_out == (self.edges, leg.path, self.outline) and now_s < self._outgrown_s:
            corridor = copy.copy(self.corridor)
        else:
            self._laid_out, self._outgrown_s = (self.edges, leg.path, self.outline), now_s + _RAMP_S
            corridor = self._lay_out(self.edges, leg, s_m, speed_mps)
        corridor.back_off(self._backoff(1j * corridor.stations.directions), self._ramp_m)
        self.corridor = corridor

    def _lay_out(self, edges: Edges, leg: Leg, s_m: float, speed_mps: float) -> Corridor:
        """The dear part. It reaches two ramps farther than is needed, so it lasts while the car goes one."""
        vehicle, solver, path = self._parameters.vehicle, self._parameters.solver, leg.path
        top_mps = min(float(leg.shape.speeds_mps.max()), self._parameters.limits.speed_mps, speed_mps + 20)
        ramp_m, spacing_m = max(_RAMP_S * top_mps, _SHORTEST_RAMP * vehicle.wheelbase_m), _SPACING * vehicle.wheelbase_m
        around_m, soon_mps = 2 * ramp_m + self.outline.nose_m - self.outline.tail_m, speed_mps + 2 * vehicle.size
        length_m = 2 * around_m + max(soon_mps * solver.nodes * solver.step_s, soon_mps**2 / (2 * WAITING_MPS2))
        kept = min(0.95 * path.length_m / length_m if path.closed else 1.0, _MOST_STATIONS * spacing_m / length_m, 1.0)
        places_m = spacing_m * ((s_m - kept * around_m) // spacing_m + np.arange(max(kept * length_m / spacing_m, 3)))
        stations = Stations(spacing_m, path.points(places_m).view(complex)[:, 0], np.exp(1j * path.headings(places_m)))
        edges_m, self.flaws = edges.offsets(stations, vehicle.size * _FARTHEST_M)
        corridor, self._ramp_m = Corridor(places_m.item(0), stations, edges_m, self.outline, leg.direction), ramp_m
        self.flaws += ["the edges cross"] * corridor.crossed
        return corridor

    def localiser_sigma_m(self, normal: complex | np.ndarray) -> np.ndarray:
        """Of the end of the outline that is farther from the pose, in that direction."""
        (xx, xy, x_yaw), (_, yy, y_yaw), (_, _, yaw) = self.doubt.localiser().tolist()
        x, y, arm_m = normal.real, normal.imag, max(self.outline.nose_m, -self.outline.tail_m)
        across = xx * x**2 + 2 * xy * x * y + yy * y**2
        return np.sqrt(np.abs(across + 2 * arm_m * np.abs(x_yaw * x + y_yaw * y) + arm_m**2 * yaw))

    def _backoff(self, normals: np.ndarray) -> Backoff:
        (xx, xy), (_, yy) = np.nan_to_num(self.doubt.propagated()).tolist()
        propagated = np.abs(xx * normals.real**2 + 2 * xy * normals.real * normals.imag + yy * normals.imag**2)
        least_m2 = (self._parameters.vehicle.size * _LEAST_TRACKING_M) ** 2
        tracking_m = np.sqrt(max(self._tracking_m2, least_m2) + propagated)
        self.tracking_backoff_m = self._quantiles[1] * float(tracking_m.max())
        sigmas_m = self.localiser_sigma_m(normals) + tracking_m
        return Backoff(*(quantile * sigmas_m for quantile in self._quantiles))
