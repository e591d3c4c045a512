"""Find the car on the reference in each tick, and say what the reference wants of it there."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.lane.corridor import Corridor
from snmpc_controller.controller.reference.lane.lane import Lane
from snmpc_controller.controller.reference.legs.itinerary import Itinerary, Pose
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.path.path import Projection
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.reference.speed.pace import Ceilings
from snmpc_controller.controller.reference.tracking.in_time import in_time
from snmpc_controller.controller.reference.tracking.merge import Merge
from snmpc_controller.controller.reference.tracking.plan_clock import PlanClock
from snmpc_controller.controller.reference.tracking.wanted import Progress, Wanted, by_place, under_a_ceiling
from snmpc_controller.controller.vehicle.estimate import Estimate, Motion, slip_angle_rad
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.controller.vehicle.limits import OperatingLimits
from snmpc_controller.controller.vehicle.outline import Outline

_NOISE_SIGMAS = 2  # an offset within this many σ of the position is not merged from
_STEEPEST_MERGE_RAD = 0.5  # beyond it the merge's small-angle shape no longer holds
_AT_THE_CAR_WHEELBASES = 0.05  # a few σ of a localiser
_PLANNING_TAKES_S = 0.15  # a plan that is made ten times a second starts from a pose that is up to this old


class Tracking(Record):
    """The car on its reference. The projections measure from the driven line, which an edge may have moved."""

    lateral_error_m: float  # of the car now, from the path itself
    heading_error_rad: float
    speed_error_mps: float
    here: Projection  # of the car now
    ahead: Projection  # of the car when a new command takes effect
    wanted: Wanted
    leg: Leg
    merge: Merge
    corridor: Corridor | None = None
    path_step_m: float = 0.0  # by how much a new path has just changed `off_the_aim_m`
    time_flaw: str = ""  # what is wrong with the plan's times

    @property
    def off_the_aim_m(self) -> float:
        """To the left of where the car is being steered, which is beside the line while it merges."""
        return self.ahead.left_m - self.merge.offset_m


class _Feet(Record):
    """The car on a path: now, and when a new command takes effect."""

    here: Projection
    ahead: Projection


class _OldLine(NamedTuple):
    """The car on the line that it was following, before a new path or corridor may move that."""

    feet: _Feet
    off_the_aim_m: float
    askew_rad: float  # between the way that it travels and the way that it is steered


class Tracker:
    """Keeps the car's place, through replacements of the reference, stops and changes of gear."""

    def __init__(self, parameters: Parameters, lane: Lane | None = None) -> None:
        self.itinerary = Itinerary(parameters)
        self.merge = Merge()
        self.lane = lane or Lane(parameters, covariances=None)
        self._parameters = parameters
        self._s_m = 0.0
        self._speed_mps = 0.0
        self._replaced = False  # since the last tick
        self._rejoin = True  # the car may be anywhere on the reference
        self._stop_m: float | None = None  # kept until the reference changes, so that an overshoot cannot run it
        self._limits = OperatingLimits()
        self._plan_clock = PlanClock()

    @property
    def leg(self) -> Leg:
        assert self.itinerary.leg, "the car has not been located"
        return self.itinerary.leg

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.lane.set_parameters(parameters)
        self.itinerary.set_parameters(parameters)

    def set_limits(self, limits: OperatingLimits, car: Estimate) -> None:
        """Plan the speeds within these. The solver keeps the stated lateral limit, so it can still brake in a bend."""
        self._limits = limits
        ceilings = Ceilings(limits.speed_mps, limits.bend_mps2, limits.grip_mps2, limits.steering_rate_radps)
        if limits.steering_mps2 < math.inf:
            understeer = car.car(Car.of(self._parameters)).understeer_rad_per_mps2()
            ceilings = ceilings._replace(
                gate_mps2=limits.steering_mps2 * car.steering_gain,
                understeer_s2pm2=max(understeer, 0.0) / self._parameters.vehicle.wheelbase_m,
            )
        self.itinerary.set_ceilings(ceilings)
        self._set_policy_stop()

    def set_reference(self, reference: Reference, now_s: float) -> None:
        if self.itinerary.replace(reference, now_s, self._s_m, self._speed_mps):
            self._replaced = True

    def finish_leg(self) -> None:
        """For a car that stands: at the end of a leg, go on to the next."""
        if self.itinerary.finish_leg(self._s_m):
            self._s_m = 0.0
            self._rejoin = True

    def locate(
        self, motion: Motion, now_s: float, elapsed_s: float, taken_over: bool = False, callers_s: float | None = None
    ) -> Tracking:
        """A car that is `taken_over` from a driver is searched on the whole reference, and merges from where it is.

        `callers_s` is the time on the clock of a plan in time, where that is not `now_s`.
        """
        rejoins = self._rejoin or taken_over or motion.jumped
        line_changes = self._replaced or rejoins or self.lane.due(now_s)
        self._reckon(motion.current, elapsed_s)
        old_line = self._on_the_old_line(motion) if line_changes and not rejoins else None
        self._take_up_the_reference(motion.current, now_s, callers_s, rejoins, taken_over)
        on_path = self._find_the_car(motion)
        if line_changes:
            self._renew_the_lane(motion.current, old_line, now_s)
        feet = self._from_the_line(on_path)
        if rejoins:
            self.merge.restart(feet.ahead.left_m, _NOISE_SIGMAS * motion.position_sigma_m)
        path_step_m = self._absorb_new_line(old_line.feet, feet, motion.current) if old_line else 0.0
        self._replaced = self._rejoin = False
        wanted = self._wanted(motion, feet, now_s)
        self._advance_merge(motion, feet, wanted, elapsed_s)

        leg = self.leg
        return Tracking(
            lateral_error_m=on_path.here.left_m,
            heading_error_rad=math.remainder(motion.current.yaw - leg.facing_rad(feet.here.heading_rad), math.tau),
            speed_error_mps=leg.direction * motion.current.v_lon - wanted.speed_mps,
            here=feet.here,
            ahead=feet.ahead,
            wanted=wanted,
            leg=leg,
            merge=self.merge,
            corridor=self.lane.corridor,
            path_step_m=path_step_m,
            time_flaw=self._plan_clock.flaw(leg.shape, now_s),
        )

    def window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        """Rows of x, y and heading along the path around the car."""
        path = self.leg.path
        s_m = np.linspace(self._s_m - behind_m, self._s_m + ahead_m, points)
        if not path.closed:
            s_m = np.unique(np.clip(s_m, 0, path.length_m))
        return np.column_stack([path.points(s_m), path.headings(s_m)])

    def _reckon(self, car: Estimate, elapsed_s: float) -> None:
        """Move the car's place on, as a guess for the projection."""
        if self.itinerary.leg:
            self._s_m += self.itinerary.leg.direction * car.v_lon * elapsed_s

    def _on_the_old_line(self, motion: Motion) -> _OldLine:
        feet = self._from_the_line(self._project(self.leg, motion))
        vehicle = self._parameters.vehicle
        askew_rad = 0.0
        if corridor := self.lane.corridor:
            s_m = feet.here.s_m
            half_m = vehicle.wheelbase_m / 2
            line_slope = (corridor.shift_at(s_m + half_m) - corridor.shift_at(s_m - half_m)) / vehicle.wheelbase_m
            course_rad = motion.current.course_error_rad(feet.here.heading_rad, vehicle.pose_behind_m)
            askew_rad = course_rad - line_slope - self.merge.slope
        return _OldLine(feet, feet.here.left_m - self.merge.offset_m, askew_rad)

    def _take_up_the_reference(
        self, car: Estimate, now_s: float, callers_s: float | None, rejoins: bool, taken_over: bool
    ) -> None:
        """Act on a new one, on a car that may be anywhere, and on an end that has become a stop."""
        if self._replaced:
            assert self.itinerary.reference
            self._plan_clock.set(self.itinerary.reference, now_s, now_s if callers_s is None else callers_s)
        if self._replaced or rejoins:
            self._place(car, taken_over or self.itinerary.leg is None)
        if self.itinerary.close_end(now_s):
            self._stop_m = None

    def _find_the_car(self, motion: Motion) -> _Feet:
        on_path = self._project(self.leg, motion)
        self._s_m = on_path.here.s_m
        self._speed_mps = abs(motion.current.v_lon)
        return on_path

    def _renew_the_lane(self, car: Estimate, old_line: _OldLine | None, now_s: float) -> None:
        """The outline is off by the pose's error. Its nose is also off by that of the course, and by the slip."""
        vehicle = self._parameters.vehicle
        outline = Outline.of(vehicle)
        slip_rad = slip_angle_rad(car.v_lat - vehicle.rear_axle_m * car.yaw_rate, car.v_lon)
        arm_m = outline.nose_m - outline.rear_axle_m
        error_m = abs(arm_m * slip_rad)
        if old_line:
            error_m = math.hypot(error_m, old_line.off_the_aim_m, arm_m * old_line.askew_rad)
        self.lane.renew(self.leg, self._s_m, self._speed_mps, error_m, now_s)

    def _place(self, car: Estimate, taken_over: bool) -> None:
        self._s_m = self.itinerary.place(Pose(self._pose_point(car), car.yaw, car.v_lon), self._s_m, taken_over)
        self._stop_m = None
        self.lane.forget()
        self._set_policy_stop()  # the distances along the path have a new origin

    def _set_policy_stop(self) -> None:
        if self.itinerary.set_policy_stop(self._s_m + self._limits.stop_within_m):
            self._stop_m = None

    def _pose_point(self, car: Estimate) -> complex:
        return car.pose_point(self._parameters.vehicle.pose_behind_m)

    def _project(self, leg: Leg, motion: Motion) -> _Feet:
        point = self._pose_point(motion.current)
        here = leg.path.project(point.real, point.imag, self._s_m)
        if motion.ahead is motion.current:
            return _Feet(here, here)
        ahead_point = self._pose_point(motion.ahead)
        lead_m = math.copysign(abs(ahead_point - point), leg.direction * motion.current.v_lon)
        return _Feet(here, leg.path.project(ahead_point.real, ahead_point.imag, here.s_m + lead_m))

    def _from_the_line(self, on_path: _Feet) -> _Feet:
        corridor = self.lane.corridor
        if corridor is None:
            return on_path
        return _Feet._make(foot._replace(left_m=foot.left_m - corridor.shift_at(foot.s_m)) for foot in on_path)

    def _absorb_new_line(self, before: _Feet, after: _Feet, car: Estimate) -> float:
        """The line has moved under the car. Returns what the merge has not taken of that."""
        off_the_aim_m = before.ahead.left_m - self.merge.offset_m
        self.merge.absorb(after.here.left_m - before.here.left_m, after.ahead.left_m)
        if self._replaced and self._starts_at_the_car(after.here):
            pose_behind_m = self._parameters.vehicle.pose_behind_m
            self.merge.keep_course(
                course_rad=car.course_error_rad(after.here.heading_rad, pose_behind_m),
                crab_rad=car.course_error_rad(car.yaw + car.heading_bias_rad, pose_behind_m),
            )
        return after.ahead.left_m - self.merge.offset_m - off_the_aim_m

    def _starts_at_the_car(self, here: Projection) -> bool:
        near_m = _AT_THE_CAR_WHEELBASES * self._parameters.vehicle.wheelbase_m
        return abs(here.left_m) < near_m and abs(here.s_m) < near_m + _PLANNING_TAKES_S * self._speed_mps

    def _advance_merge(self, motion: Motion, feet: _Feet, wanted: Wanted, elapsed_s: float) -> None:
        vehicle = self._parameters.vehicle
        pose_step = motion.step_m * cmath.exp(-1j * feet.here.heading_rad)
        self.merge.absorb(pose_step.imag, feet.ahead.left_m)
        if self._limits.merge_time_s:
            course_rad = motion.ahead.course_error_rad(feet.ahead.heading_rad, vehicle.pose_behind_m)
            slope = within(course_rad, _STEEPEST_MERGE_RAD)
            self.merge.loosen(feet.ahead.left_m, slope, self._limits.merge_time_s)
        self.merge.advance(self.leg.direction * motion.ahead.v_lon, wanted.speed_mps, elapsed_s, vehicle.wheelbase_m)

    def _wanted(self, motion: Motion, feet: _Feet, now_s: float) -> Wanted:
        leg = self.leg
        ahead = motion.ahead
        car = Progress(
            here_m=feet.here.s_m,
            speed_mps=leg.direction * motion.current.v_lon,
            ahead_m=feet.ahead.s_m,
            ahead_mps=leg.direction * ahead.v_lon,
            ahead_s=ahead.steering_dead_time_s + ahead.latency_s,
            drive_lag_s=ahead.drive_lag_s + max(ahead.drive_dead_time_s - ahead.steering_dead_time_s, 0.0),
        )
        if self._stop_m is None:
            self._stop_m = leg.profile.stops.next_m(car.here_m)
        restart_m = self.itinerary.restart_m()
        if leg.shape.timetable:
            wanted = in_time(leg, car, self._plan_clock.plan_s(now_s), self._stop_m, restart_m, self._parameters)
        else:
            wanted = by_place(leg, car, self._stop_m, restart_m, self._parameters.vehicle.size)
        if not self.lane.ceiling:
            return wanted
        solver = self._parameters.solver
        return under_a_ceiling(wanted, self.lane.ceiling, car, solver.step_s * np.arange(solver.nodes + 1))
