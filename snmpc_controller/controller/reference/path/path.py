"""The shape of a reference: a cubic spline by distance, straight beyond the ends of an open one."""

import cmath
import math
from bisect import bisect
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.arrays import as_complex, running_total, spaced
from snmpc_controller.controller.reference.path.spline import spline
from snmpc_controller.controller.reference.reference import MAX_POINTS, SAME_POINT_M

# In wheelbases, so that they suit a car of any size. Those with no other reason are tuned on the published tracks.
_CLOSEST_KNOTS = 0.03  # closer points add rounding noise to the heading, and no shape
_GRID = 0.7  # the longest step between the places at which speeds are planned
_CURVATURE_SPAN = 0.5  # to either side; a car cannot follow a shorter feature
_TWIST_SPANS = (2.0, 5.0)  # over which a change of curvature is judged: a kink, and a chicane
_ROUNDED_OFF = 0.04  # by which a car may leave the path to spread such a change
_HEADING_WORTH = 2  # the misfit in a search, for a car that stands across the path
_EXPECTATION_WORTH = 0.15  # the most misfit for lying far from the expected place

_EXPECTATION_PER_M = 0.01  # and that misfit for each metre; it only breaks ties
_TWIST_REACH = (-0.6, -0.3, 0, 0.3, 0.6)  # shares of the shortest span, over which a twist holds the speed down
_FEWEST_CELLS = 4  # of the grid, so that the shortest leg has room to set off and to stop
_FEWEST_KNOTS = 8  # however short the path, so that a short leg keeps its shape
_CLOSEST_SHARE = 1 / 3  # of their spacing, that two kept knots may come to each other
_PROJECTION_STEPS = 12  # of a wheelbase at most, which is more than a car goes in any dead time
_PROJECTED_WITHIN_M = 0.005  # along the path; a tenth of a localiser's noise
_LEAST_PACE = 0.5  # of the spline, which is near 1 except in a knot


class Projection(Record):
    """The foot of a point on the path."""

    s_m: float  # keeps growing from lap to lap
    left_m: float
    heading_rad: float  # of the path


class Match(NamedTuple):
    """Where a car is on the path, and how badly it fits there."""

    s_m: float
    misfit_m: float


class _Piece(Record):
    """One cubic of the spline."""

    start_m: float
    end_m: float
    # The coefficients, in the distance from its start:
    cubic: complex
    square: complex
    linear: complex
    constant: complex

    def point(self, s_m: float) -> complex:
        into_m = s_m - self.start_m
        return ((self.cubic * into_m + self.square) * into_m + self.linear) * into_m + self.constant

    def tangent(self, s_m: float) -> complex:
        into_m = s_m - self.start_m
        return (3 * self.cubic * into_m + 2 * self.square) * into_m + self.linear


