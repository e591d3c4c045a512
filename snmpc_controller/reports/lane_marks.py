"""The outline and the edges beside it along a drive, for the map, in bounded memory."""

import cmath

import numpy as np

from ..parameters import Parameters
from ..reference.corridor import Corridor
from ..reference.occupancy import OccupancyMap, blocking, outermost
from ..types import Measurement
from ..vehicle.outline import Outline

_MOST = 3000
_MOST_CELLS = 30_000  # that a browser still pans smoothly
_AROUND_M = 10.0


class LaneMarks:
    """Points are complex numbers, and NaN breaks a line."""

    def __init__(self, parameters: Parameters) -> None:
        outline = Outline.of(parameters.vehicle)
        tail, nose, side = outline.tail_m, outline.nose_m, 0.5j * outline.width_m
        self._corners = np.array([tail + side, nose + side, nose - side, tail - side, tail + side, np.nan])
        self._rows: list[np.ndarray] = []  # the pose, its heading, the two edges and the line
        self.occupancy: OccupancyMap | None = None  # the last
        self._reading = parameters.map
        self._apart_m = (nose - tail) / 4

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, pose: Measurement, corridor: Corridor) -> None:
        place, (_, points, directions) = complex(pose.x, pose.y), corridor.stations
        if not cmath.isfinite(place + pose.yaw) or (self._rows and abs(place - self._rows[-1][0]) < self._apart_m):
            return
        at = np.abs(points - place).argmin()
        edges_m = np.where(np.isfinite(corridor.edges_m[:, at]), corridor.edges_m[:, at], np.nan)
        beside = points[at] + 1j * directions[at] * np.append(edges_m, corridor.shift_m[at])
        self._rows.append(np.array([place, cmath.exp(1j * pose.yaw), *beside]))
        if len(self._rows) > _MOST:
            self._rows, self._apart_m = self._rows[::2], 2 * self._apart_m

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
