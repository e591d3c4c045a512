"""An occupancy grid, and how far its obstacles lie from a stretch of the path."""

import cmath
import copy
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters.schema import MapReading
from snmpc_controller.controller.reference.lane.stations import Sides, Stations
from snmpc_controller.controller.types import MAX_COORDINATE_M

MOST_CELLS = 25_000_000  # 5,000 by 5,000
_FINEST_M = 0.005  # a finer cell is a mistaken unit
_COARSEST_M = 5.0  # likewise
_STATIONS_AT_ONCE = 24  # the cells around that many are few enough to hold each against each station
_STRIP_SPACINGS = 0.75  # to either side of a station; strips fan out on the outside of a bend
_PROBABLY_OCCUPIED = 65  # map_server's usual threshold
_SAMPLED_CELLS = 250_000  # that are searched for the highest value, in about a millisecond
_OCCUPIED = 100  # as in the message
_INFLATED = 99  # what a costmap writes within a robot's radius of an obstacle


class OccupancyMap:
    """Rows of cells from 0 for free to 100 for occupied, and negative for unknown, as in `nav_msgs/OccupancyGrid`.

    `origin` is the x, y and yaw of the first cell's outer corner. A row runs along the map's own x axis.
    Nothing is worked out for the whole grid, so its size costs no time.
    """

    def __init__(self, grid: ArrayLike, resolution_m: float, origin: Sequence[float]) -> None:
        self.cells = _checked_cells(grid)
        if not _FINEST_M <= resolution_m <= _COARSEST_M:
            allowed = f"{_FINEST_M:g} to {_COARSEST_M:g} m a cell"
            raise InputError(f"the map's resolution is {resolution_m:g}, but must be {allowed}")
        if len(origin) != 3 or not all(abs(each) < MAX_COORDINATE_M for each in origin):
            raise InputError("the map's origin must be three finite numbers: x, y and yaw")
        self.resolution_m = float(resolution_m)
        x, y, yaw = origin
        self.corner = complex(x, y)
        self.yaw = float(yaw)
        self._cell = cmath.rect(self.resolution_m, self.yaw)  # one step along a row
        every = math.ceil(math.sqrt(self.cells.size / _SAMPLED_CELLS))
        self._highest = int(self.cells[::every, ::every].max())

    def moved(self, shift: complex, turn_rad: float) -> "OccupancyMap":
        """Into another frame."""
        turn = cmath.exp(1j * turn_rad)
        moved = copy.copy(self)
        vars(moved).update(corner=shift + turn * self.corner, yaw=self.yaw + turn_rad, _cell=turn * self._cell)
        return moved

    def flaws(self, reading: MapReading) -> list[str]:
        is_costmap = self._highest == _INFLATED
        if _PROBABLY_OCCUPIED <= self._highest < reading.occupied_from and not is_costmap:
            return [f"the map's cells reach only {self._highest}, and map.occupied_from is {reading.occupied_from}"]
        return []

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """As complex numbers."""
        return self.corner + self._cell * (columns + 0.5 + 1j * (rows + 0.5))

    def offsets(self, stations: Stations, farthest_m: float, reading: MapReading) -> Sides:
        """Up to the nearest obstacle on either side of each station, if that is within `farthest_m`."""
        spacing_m, points, directions = stations
        sides = Sides.open(len(points))
        in_cells = (points - self.corner) / self._cell
        # Across the path, a cell reaches this far from its centre.
        turned = directions * (self._cell / self.resolution_m).conjugate()
        half_cell_m = self.resolution_m / 2 * (np.abs(turned.real) + np.abs(turned.imag))
        for first in range(0, len(points), _STATIONS_AT_ONCE):
            part = slice(first, first + _STATIONS_AT_ONCE)
            obstacles = self._obstacles_around(in_cells[part], farthest_m / self.resolution_m, reading)
            if not len(obstacles):
                continue
            local = (obstacles - points[part, None]) * directions[part, None].conj()
            beside = np.abs(local.real) < _STRIP_SPACINGS * spacing_m + half_cell_m[part, None]
            left_m = np.where(beside & (local.imag >= 0), local.imag, math.inf).min(axis=1)
            right_m = np.where(beside & (local.imag <= 0), local.imag, -math.inf).max(axis=1)
            sides.left_m[part] = np.maximum(left_m - half_cell_m[part], 0.0)
            sides.right_m[part] = np.minimum(right_m + half_cell_m[part], 0.0)
        sides.left_m[sides.left_m > farthest_m] = math.inf
        sides.right_m[sides.right_m < -farthest_m] = -math.inf
        return sides.blocked(self._are_blocked(in_cells, reading))

    def _obstacles_around(self, in_cells: np.ndarray, reach: float, reading: MapReading) -> np.ndarray:
        """The centres of the blocked cells that border on a free one."""
        first_row, first_column = (max(math.floor(axis.min() - reach), 0) for axis in (in_cells.imag, in_cells.real))
        end_row, end_column = (max(math.ceil(axis.max() + reach) + 1, 0) for axis in (in_cells.imag, in_cells.real))
        blocked = blocking(self.cells[first_row:end_row, first_column:end_column], reading)
        rows, columns = np.divmod(np.flatnonzero(outermost(blocked)), blocked.shape[1])  # `nonzero` is far slower
        return self.centres(rows + first_row, columns + first_column)

    def _are_blocked(self, in_cells: np.ndarray, reading: MapReading) -> np.ndarray:
        rows = np.floor(in_cells.imag).astype(int)
        columns = np.floor(in_cells.real).astype(int)
        height, width = self.cells.shape
        inside = (rows >= 0) & (columns >= 0) & (rows < height) & (columns < width)
        inside[inside] = blocking(self.cells[rows[inside], columns[inside]], reading)
        return inside


def blocking(cells: np.ndarray, reading: MapReading) -> np.ndarray:
    occupied = cells >= reading.occupied_from
    return occupied if reading.unknown_is_free else occupied | (cells < 0)


def outermost(blocked: np.ndarray) -> np.ndarray:
    """Without the cells whose neighbours are all blocked too."""
    inner = blocked.copy()
    inner[1:] &= blocked[:-1]
    inner[:-1] &= blocked[1:]
    inner[:, 1:] &= blocked[:, :-1]
    inner[:, :-1] &= blocked[:, 1:]
    return blocked & ~inner


def check_size(rows: int, columns: int) -> None:
    if not rows * columns:
        raise InputError("the map is empty")
    if rows * columns > MOST_CELLS:
        raise InputError(f"the map has {columns} by {rows} cells, more than the limit of {MOST_CELLS:,}")


def _checked_cells(grid: ArrayLike) -> np.ndarray:
    """Bytes that cannot change are not copied."""
    try:
        cells = np.asarray(grid)
    except ValueError:
        raise InputError("the map's rows differ in length") from None
    if cells.ndim != 2 or cells.dtype.kind not in "biuf":
        raise InputError(f"the map must be rows of numbers, not {cells.dtype} of shape {cells.shape}")
    check_size(*cells.shape)
    if cells.dtype == np.int8 and not cells.flags.writeable:
        return cells
    if cells.dtype == bool:
        cells = np.where(cells, np.int8(_OCCUPIED), np.int8(0))
    elif not (cells.min() >= -1 and cells.max() <= _OCCUPIED):
        raise InputError(f"the map's cells must be -1 to 100, but are {cells.min():g} to {cells.max():g}")
    elif cells.dtype.kind == "f" and 0 < cells.max() <= 1:
        raise InputError("the map's cells reach only 1: give them in per cent, or as booleans")
    cells = cells.astype(np.int8)
    cells.flags.writeable = False
    return cells
