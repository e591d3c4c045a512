"""The shape of a reference: a cubic spline by distance, straight beyond the ends of an open one."""

import cmath
import math
from bisect import bisect
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .reference import MAX_POINTS, SAME_POINT_M
from .spline import spline

# In wheelbases, so that they suit a car of any size:
_CLOSEST_KNOTS = 0.03  # closer points add rounding noise to the heading, and no shape
_GRID = 0.7
_CURVATURE_SPAN = 0.5
_TWIST_SPANS, _ROUNDED_OFF = (2.0, 5.0), 0.04
_FEWEST_CELLS = 4  # of the grid, so that the shortest leg has room to set off and to stop


class Projection(NamedTuple):
    s_m: float  # keeps growing from lap to lap
    left_m: float
    heading_rad: float  # of the path


class Path:
    """A curve by the distance along it."""

    def __init__(self, x: np.ndarray, y: np.ndarray, closed: bool, wheelbase_m: float) -> None:
        points = np.column_stack([x, y])
        if closed:
            points = np.vstack([points, points[0]])
        given_s = _distances(points)
        kept = _spaced(given_s, min(_CLOSEST_KNOTS * wheelbase_m, given_s[-1] / 8))
        knots = given_s if len(kept) == len(points) else _distances(points := points[kept])
        if np.diff(knots).min() <= 0:  # the path doubles back on itself within one knot
            knots = given_s[kept]
        self.closed, self.length_m, self.wheelbase_m = closed, float(knots[-1]), wheelbase_m
        self.point_s = np.interp(given_s, given_s[kept], knots)  # of each given point
        self._spline = spline(knots, points, closed)
        self.knots = np.ascontiguousarray(self._spline.x)
        self.segments = np.ascontiguousarray(self._spline.c.transpose(1, 0, 2)).reshape(len(self.knots) - 1, -1)
        self._knots_view = self.knots.data  # which gives floats far sooner than numpy
        self._piece: tuple[float, float, list[float]] = (0.0, -1.0, [])

        grid_m = min(_GRID * wheelbase_m, self.length_m / _FEWEST_CELLS)
        self.grid_s = _subdivided(self.point_s, max(grid_m, self.length_m / MAX_POINTS))
        self._grid_points, tangents = (self._spline(self.grid_s, order).view(complex)[:, 0] for order in (0, 1))
        self._grid_directions = tangents / (np.abs(tangents) + 1e-18)
        self.grid_curvatures = self.curvatures(self.grid_s)
        self.tightest = float(np.abs(self.grid_curvatures).max())

    def points(self, s_m: np.ndarray) -> np.ndarray:
        return self._spline(s_m)

    def point(self, s_m: float) -> complex:
        return complex(*self._spline(s_m).tolist())

    def headings(self, s_m: np.ndarray) -> np.ndarray:
        tangents = self._spline(s_m, 1)
        return np.arctan2(tangents[:, 1], tangents[:, 0])

    def curvatures(self, s_m: np.ndarray) -> np.ndarray:
        """Averaged over about a car's length, which is all that a car can follow."""
        span_m = _CURVATURE_SPAN * self.wheelbase_m
        after, before = (self._spline(at_m, 1).view(complex)[:, 0] for at_m in (s_m + span_m, s_m - span_m))
        return np.angle(after * before.conj()) / (2 * span_m)

    @cached_property
    def grid_twists(self) -> np.ndarray:
        """How fast a car must change its curvature, per metre, to stay near the path. It may round off the rest."""
        twists, period_m = np.zeros(len(self.grid_s)), self.length_m if self.closed else None
        for span_m in (spans * self.wheelbase_m for spans in _TWIST_SPANS):
            # To spread a change over that length moves the car aside by about the change × length² / 12.
            if 2 * self.tightest > (rounded := 12 * _ROUNDED_OFF * self.wheelbase_m / span_m**2):
                after, before = (
                    np.interp(self.grid_s + by_m, self.grid_s, self.grid_curvatures, period=period_m)
                    for by_m in (span_m / 2, -span_m / 2)
                )
                twists = np.maximum(twists, (np.abs(after - before) - rounded) / span_m)
        if not twists.any():
            return twists
        # The change takes the shortest span at least, and the speed must be kept down over all of it.
        reach_m = _TWIST_SPANS[0] * self.wheelbase_m
        shifted = [
            np.interp(self.grid_s + by * reach_m, self.grid_s, twists, period=period_m)
            for by in (-0.6, -0.3, 0, 0.3, 0.6)
        ]
        return np.max(shifted, axis=0)

    def curvature(self, s_m: float) -> float:
        return float(self.curvatures(np.array([s_m]))[0])

    def project(self, x: float, y: float, near_s_m: float) -> Projection:
        """The foot point next to `near_s_m`, so that another part of the path close by cannot capture it."""
        s_m = near_s_m
        for _ in range(12):
            on_lap_m = s_m % self.length_m if self.closed else s_m
            start_m, end_m, coefficients = self._piece
            if not start_m <= on_lap_m < end_m:
                i = bisect(knots := self._knots_view, on_lap_m, 1, len(knots) - 1) - 1
                self._piece = start_m, _, coefficients = knots[i], knots[i + 1], self.segments[i].tolist()
            x3, y3, x2, y2, x1, y1, x0, y0 = coefficients
            u = on_lap_m - start_m
            dx, dy = x - (((x3 * u + x2) * u + x1) * u + x0), y - (((y3 * u + y2) * u + y1) * u + y0)
            tx, ty = (3 * x3 * u + 2 * x2) * u + x1, (3 * y3 * u + 2 * y2) * u + y1
            pace = math.hypot(tx, ty) + 1e-9
            along_m = (dx * tx + dy * ty) / pace
            s_m += min(max(along_m / max(pace, 0.5), -self.wheelbase_m), self.wheelbase_m)
            if abs(along_m) < 0.005:
                break
        left_m = (dy * tx - dx * ty) / pace
        return Projection(s_m, math.copysign(math.hypot(left_m, along_m), left_m), math.atan2(ty, tx))

    def search(self, x: float, y: float, heading_rad: float, expected_s_m: float) -> tuple[float, float]:
        """Where on the whole path a car with that pose is, and how badly it fits there, in metres.

        Where the path crosses or repeats itself, the heading decides, and then `expected_s_m`.
        """
        starts, chords = self._grid_points[:-1], self._grid_points[1:] - self._grid_points[:-1]
        offsets, start_s = complex(x, y) - starts, self.grid_s[:-1]
        share = ((offsets * chords.conj()).real / (chords.real**2 + chords.imag**2 + 1e-18)).clip(0, 1)
        s_m, misfit_m = start_s + share * (self.grid_s[1:] - start_s), np.abs(offsets - share * chords)
        misfit_m += 2 * self.wheelbase_m * (1 - (self._grid_directions[:-1] * cmath.exp(-1j * heading_rad)).real)
        best = np.argmin(misfit_m + np.minimum(0.01 * np.abs(s_m - expected_s_m), 0.15 * self.wheelbase_m))
        return float(s_m[best]), float(misfit_m[best])