class Path:
    """A curve by the distance along it. `point_s` is the place of each given point, and `grid_s` a finer grid."""

    def __init__(self, x: np.ndarray, y: np.ndarray, closed: bool, wheelbase_m: float) -> None:
        points = np.column_stack([x, y])
        if closed:
            points = np.vstack([points, points[0]])
        given_s = _distances(points)
        kept = _spaced(given_s, min(_CLOSEST_KNOTS * wheelbase_m, given_s[-1] / _FEWEST_KNOTS))
        knots = given_s
        if len(kept) < len(points):
            points = points[kept]
            knots = _distances(points)
        if np.diff(knots).min() <= 0:  # the path doubles back on itself within one knot
            knots = given_s[kept]
        self.closed = closed
        self.length_m = float(knots[-1])
        self.wheelbase_m = wheelbase_m
        self.point_s = np.interp(given_s, given_s[kept], knots)

        self._spline = spline(knots, points, closed)
        self.knots = np.ascontiguousarray(self._spline.x)
        self.segments = np.ascontiguousarray(self._spline.c.transpose(1, 0, 2)).reshape(len(self.knots) - 1, -1)
        self._coefficients = self.segments.view(complex)
        self._knots_view = self.knots.data  # which gives floats far sooner than numpy
        self._last_piece = _Piece(math.inf, -math.inf, 0j, 0j, 0j, 0j)

        grid_m = min(_GRID * wheelbase_m, self.length_m / _FEWEST_CELLS)
        self.grid_s = _subdivided(self.point_s, max(grid_m, self.length_m / MAX_POINTS))
        self._grid_points = as_complex(self.points(self.grid_s))
        tangents = self._tangents(self.grid_s)
        self._grid_directions = tangents / (np.abs(tangents) + 1e-18)
        self.grid_curvatures = self.curvatures(self.grid_s)
        self.tightest = float(np.abs(self.grid_curvatures).max())  # of those

    def on_the_lap(self, s_m: Any) -> Any:
        """A place, or an array of them, less the whole laps."""
        return s_m % self.length_m if self.closed else s_m

    def lap_start_m(self, s_m: float) -> float:
        return s_m // self.length_m * self.length_m if self.closed else 0.0

    def points(self, s_m: np.ndarray) -> np.ndarray:
        """Rows of x and y."""
        return self._spline(s_m)

    def point(self, s_m: float) -> complex:
        on_lap_m = self.on_the_lap(s_m)
        return self._piece_at(on_lap_m).point(on_lap_m)

    def headings(self, s_m: np.ndarray) -> np.ndarray:
        tangents = self._tangents(s_m)
        return np.arctan2(tangents.imag, tangents.real)

    def curvatures(self, s_m: np.ndarray) -> np.ndarray:
        """The turn over about a car's length, divided by that length."""
        span_m = _CURVATURE_SPAN * self.wheelbase_m
        turn = self._tangents(s_m + span_m) * self._tangents(s_m - span_m).conj()
        return np.angle(turn) / (2 * span_m)

    def curvature(self, s_m: float) -> float:
        """As `curvatures`, in plain floats."""
        span_m = _CURVATURE_SPAN * self.wheelbase_m
        turn = self._tangent(s_m + span_m) * self._tangent(s_m - span_m).conjugate()
        return cmath.phase(turn) / (2 * span_m)

    @cached_property
    def grid_twists(self) -> np.ndarray:
        """How fast a car must change its curvature, per metre, to stay near the path. It may round off the rest."""
        twists = np.zeros(len(self.grid_s))
        for wheelbases in _TWIST_SPANS:
            span_m = wheelbases * self.wheelbase_m
            # To spread a change over that length moves the car aside by about the change × length² / 12.
            rounded_off = 12 * _ROUNDED_OFF * self.wheelbase_m / span_m**2
            if 2 * self.tightest > rounded_off:
                after = self._shifted(self.grid_curvatures, span_m / 2)
                before = self._shifted(self.grid_curvatures, -span_m / 2)
                twists = np.maximum(twists, (np.abs(after - before) - rounded_off) / span_m)
        if not twists.any():
            return twists
        # The change takes the shortest span at least, and the speed must be kept down over all of it.
        reach_m = min(_TWIST_SPANS) * self.wheelbase_m
        return np.max([self._shifted(twists, share * reach_m) for share in _TWIST_REACH], axis=0)

    def project(self, x: float, y: float, near_s_m: float) -> Projection:
        """The foot point next to `near_s_m`, so that another part of the path close by cannot capture it.

        It steps along the tangent until the point is abeam.
        """
        s_m = near_s_m
        for _ in range(_PROJECTION_STEPS):
            on_lap_m = self.on_the_lap(s_m)
            piece = self._piece_at(on_lap_m)
            tangent = piece.tangent(on_lap_m)
            pace = abs(tangent) + 1e-9
            offset = (complex(x, y) - piece.point(on_lap_m)) * tangent.conjugate() / pace  # along, and to the left
            s_m += within(offset.real / max(pace, _LEAST_PACE), self.wheelbase_m)
            if abs(offset.real) < _PROJECTED_WITHIN_M:
                break
        return Projection(s_m, math.copysign(abs(offset), offset.imag), math.atan2(tangent.imag, tangent.real))

    def search(self, x: float, y: float, heading_rad: float, expected_s_m: float) -> Match:
        """On the whole path. Where it crosses or repeats itself, the heading decides, and then `expected_s_m`."""
        chords = np.diff(self._grid_points)
        offsets = complex(x, y) - self._grid_points[:-1]
        shares = ((offsets * chords.conj()).real / (chords.real**2 + chords.imag**2 + 1e-18)).clip(0, 1)
        places_m = self.grid_s[:-1] + shares * np.diff(self.grid_s)
        heading_cosines = (self._grid_directions[:-1] * cmath.exp(-1j * heading_rad)).real
        misfits_m = np.abs(offsets - shares * chords) + _HEADING_WORTH * self.wheelbase_m * (1 - heading_cosines)
        unexpected_m = _EXPECTATION_PER_M * np.abs(places_m - expected_s_m)
        best = np.argmin(misfits_m + np.minimum(unexpected_m, _EXPECTATION_WORTH * self.wheelbase_m))
        return Match(float(places_m[best]), float(misfits_m[best]))

    def _tangents(self, s_m: np.ndarray) -> np.ndarray:
        return as_complex(self._spline(s_m, nu=1))

    def _tangent(self, s_m: float) -> complex:
        on_lap_m = self.on_the_lap(s_m)
        return self._piece_at(on_lap_m).tangent(on_lap_m)

    def _shifted(self, on_the_grid: np.ndarray, by_m: float) -> np.ndarray:
        """For each place of the grid, the value that far on."""
        return np.interp(self.grid_s + by_m, self.grid_s, on_the_grid, period=self.length_m if self.closed else None)

    def _piece_at(self, on_lap_m: float) -> _Piece:
        if not self._last_piece.start_m <= on_lap_m < self._last_piece.end_m:
            knots = self._knots_view
            index = bisect(knots, on_lap_m, 1, len(knots) - 1) - 1
            self._last_piece = _Piece(knots[index], knots[index + 1], *self._coefficients[index].tolist())
        return self._last_piece


def _distances(points: np.ndarray) -> np.ndarray:
    dx, dy = (points[1:] - points[:-1]).T
    return running_total(np.sqrt(dx**2 + dy**2))


def _spaced(s_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """Indices of the first point, the last, and those between that keep a distance."""
    if np.diff(s_m).min() > spacing_m:
        return np.arange(len(s_m))
    return spaced(s_m, spacing_m, _CLOSEST_SHARE * spacing_m)


def _subdivided(s_m: np.ndarray, longest_m: float) -> np.ndarray:
    """The distinct places, with each longer step cut into equal parts."""
    steps_m = np.diff(s_m)
    if steps_m.min() > SAME_POINT_M and steps_m.max() <= longest_m:
        return s_m
    distinct_m = s_m[np.append(True, steps_m > SAME_POINT_M / 100)]
    distinct_m = np.append(distinct_m[: max(len(distinct_m) - 1, 1)], s_m[-1])  # so that it ends at the very end
    indices = running_total(np.ceil(np.diff(distinct_m) / longest_m))
    return np.interp(np.arange(indices[-1] + 1), indices, distinct_m)
