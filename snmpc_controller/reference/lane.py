"""Keep the corridor up to date from edges and a map, and size its back-off for the allowed risk.

The outline's true offset from the line is the error of tracking less the localiser's. A stable loop answers a rising
error of the localiser with one of tracking that has the same sign, so their covariance only lowers the sum. Taken as
independent they therefore bound it. What σ_w adds by a node is noise that has yet to come, and independent too:

    back-off(node) = Φ⁻¹(1 − risk) × √(σ²_localiser + σ²_tracking + σ²_propagated(node))

Where both edges are near, each gets half of the risk.
"""

import copy
import math
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from ..parameters import Parameters
from ..vehicle.outline import Outline
from .corridor import Backoff, Corridor
from .edges import Edges, Stations
from .legs import Leg
from .occupancy import OccupancyMap
from .profile import WAITING_MPS2, SpeedCeiling, line_ceiling

_EVERY_S = 0.21  # longer than a planner's period, since each new path renews it anyway
_LASTS_S = 1.0  # a layout, which reaches that much farther than is needed
_SPACING_WHEELBASES = 0.25
_SMOOTHING_S = 0.8  # moving aside by half a metre then takes 0.8 m/s²
_LEAST_SMOOTHING_WHEELBASES = 2.0
_SMOOTHING_REACH = 2.5  # a bound moves the line by less than a tenth beyond this many smoothing lengths
_FARTHEST_EDGE_M = 30.0  # for a full-size car
_FARTHEST_OBSTACLE_WIDTHS = 3.5  # the line moves by a width and a back-off at most, and half a width is the car's own
_MOST_STATIONS = 1200
_SPEEDS_UP_MPS = 2.0  # while a layout lasts, for a full-size car
# The RMS error of tracking, for a full-size car:
_FIRST_TRACKING_M = 0.06  # that of an unknown car's first half minute
_LEAST_TRACKING_M = 0.03  # that of a learnt car
_LARGEST_TRACKING_M = 0.3  # a larger error is a fault, which has a policy of its own
_TRACKING_MEMORY_S = 8.0


class Covariances(Protocol):
    """Where to ask for them."""

    def of_the_localiser(self) -> np.ndarray:
        """Of x, y and heading."""

    def of_the_nodes(self) -> np.ndarray:
        """That σ_w gives the position at each node of the UPH."""


class _Layout(NamedTuple):
    """What a corridor was laid out from."""

    edges: Edges | None
    map: OccupancyMap | None
    path: object
    parameters: Parameters