def _distances(points: np.ndarray) -> np.ndarray:
    steps = points[1:] - points[:-1]
    return np.concatenate([[0.0], np.sqrt(steps[:, 0] ** 2 + steps[:, 1] ** 2).cumsum()])


def _spaced(s_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """Indices of the first point, the last, and those between that keep a distance."""
    if (s_m[1:] - s_m[:-1]).min() > spacing_m:
        return np.arange(len(s_m))
    inner = np.flatnonzero(np.diff(np.floor(s_m / spacing_m))) + 1
    inner = inner[np.diff(s_m[inner], prepend=0) > spacing_m / 3]
    return np.concatenate([[0], inner[s_m[inner] < s_m[-1] - spacing_m / 3], [len(s_m) - 1]])


def _subdivided(s_m: np.ndarray, longest_m: float) -> np.ndarray:
    steps_m = s_m[1:] - s_m[:-1]
    if steps_m.min() > SAME_POINT_M and steps_m.max() <= longest_m:
        return s_m
    distinct = s_m[np.append(True, steps_m > SAME_POINT_M / 100)]
    distinct = np.append(distinct[: max(len(distinct) - 1, 1)], s_m[-1])
    places = np.append(0, np.cumsum(np.ceil(np.diff(distinct) / longest_m)))
    return np.interp(np.arange(places[-1] + 1), places, distinct)
