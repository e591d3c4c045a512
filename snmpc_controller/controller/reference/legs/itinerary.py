"""The legs of the reference that are still to drive, and which of them the car is on."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.arrays import as_complex
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.legs.open_end import OpenEnd
from snmpc_controller.controller.reference.legs.shapes import (
    LeadIn,
    Shape,
    extent_m,
    gear_of,
    laid_on,
    led_in_shapes,
    parts,
    shapes,
)
from snmpc_controller.controller.reference.legs.steadying import Steadying
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Line, Reference
from snmpc_controller.controller.reference.speed.pace import Ceilings, Pace

_SHARE_FOR_A_LINE = 0.8  # of the limits, since no planner has left room for feedback in its speeds
_WORTH_A_PROFILE = 0.03  # the share by which a ceiling must move; a long lap's profile takes a tick's time
_WORTH_A_STOP_WHEELBASES = 0.1  # likewise, for the place of the fault policy's stop
_FITS_AS_WELL_WHEELBASES = 0.5  # legs overlap near a change of gear, and the car tracks them to less than this
_SAME_END_WHEELBASES = 0.2  # a renewed plan moves the end of a leg by up to a point's spacing
_SAME_PATH_WHEELBASES = 0.05  # the scatter of a learnt planner's points
_MOVING_MPS = 0.3  # above any localiser's noise at rest
_SHORTEST_MOVE_M = 0.1  # a full-size car stops about this near a point, so less is not worth setting off for


class Pose(NamedTuple):
    """The car, at the point that the path refers to."""

    point: complex
    yaw: float
    v_lon: float


class _Finished(NamedTuple):
    """The leg that was driven to its end last, so that a renewed plan that still has it does not repeat it."""

    direction: float
    end: complex

    def missed_by_m(self, leg: Leg) -> float:
        return abs(_end(leg) - self.end) if leg.direction == self.direction else math.inf


class Itinerary:
    """Holds the reference as legs, through replacements and changes of the limits."""

    def __init__(self, parameters: Parameters) -> None:
        self.reference: Reference | None = None
        self.legs: list[Leg] = []  # of the reference, from the first that is not finished
        self.leg: Leg | None = None  # that the car was last placed on
        self._done: list[Leg] = []  # the finished ones, to which a driver may take the car back
        self._parameters = parameters
        self._pace = Pace(parameters.limits, parameters.vehicle.size)
        self._open_end = OpenEnd()
        self._steadying = Steadying()
        self._finished: _Finished | None = None
        self._driven_direction = 0.0  # of the last leg on which the car came to its stop
        self._has_shape = True

    def set_parameters(self, parameters: Parameters) -> None:
        changed = parameters.limits != self._parameters.limits
        self._parameters = parameters
        if changed:
            self._set_pace(self._pace._replace(limits=parameters.limits))

    def set_ceilings(self, ceilings: Ceilings) -> None:
        if ceilings == self._pace.ceilings:
            return
        pairs = zip(ceilings, self._pace.ceilings, strict=True)
        if not all(math.isclose(new, old, rel_tol=_WORTH_A_PROFILE) for new, old in pairs):
            self._set_pace(self._pace._replace(ceilings=ceilings))

    def set_policy_stop(self, stop_m: float) -> bool:
        """Whether it has moved."""
        tolerance_m = _WORTH_A_STOP_WHEELBASES * self._parameters.vehicle.wheelbase_m
        moved = not math.isclose(stop_m, self._pace.stop_m, abs_tol=tolerance_m)
        if moved:
            self._set_pace(self._pace._replace(stop_m=stop_m))
        return moved

    def close_end(self, now_s: float) -> bool:
        """Make a stop of an open end that no longer moves on. Whether it did."""
        overdue = self.legs[-1].open_ended and now_s > self._open_end.until_s
        if overdue:
            self._set_pace(self._pace, keep_open=False)
        return overdue

    def prepare(self, reference: Reference) -> None:
        """Fit it ahead of `replace`, on any thread."""
        if not self._is_current(reference):
            self._shapes(reference)

    def replace(self, reference: Reference, now_s: float, s_m: float, speed_mps: float) -> bool:
        """Whether it differs from the one in force. `s_m` is the car's place on `leg`."""
        if self._is_current(reference):
            return False
        is_line = isinstance(reference, Line)
        if reference.times.due_s is not None:
            found = self._timed_shapes(reference, s_m)
            self._open_end.replaced_in_time(now_s)
        else:
            found = self._shapes(reference)
            if found:
                end_mps = min(abs(reference.speed.item(-1)), self._pace.limits.speed_mps)
                self._open_end.replaced(found[-1].path, reference.points.item(-1), end_mps, now_s)
        if self.leg and len(found) == 1 and found[0].gear == self.leg.direction:
            found = [self._steadying.steadied(found[0], self.leg.path, s_m, speed_mps, now_s)]
        else:
            self._steadying.forget()
        self._pace = self._pace._replace(share=_SHARE_FOR_A_LINE if is_line else 1.0)
        is_open = now_s < self._open_end.until_s and not (reference.closed or is_line)
        self.legs = self._unfinished([self._leg(shape, is_open and shape.is_last) for shape in found])
        self._done = []
        self.reference = reference
        self._has_shape = bool(found)
        return True

    def place(self, pose: Pose, expected_s_m: float, taken_over: bool) -> float:
        """Put the car on the first leg that it fits, and return its place there.

        A car that is `taken_over` from a driver may be anywhere, so the way that it moves counts too.
        """
        if not self._has_shape:
            self.legs = [self._borrowed_leg(pose, expected_s_m, keep_path=not taken_over)]
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        places_m = []
        misfits_m = []
        candidates = self.legs + self._done if taken_over else self.legs
        for leg in candidates:
            heading_rad = leg.facing_rad(pose.yaw)
            s_m, misfit_m = leg.path.search(pose.point.real, pose.point.imag, heading_rad, expected_s_m)
            against_the_motion = taken_over and leg.direction * pose.v_lon < -_MOVING_MPS
            places_m.append(s_m)
            misfits_m.append(misfit_m + wheelbase_m if against_the_motion else misfit_m)
        good_enough_m = min(misfits_m) + _FITS_AS_WELL_WHEELBASES * wheelbase_m
        chosen = next(index for index, misfit_m in enumerate(misfits_m) if misfit_m <= good_enough_m)
        self.leg = candidates[chosen]
        if self.leg in self._done:
            self.legs = self._done + self.legs
            self._done = []
            self._set_pace(self._pace)
        if taken_over:
            self._finished = None
        return places_m[chosen]

    def restart_m(self) -> float:
        """The shortest way to a stop that is worth setting off for. In a manoeuvre, a short leg must be driven too."""
        leg = self._current()
        usual_m = self._parameters.supervisor.restart_distance_m
        if leg.shape.is_last and leg.direction == self._driven_direction:
            return usual_m
        return min(usual_m, max(leg.path.length_m / 2, self._parameters.vehicle.size * _SHORTEST_MOVE_M))

    def finish_leg(self, s_m: float) -> bool:
        """For a car that stands there: go on to the next leg if this one is done. Whether it did."""
        leg = self._current()
        if leg.path.closed or leg.end_m - s_m > self.restart_m():
            return False
        self._driven_direction = leg.direction
        next_index = self.legs.index(leg) + 1
        following = self.legs[next_index:]
        self._finished = _Finished(leg.direction, _end(leg)) if following else None
        if following:
            self._done += self.legs[:next_index]
            self.legs = following
        return bool(following)

    def _current(self) -> Leg:
        assert self.leg, "the car has not been placed"
        return self.leg

    def _is_current(self, reference: Reference) -> bool:
        return self.reference is not None and reference.same_as(self.reference)

    def _shapes(self, reference: Reference) -> list[Shape]:
        return shapes(reference, self._parameters.vehicle.wheelbase_m, self._parameters.limits.speed_mps)

    def _leg(self, shape: Shape, open_ended: bool = False, direction: float = 0.0) -> Leg:
        """Where all speeds are zero, the gear stays."""
        direction = shape.gear or direction or (self.leg.direction if self.leg else 1.0)
        return Leg(shape, direction, self._pace, open_ended)

    def _unfinished(self, legs: list[Leg]) -> list[Leg]:
        """A renewed plan, from after the leg that was finished last, if it still has that one."""
        finished = self._finished
        if finished and len(legs) > 1:
            misses_m = [finished.missed_by_m(leg) for leg in legs[:-1]]
            match = misses_m.index(min(misses_m))
            rest = legs[match + 1 :]
            is_the_same = misses_m[match] < _SAME_END_WHEELBASES * self._parameters.vehicle.wheelbase_m
            is_behind_the_car = match == 0 or len(rest) >= len(self.legs)  # and no later one that ends there too
            if is_the_same and is_behind_the_car:
                return rest
        self._finished = None
        return legs

    def _timed_shapes(self, reference: Reference, s_m: float) -> list[Shape]:
        """A plan in time has no points behind the place that is due now, and few where it is about to wait."""
        leg = self.leg
        first_part = parts(reference)[0]
        if leg is None or leg.direction * gear_of(reference.meant_speeds[first_part]) < 0:
            return self._shapes(reference)
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        first = reference.points.item(0)
        last = reference.points.item(-1)
        start = leg.path.project(first.real, first.imag, s_m + abs(first - leg.path.point(s_m)))
        if not len(reference.cusps()) and extent_m(reference.points) < wheelbase_m:
            end = leg.path.project(last.real, last.imag, start.s_m)
            if max(abs(start.left_m), abs(end.left_m)) < _SAME_PATH_WHEELBASES * wheelbase_m:
                return []  # the last path shows the way better than so short a plan
        is_late = start.s_m - s_m > wheelbase_m and abs(start.left_m) < _FITS_AS_WELL_WHEELBASES * wheelbase_m
        if not is_late:
            return self._shapes(reference)
        lead_in = _lead_in(leg, s_m - wheelbase_m, start.s_m - wheelbase_m / 2)
        return led_in_shapes(reference, wheelbase_m, self._parameters.limits.speed_mps, lead_in)

    def _borrowed_leg(self, pose: Pose, s_m: float, keep_path: bool) -> Leg:
        """For a reference that has no direction of its own: along the last path, or else straight on."""
        reference = self.reference
        last = self.leg
        assert reference
        gear = gear_of(reference.meant_speeds)
        if last and keep_path and last.direction * gear >= 0:
            path = last.path
            direction = last.direction
        else:
            direction = gear or (-1.0 if pose.v_lon < -_MOVING_MPS else 1.0)
            path = _straight_on(pose, direction, self._parameters.vehicle.wheelbase_m)
            s_m = 0.0
        if reference.times.due_s is None:
            return self._leg(Shape(path, np.zeros(len(path.grid_s)), gear=0.0), direction=direction)
        first = reference.points.item(0)
        start = path.project(first.real, first.imag, s_m + abs(first - path.point(s_m)))
        places_m = start.s_m + ((reference.points - first) * cmath.exp(-1j * start.heading_rad)).real
        shape = laid_on(path, reference, places_m)
        if last and path is last.path:  # a late car still has some of it to drive
            shape = shape._replace(speeds_mps=np.maximum(shape.speeds_mps, last.shape.speeds_mps))
        else:  # no plan has shown a way to the first point
            shape = laid_on(path, reference, places_m - max(start.s_m, 0.0))
        return self._leg(shape, open_ended=True, direction=direction)

    def _set_pace(self, pace: Pace, keep_open: bool = True) -> None:
        self._pace = pace
        old = self.legs
        self.legs = [leg.with_pace(pace, leg.open_ended and keep_open) for leg in old]
        if self.leg in old:
            self.leg = self.legs[old.index(self.leg)]


def _end(leg: Leg) -> complex:
    return leg.path.point(leg.end_m)


def _straight_on(pose: Pose, direction: float, wheelbase_m: float) -> Path:
    points = pose.point + np.array([0.0, direction * wheelbase_m]) * cmath.exp(1j * pose.yaw)
    return Path(points.real, points.imag, False, wheelbase_m)


def _lead_in(leg: Leg, from_m: float, to_m: float) -> LeadIn:
    """Two points for each wheelbase."""
    places_m = np.linspace(from_m, to_m, math.ceil(2 * (to_m - from_m) / leg.path.wheelbase_m) + 1)
    points = as_complex(leg.path.points(places_m))
    return LeadIn(points, np.interp(places_m, leg.path.grid_s, leg.shape.speeds_mps))
