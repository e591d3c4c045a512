"""Find the car on the reference in each tick, and say what the reference wants of it there."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..vehicle.estimate import Estimate, Motion
from ..vehicle.layout import Car
from ..vehicle.limits import OperatingLimits
from ..vehicle.outline import Outline
from .corridor import Corridor
from .in_time import clock_flaw, in_time
from .itinerary import Itinerary, Pose
from .lane import Covariances, Lane
from .legs import Leg
from .merge import Merge
from .path import Projection
from .profile import Ceilings
from .reference import Reference
from .wanted import Progress, Wanted, by_place, under_a_ceiling

_STEEPEST_MERGE_RAD = 0.5  # beyond it the merge's small-angle shape no longer holds
_AT_THE_CAR_WHEELBASES = 0.05  # a few σ of a localiser
_PLANNING_TAKES_S = 0.15  # a plan that is made ten times a second starts from a pose that is up to this old


class Tracking(NamedTuple):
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


class _Feet(NamedTuple):
    """The car on a path: now, and when a new command takes effect."""

    here: Projection
    ahead: Projection


class Tracker:
    """Keeps the car's place, through replacements of the reference, stops and changes of gear."""

    def __init__(self, parameters: Parameters, covariances: Covariances | None = None) -> None:
        self.itinerary = Itinerary(parameters)
        self.merge = Merge()
        self.lane = Lane(parameters, covariances)
        self._parameters = parameters
        self._s_m = 0.0
        self._speed_mps = 0.0
        self._replaced = False  # since the last tick
        self._rejoin = True  # the car may be anywhere on the reference
        self._stop_m: float | None = None  # kept until the reference changes, so that an overshoot cannot run it
        self._limits = OperatingLimits()
        self._plan_clock_s = 0.0  # to add to our time to get that of a plan in time
        self._time_flaw = ""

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
        """For a car that stands: at the end of a leg, go on to the one in the other gear."""
        if self.itinerary.finish_leg(self._s_m):
            self._s_m = 0.0
            self._rejoin = True

    def locate(
        self, motion: Motion, now_s: float, elapsed_s: float, taken_over: bool = False, callers_s: float | None = None
    ) -> Tracking:
        """A car that is `taken_over` from a driver is searched on the whole reference, and merges from where it is.

        `callers_s` is the time on the clock of a plan in time, where that is not `now_s`.
        """
        last_leg = self.itinerary.leg
        rejoins = self._rejoin or taken_over or motion.jumped
        if last_leg:
            self._s_m += last_leg.direction * motion.current.v_lon * elapsed_s
        on_old_line = None
        if last_leg and not rejoins and (self._replaced or self.lane.due(now_s)):
            on_old_line = self._from_the_line(self._project(last_leg, motion))
        off_the_aim_m = on_old_line.here.left_m - self.merge.offset_m if on_old_line else 0.0

        if self._replaced:
            self._set_plan_clock(now_s, now_s if callers_s is None else callers_s)
        if self._replaced or rejoins:
            self._place(motion.current, taken_over or last_leg is None)
        if self.itinerary.close_end(now_s):
            self._stop_m = None
        on_path = self._project(self.leg, motion)
        self._s_m = on_path.here.s_m
        self._speed_mps = abs(motion.current.v_lon)
        if self._replaced or rejoins or self.lane.due(now_s):
            self.lane.renew(
                self.leg, self._s_m, self._speed_mps, math.hypot(off_the_aim_m, self._slip_m(motion.current)), now_s
            )
        feet = self._from_the_line(on_path)

        path_step_m = 0.0
        if rejoins:
            self.merge.restart(feet.ahead.left_m, 2 * motion.position_sigma_m)
        elif on_old_line:
            path_step_m = self._absorb_new_line(on_old_line, feet, motion.current)
        self._replaced = self._rejoin = False
        wanted = self._wanted(motion, feet, now_s)
        self._advance_merge(motion, feet, wanted, elapsed_s)
        facing_rad = feet.here.heading_rad + (math.pi if self.leg.direction < 0 else 0.0)
        return Tracking(
            lateral_error_m=on_path.here.left_m,
            heading_error_rad=math.remainder(motion.current.yaw - facing_rad, math.tau),
            speed_error_mps=self.leg.direction * motion.current.v_lon - wanted.speed_mps,
            here=feet.here,
            ahead=feet.ahead,
            wanted=wanted,
            leg=self.leg,
            merge=self.merge,
            corridor=self.lane.corridor,
            path_step_m=path_step_m,
            time_flaw=self._time_flaw or self._ran_out(now_s),
        )

    def window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        """Rows of x, y and heading along the path around the car."""
        path = self.leg.path
        s_m = np.linspace(self._s_m - behind_m, self._s_m + ahead_m, points)
        if not path.closed:
            s_m = np.unique(np.clip(s_m, 0, path.length_m))
        return np.column_stack([path.points(s_m), path.headings(s_m)])

    def _set_plan_clock(self, now_s: float, callers_s: float) -> None:
        """Once for each plan, so that a later step of the caller's clock does not move it."""
        reference = self.itinerary.reference
        assert reference
        self._time_flaw = reference.times.flaw
        if reference.times.due_s is not None:
            shift_s, flaw = clock_flaw(reference.times.due_s, not reference.meant_speeds[0], callers_s)
            self._plan_clock_s = callers_s - shift_s - now_s
            self._time_flaw = flaw or self._time_flaw

    def _ran_out(self, now_s: float) -> str:
        shape = self.leg.shape
        has_run_out = shape.is_last and shape.timetable and shape.timetable.has_run_out(now_s + self._plan_clock_s)
        return "the last of them has passed, and no new plan has come" if has_run_out else ""

    def _place(self, car: Estimate, taken_over: bool) -> None:
        self._s_m = self.itinerary.place(Pose(self._pose_point(car), car.yaw, car.v_lon), self._s_m, taken_over)
        self._stop_m = None
        self.lane.forget()
        self._set_policy_stop()  # the distances along the path have a new origin

    def _set_policy_stop(self) -> None:
        if self.itinerary.set_policy_stop(self._s_m + self._limits.stop_within_m):
            self._stop_m = None

    def _slip_m(self, car: Estimate) -> float:
        """How far the rear axle's slip turns the nose from where the corridor takes it to be."""
        vehicle = self._parameters.vehicle
        outline = Outline.of(vehicle)
        slip_rad = math.atan((car.v_lat - vehicle.rear_axle_m * car.yaw_rate) * car.v_lon / (car.v_lon**2 + 1))
        return (outline.nose_m - outline.rear_axle_m) * slip_rad

    def _pose_point(self, car: Estimate) -> complex:
        return complex(car.x, car.y) - cmath.rect(self._parameters.vehicle.pose_behind_m, car.yaw)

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
        pose_step = complex(*motion.step_m) * cmath.exp(-1j * feet.here.heading_rad)
        self.merge.absorb(pose_step.imag, feet.ahead.left_m)
        if self._limits.merge_time_s:
            course_rad = motion.ahead.course_error_rad(feet.ahead.heading_rad, vehicle.pose_behind_m)
            slope = min(max(course_rad, -_STEEPEST_MERGE_RAD), _STEEPEST_MERGE_RAD)
            self.merge.loosen(feet.ahead.left_m, slope, self._limits.merge_time_s)
        self.merge.advance(self.leg.direction * motion.ahead.v_lon, wanted.speed_mps, elapsed_s, vehicle.wheelbase_m)

    def _wanted(self, motion: Motion, feet: _Feet, now_s: float) -> Wanted:
        leg, ahead = self.leg, motion.ahead
        car = Progress(
            here_m=feet.here.s_m,
            speed_mps=leg.direction * motion.current.v_lon,
            ahead_m=feet.ahead.s_m,
            ahead_mps=leg.direction * ahead.v_lon,
            ahead_s=ahead.steering_dead_time_s + ahead.latency_s,
            drive_lag_s=ahead.drive_lag_s + max(ahead.drive_dead_time_s - ahead.steering_dead_time_s, 0.0),
        )
        if self._stop_m is None:
            self._stop_m = leg.profile.next_stop_m(car.here_m)
        restart_m = self.itinerary.restart_m()
        if leg.shape.timetable:
            wanted = in_time(leg, car, now_s + self._plan_clock_s, self._stop_m, restart_m, self._parameters)
        else:
            wanted = by_place(leg, car, self._stop_m, restart_m, self._parameters.vehicle.size)
        if not self.lane.ceiling:
            return wanted
        solver = self._parameters.solver
        return under_a_ceiling(wanted, self.lane.ceiling, car, solver.step_s * np.arange(solver.nodes + 1))
