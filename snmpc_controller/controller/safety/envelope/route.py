"""What the reference's own points say at a position: the speed, the bend, and the way to the next stop."""

import cmath
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.reference.reference import SAME_POINT_M, Reference

_AS_NEAR_M = 0.5  # where the route passes a place twice, the car may be on either pass
_STOP_HOLDS_M = 0.4  # beyond its last point; less than in the speed profile, so that the two never disagree


class Outlook(NamedTuple):
    to_stop_m: float = math.inf
    speed_mps: float = math.inf
    curvature: float = 0.0  # without its sign


class _Stops(NamedTuple):
    """The places at which each stop begins, and at which it no longer holds."""

    begins_m: np.ndarray
    releases_m: np.ndarray


_NO_STOPS = _Stops(np.zeros(0), np.zeros(0))


class Route:
    """The polyline through the points. It keeps no place, so no earlier tick can mislead it."""

    def __init__(self, reference: Reference, size: float) -> None:
        points = reference.points
        speeds_mps = reference.meant_speeds
        if reference.closed or len(points) == 1:
            points = np.append(points, points[0])
            speeds_mps = np.append(speeds_mps, speeds_mps[0])
        self.top_mps = float(np.abs(speeds_mps).max())
        self._size = size
        self._points = points
        self._speeds_mps = speeds_mps
        self._is_closed = reference.closed
        self._is_timed = reference.times.due_s is not None
        self._standstills = [] if reference.closed else reference.standstills
        self._stops: dict[tuple[float, bool], _Stops | None] = {}  # what `_find_stops` has answered

    # A planner's window with no stop in it never needs these.

    @cached_property
    def _steps(self) -> np.ndarray:
        return self._points[1:] - self._points[:-1]

    @cached_property
    def _lengths_m(self) -> np.ndarray:
        return np.abs(self._steps)

    @cached_property
    def _places_m(self) -> np.ndarray:
        return np.append(0.0, np.cumsum(self._lengths_m))

    def outlook(
        self, position: complex, direction: float, ends_in_a_stop: bool, span_m: float, leads_m: float = 0.0
    ) -> Outlook:
        """Of the passes near that position in that gear, the one with the most room. A bend is taken over `span_m`.

        The position, such as an antenna's, is `leads_m` further along than the point that the reference is for.
        """
        asked = (direction, ends_in_a_stop)
        if asked not in self._stops:
            self._stops[asked] = self._find_stops(direction, ends_in_a_stop)
        stops = self._stops[asked]
        if stops is None:
            place_m = self._places_near(position, 0.0).item(0)
            return Outlook(to_stop_m=0.0, speed_mps=0.0, curvature=self._curvature(place_m, span_m))
        begins_m, releases_m = stops
        if not len(begins_m):
            return Outlook()
        places_m = self._places_near(position, direction) - leads_m
        next_stops = np.searchsorted(releases_m, places_m)
        after_the_last_m = begins_m[0] + self._places_m[-1] if self._is_closed else math.inf
        rooms_m = np.append(begins_m, after_the_last_m)[next_stops] - places_m
        best = int(rooms_m.argmax())
        place_m = places_m.item(best)
        speed_mps = math.sqrt(np.interp(place_m, self._places_m, self._speeds_mps**2))
        return Outlook(rooms_m.item(best), speed_mps, self._curvature(place_m, span_m))

    def _find_stops(self, direction: float, ends_in_a_stop: bool) -> _Stops | None:
        """None where nothing is driven in that gear. Zeros at the start and the waits of a plan are no stops."""
        in_gear = direction * self._speeds_mps > 0
        if not in_gear.any():
            return None
        if in_gear.all() and not ends_in_a_stop:
            return _NO_STOPS
        stood = np.zeros(len(in_gear), bool)
        for standstill in self._standstills:
            stood[standstill] = True
        last_driven = np.flatnonzero(in_gear[:-1] & ~in_gear[1:])
        driven_again = np.flatnonzero(~in_gear[:-1] & in_gear[1:])
        begins_m = self._places_m[last_driven + 1]
        changes_gear = self._speeds_mps.min() < 0 < self._speeds_mps.max()
        sets_off_there = changes_gear | stood[driven_again]
        holds_m = self._size * np.where(sets_off_there, -_AS_NEAR_M, _STOP_HOLDS_M)
        resumes_m = np.append(self._places_m[driven_again] + holds_m, math.inf)
        releases_m = resumes_m[np.searchsorted(driven_again, last_driven)]
        if self._is_timed:
            is_final = releases_m == math.inf
            return _Stops(begins_m[is_final], releases_m[is_final])
        if ends_in_a_stop and in_gear[-1] and not self._is_closed:
            return _Stops(np.append(begins_m, self._places_m[-1]), np.append(releases_m, math.inf))
        return _Stops(begins_m, releases_m)

    def _places_near(self, position: complex, direction: float) -> np.ndarray:
        """The feet of the position on the nearest steps that are not driven in the other gear."""
        offsets = position - self._points[:-1]
        along_m = (offsets * self._steps.conj()).real / np.maximum(self._lengths_m, SAME_POINT_M)
        shares = along_m.clip(0.0, self._lengths_m) / np.maximum(self._lengths_m, SAME_POINT_M)
        distances_m = np.abs(offsets - shares * self._steps)
        distances_m[direction * self._speeds_mps[1:] < 0] = math.inf
        near = distances_m <= distances_m.min() + self._size * _AS_NEAR_M
        return self._places_m[:-1][near] + along_m[near]

    def _curvature(self, place_m: float, span_m: float) -> float:
        places_m = np.clip(place_m + np.array([0.0, span_m, 2 * span_m]), 0.0, self._places_m[-1])
        first, middle, last = np.interp(places_m, self._places_m, self._points).tolist()
        if abs(last - middle) < span_m / 2:
            return 0.0
        return abs(cmath.phase((last - middle) * (middle - first).conjugate())) / span_m