class Lane:
    """Without edges or a map it does nothing."""

    def __init__(self, parameters: Parameters, covariances: Covariances | None) -> None:
        self.edges: Edges | None = None
        self.map: OccupancyMap | None = None
        self.corridor: Corridor | None = None
        self.ceiling: SpeedCeiling | None = None  # where the line bends too much for the path's own speeds
        self.flaws: list[str] = []
        self.sure_backoff_m = 0.0  # what a perfect localiser would leave of the back-off
        self._covariances = covariances
        self._tracking_m2 = (parameters.vehicle.size * _FIRST_TRACKING_M) ** 2
        self._layout: _Layout | None = None
        self._smoothing_m = 0.0
        self._due_s = -math.inf
        self._renewed_s = 0.0
        self._outgrown_s = -math.inf
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.outline = Outline.of(parameters.vehicle)
        risk = parameters.uncertainty.edge_risk
        self._quantiles = [NormalDist().inv_cdf(1 - risk), NormalDist().inv_cdf(1 - risk / 2)]
        if parameters.uncertainty.propagation == "none":
            self._quantiles = [0.0, 0.0]

    def set_edges(self, edges: Edges | None) -> None:
        self.edges = edges or None

    def set_map(self, occupancy: OccupancyMap | None) -> None:
        self.map = occupancy

    def due(self, now_s: float) -> bool:
        return now_s >= self._due_s and bool(self.edges or self.map or self.corridor)

    def forget(self) -> None:
        """The car may be anywhere on the path."""
        self._outgrown_s = -math.inf

    def renew(self, leg: Leg, s_m: float, speed_mps: float, error_m: float, now_s: float) -> None:
        """`error_m` is how far the car is from where it is being steered."""
        elapsed_s = min(now_s - self._renewed_s, _EVERY_S)
        self._renewed_s = now_s
        self._due_s = now_s + _EVERY_S
        if not (self.edges or self.map):
            self.corridor = self.ceiling = None
            self.flaws = []
            return
        error_m = min(abs(error_m), self._parameters.vehicle.size * _LARGEST_TRACKING_M) * min(speed_mps, 1.0)
        self._tracking_m2 += (error_m**2 - self._tracking_m2) * elapsed_s / _TRACKING_MEMORY_S
        layout = _Layout(self.edges, self.map, leg.path, self._parameters)
        is_same = self._layout and all(new is old for new, old in zip(layout, self._layout, strict=True))
        if self.corridor and is_same and now_s < self._outgrown_s:
            corridor = copy.copy(self.corridor)
        else:
            self._layout = layout
            self._outgrown_s = now_s + _LASTS_S
            corridor = self._lay_out(leg, s_m, speed_mps)
        tightest = math.tan(self._parameters.limits.steering_angle_rad) / leg.path.wheelbase_m
        corridor.back_off(self._backoff(corridor, s_m, speed_mps), s_m, self._smoothing_m, tightest)
        self.corridor = corridor
        self.ceiling = line_ceiling(leg.path, leg.profile, leg.pace, corridor.places_m, corridor.bends)

    def _lay_out(self, leg: Leg, s_m: float, speed_mps: float) -> Corridor:
        """The dear part."""
        vehicle, path = self._parameters.vehicle, leg.path
        top_mps = min(float(leg.shape.speeds_mps.max()), self._parameters.limits.speed_mps, speed_mps + 20)
        self._smoothing_m = max(_SMOOTHING_S * top_mps, _LEAST_SMOOTHING_WHEELBASES * vehicle.wheelbase_m)
        spacing_m = _SPACING_WHEELBASES * vehicle.wheelbase_m
        places_m = self._places_m(leg, s_m, speed_mps, spacing_m)
        stations = Stations(spacing_m, path.points(places_m).view(complex)[:, 0], np.exp(1j * path.headings(places_m)))
        edges_m = np.outer([math.inf, -math.inf], np.ones(len(places_m)))
        self.flaws = []
        if self.edges:
            edges_m, self.flaws = self.edges.offsets(stations, vehicle.size * _FARTHEST_EDGE_M)
        if self.map:
            farthest_m = _FARTHEST_OBSTACLE_WIDTHS * self.outline.width_m
            left_m, right_m = self.map.offsets(stations, farthest_m, self._parameters.map)
            edges_m = np.array([np.minimum(edges_m[0], left_m), np.maximum(edges_m[1], right_m)])
            edges_m[:, left_m == right_m] = 0.0
            self.flaws += self.map.flaws(self._parameters.map)
        if not path.closed:  # what lies beyond the way to drive is nothing to the car
            driven_m = path.length_m + max(self.outline.nose_m, -self.outline.tail_m)
            edges_m[:, places_m > driven_m] = [[math.inf], [-math.inf]]
        corridor = Corridor(places_m.item(0), stations, edges_m, self.outline, leg.direction)
        if corridor.crossed:
            self.flaws.append("the edges cross")
        return corridor

    def _places_m(self, leg: Leg, s_m: float, speed_mps: float, spacing_m: float) -> np.ndarray:
        """Of the stations: as far as the solver plans or a wait needs, and as far around that as moves the line."""
        solver = self._parameters.solver
        around_m = _SMOOTHING_REACH * self._smoothing_m + self.outline.nose_m - self.outline.tail_m
        soon_mps = speed_mps + self._parameters.vehicle.size * _SPEEDS_UP_MPS
        ahead_m = max(soon_mps * solver.nodes * solver.step_s, soon_mps**2 / (2 * WAITING_MPS2))
        length_m = 2 * around_m + ahead_m
        kept = min(_MOST_STATIONS * spacing_m / length_m, 1.0)
        if leg.path.closed:
            kept = min(kept, 0.95 * leg.path.length_m / length_m)
        first = (s_m - kept * around_m) // spacing_m
        return spacing_m * (first + np.arange(max(kept * length_m / spacing_m, 4)))

    def _backoff(self, corridor: Corridor, s_m: float, speed_mps: float) -> Backoff:
        assert self._covariances, "a lane with edges needs them"
        normals = 1j * corridor.stations.directions
        least_m2 = (self._parameters.vehicle.size * _LEAST_TRACKING_M) ** 2
        sure_m2 = max(self._tracking_m2, least_m2) + self._propagated_m2(corridor, normals, s_m, speed_mps)
        clearance_m = self._parameters.map.clearance_m if self.map else 0.0
        self.sure_backoff_m = clearance_m + self._quantiles[1] * math.sqrt(sure_m2.max())
        sigmas_m = np.sqrt(sure_m2 + self._localiser_m2(self._covariances.of_the_localiser(), normals))
        return Backoff(*(clearance_m + quantile * sigmas_m for quantile in self._quantiles))

    def _localiser_m2(self, covariance: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Across the path, at the end of the outline that is farther from the pose."""
        (xx, xy, x_yaw), (_, yy, y_yaw), (_, _, yaw) = covariance.tolist()
        x, y = normals.real, normals.imag
        arm_m = max(self.outline.nose_m, -self.outline.tail_m)
        across_m2 = xx * x**2 + 2 * xy * x * y + yy * y**2
        return np.abs(across_m2 + 2 * arm_m * np.abs(x_yaw * x + y_yaw * y) + arm_m**2 * yaw)

    def _propagated_m2(self, corridor: Corridor, normals: np.ndarray, s_m: float, speed_mps: float) -> np.ndarray:
        """Each station has that of the node that reaches it. Beyond the UPH, feedback keeps it from growing."""
        assert self._covariances
        covariances = np.nan_to_num(self._covariances.of_the_nodes())
        nodes_m = s_m + max(speed_mps, 1e-3) * self._parameters.solver.step_s * np.arange(len(covariances))
        at_the_nodes = normals[[corridor.index(place_m) for place_m in nodes_m.tolist()]]
        x, y = at_the_nodes.real, at_the_nodes.imag
        across_m2 = covariances[:, 0, 0] * x**2 + 2 * covariances[:, 0, 1] * x * y + covariances[:, 1, 1] * y**2
        return np.interp(corridor.places_m, nodes_m, np.abs(across_m2))
