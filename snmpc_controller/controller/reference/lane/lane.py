"""Keep the corridor around the car up to date, from the lane's edges and a map."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.arrays import as_complex
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.lane.corridor import Corridor
from snmpc_controller.controller.reference.lane.edge_offsets import edge_offsets
from snmpc_controller.controller.reference.lane.free_space import FreeSpace
from snmpc_controller.controller.reference.lane.margin import CovarianceSources, Margin
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.lane.stations import Sides, Stations
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.speed.profile import WAITING_MPS2, SpeedCeiling, line_ceiling
from snmpc_controller.controller.vehicle.outline import Outline

_EVERY_S = 0.21  # longer than a planner's period, since each new path renews it anyway
_LASTS_S = 1.0  # a layout of the free space, which reaches that much farther than is needed
_SPACING_WHEELBASES = 0.25  # of the stations; about that of the outline's points
_SMOOTHING_S = 0.8  # moving aside by half a metre then takes 0.8 m/s²
_LEAST_SMOOTHING_WHEELBASES = 2.0  # at a crawl, so that the line can be steered
_SMOOTHING_REACH = 2.5  # a bound moves the line by less than a tenth beyond this many smoothing lengths
_SMOOTHED_FOR_MPS = 20  # above the car's speed at most; it gains less than that within the stations
_FARTHEST_EDGE_M = 30.0  # for a full-size car; wider than any road
_FARTHEST_OBSTACLE_WIDTHS = 3.5  # the line moves by a width and a back-off at most, and half a width is the car's own
_MOST_STATIONS = 1200  # some 800 m for a road car; it bounds the cost
_FEWEST_STATIONS = 4  # for two second differences
_MOST_OF_A_LAP = 0.95  # so that the stations do not meet themselves
_SPEEDS_UP_MPS = 2.0  # while a layout lasts, for a full-size car


class _Layout(NamedTuple):
    """The free space, what it was laid out from, and until when it reaches far enough."""

    space: FreeSpace
    smoothing_m: float
    sources: tuple[object, ...]
    until_s: float

    def serves(self, sources: tuple[object, ...], now_s: float) -> bool:
        return now_s < self.until_s and all(new is old for new, old in zip(sources, self.sources, strict=True))


class Lane:
    """Without edges or a map it does nothing."""

    def __init__(self, parameters: Parameters, covariances: CovarianceSources | None) -> None:
        self.edges: Edges | None = None
        self.map: OccupancyMap | None = None
        self.corridor: Corridor | None = None
        self.ceiling: SpeedCeiling | None = None  # where the line bends too much for the path's own speeds
        self.flaws: list[str] = []
        self.margin = Margin(parameters, covariances)
        self._parameters = parameters
        self._layout: _Layout | None = None
        self._due_s = -math.inf
        self._renewed_s = 0.0

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.margin.set_parameters(parameters)

    def set_edges(self, edges: Edges | None) -> None:
        self.edges = edges or None

    def set_map(self, occupancy: OccupancyMap | None) -> None:
        self.map = occupancy

    def due(self, now_s: float) -> bool:
        return now_s >= self._due_s and bool(self.edges or self.map or self.corridor)

    def forget(self) -> None:
        """The car may be anywhere on the path."""
        self._layout = None

    def renew(self, leg: Leg, s_m: float, speed_mps: float, error_m: float, now_s: float) -> None:
        """`error_m` is how far the car is from where it is being steered."""
        elapsed_s = min(now_s - self._renewed_s, _EVERY_S)
        self._renewed_s = now_s
        self._due_s = now_s + _EVERY_S
        if not (self.edges or self.map):
            self.corridor = self.ceiling = self._layout = None
            self.flaws = []
            return
        parameters = self._parameters
        self.margin.note_error(error_m, speed_mps, elapsed_s)
        sources = (self.edges, self.map, leg.path, parameters)
        if not (self._layout and self._layout.serves(sources, now_s)):
            smoothing_m = self._smoothing_m(leg, speed_mps)
            space = self._lay_out(leg, s_m, speed_mps, smoothing_m)
            self._layout = _Layout(space, smoothing_m, sources, until_s=now_s + _LASTS_S)

        space = self._layout.space
        backoff = self.margin.backoff(space, s_m, speed_mps, parameters.map.clearance_m if self.map else 0.0)
        tightest = math.tan(parameters.limits.steering_angle_rad) / leg.path.wheelbase_m
        self.corridor = Corridor(space, backoff, s_m, self._layout.smoothing_m, tightest)
        self.ceiling = line_ceiling(leg.path, leg.profile, leg.pace, space.places_m, self.corridor.line.bends)

    def _smoothing_m(self, leg: Leg, speed_mps: float) -> float:
        """The length over which the line moves aside."""
        top_mps = min(
            float(leg.shape.speeds_mps.max()), self._parameters.limits.speed_mps, speed_mps + _SMOOTHED_FOR_MPS
        )
        return max(_SMOOTHING_S * top_mps, _LEAST_SMOOTHING_WHEELBASES * self._parameters.vehicle.wheelbase_m)

    def _lay_out(self, leg: Leg, s_m: float, speed_mps: float, smoothing_m: float) -> FreeSpace:
        """The dear part."""
        path = leg.path
        vehicle = self._parameters.vehicle
        outline = Outline.of(vehicle)
        spacing_m = _SPACING_WHEELBASES * vehicle.wheelbase_m
        around_m = _SMOOTHING_REACH * smoothing_m + outline.nose_m - outline.tail_m
        places_m = self._places_m(path, s_m, speed_mps, spacing_m, around_m)
        stations = Stations(spacing_m, as_complex(path.points(places_m)), np.exp(1j * path.headings(places_m)))

        sides = Sides.open(len(places_m))
        self.flaws = []
        if self.edges:
            sides, self.flaws = edge_offsets(self.edges, stations, vehicle.size * _FARTHEST_EDGE_M)
        if self.map:
            reading = self._parameters.map
            sides = sides.narrowed(self.map.offsets(stations, _FARTHEST_OBSTACLE_WIDTHS * outline.width_m, reading))
            self.flaws += self.map.flaws(reading)
        if not path.closed:  # what lies beyond the way to drive is nothing to the car
            sides = sides.opened(places_m > path.length_m + outline.longest_arm_m)
        space = FreeSpace(places_m.item(0), stations, sides, outline, leg.direction)
        if space.edges_cross:
            self.flaws.append("the edges cross")
        return space

    def _places_m(self, path: Path, s_m: float, speed_mps: float, spacing_m: float, around_m: float) -> np.ndarray:
        """Of the stations: as far as the solver plans or a wait needs, and `around_m` beyond that at both ends."""
        solver = self._parameters.solver
        soon_mps = speed_mps + self._parameters.vehicle.size * _SPEEDS_UP_MPS
        ahead_m = max(soon_mps * solver.nodes * solver.step_s, soon_mps**2 / (2 * WAITING_MPS2))
        length_m = 2 * around_m + ahead_m
        kept = min(_MOST_STATIONS * spacing_m / length_m, 1.0)
        if path.closed:
            kept = min(kept, _MOST_OF_A_LAP * path.length_m / length_m)
        first = (s_m - kept * around_m) // spacing_m
        return spacing_m * (first + np.arange(max(kept * length_m / spacing_m, _FEWEST_STATIONS)))
