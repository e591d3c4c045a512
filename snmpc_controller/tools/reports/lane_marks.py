"""The outline and the edges beside it along a drive, for the map, in bounded memory."""

import cmath

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.lane.corridor import Corridor
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap, blocking, outermost
from snmpc_controller.controller.types import Measurement
from snmpc_controller.controller.vehicle.outline import Outline

_MOST = 3000
_MOST_CELLS = 30_000  # that a browser still pans smoothly
_AROUND_M = 10.0


class LaneMarks:
    """Points are complex numbers, and NaN breaks a line."""

    def __init__(self, parameters: Parameters) -> None:
        outline = Outline.of(parameters.vehicle)
        tail = outline.tail_m
        nose = outline.nose_m
        side = 0.5j * outline.width_m
        self._corners = np.array([tail + side, nose + side, nose - side, tail - side, tail + side, np.nan])
        self._rows: list[np.ndarray] = []  # the pose, its heading, the two edges and the line
        self.occupancy: OccupancyMap | None = None  # the last
        self._reading = parameters.map
        self._apart_m = (nose - tail) / 4

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, pose: Measurement, corridor: Corridor) -> None:
        place = complex(pose.x, pose.y)
        stations = corridor.space.stations
        sides = corridor.space.sides
        if not cmath.isfinite(place + pose.yaw) or (self._rows and abs(place - self._rows[-1][0]) < self._apart_m):
            return
        at = np.abs(stations.points - place).argmin()
        offsets_m = np.array([sides.left_m[at], sides.right_m[at], corridor.line.shift_m[at]])
        offsets_m[~np.isfinite(offsets_m)] = np.nan
        beside = stations.points[at] + 1j * stations.directions[at] * offsets_m
        self._rows.append(np.array([place, cmath.exp(1j * pose.yaw), *beside]))
        if len(self._rows) > _MOST:
            self._rows = self._rows[::2]
            self._apart_m = 2 * self._apart_m

    def edges(self) -> np.ndarray:
        rows = np.array(self._rows)
        return np.concatenate([rows[:, 2], [np.nan], rows[:, 3]]) + 0j

    def outlines(self) -> np.ndarray:
        rows = np.array(self._rows)
        return (rows[:, :1] + rows[:, 1:2] * self._corners).ravel()

    def line(self) -> np.ndarray:
        return np.array(self._rows)[:, 4]

    def obstacles(self) -> np.ndarray:
        """The borders of the map's obstacles around the drive, thinned evenly."""
        if self.occupancy is None:
            return np.zeros(0, complex)
        centres = self.occupancy.centres(*np.nonzero(outermost(blocking(self.occupancy.cells, self._reading))))
        places = np.array(self._rows)[:, 0]
        near = np.ones(len(centres), bool)
        for cells_m, drive_m in ((centres.real, places.real), (centres.imag, places.imag)):
            near &= (cells_m > drive_m.min() - _AROUND_M) & (cells_m < drive_m.max() + _AROUND_M)
        return centres[near][:: np.count_nonzero(near) // _MOST_CELLS + 1]
