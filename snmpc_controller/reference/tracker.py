"""Keep the car's place on the reference, through replacements, stops and changes of gear."""

import math
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..vehicle.estimate import Estimate, Motion
from ..vehicle.limits import OperatingLimits
from .corridor import Corridor
from .lane import Lane
from .legs import Leg, shapes, split
from .merge import Merge
from .open_end import OpenEnd
from .path import Path, Projection
from .profile import Pace
from .reference import Line, Reference

_SHARE_FOR_A_LINE = 0.8  # no planner has left room for feedback in its speeds
_WORTH_A_STOP = 0.1  # wheelbases
_WORTH_A_PROFILE = 0.03  # the share by which a ceiling must move; a long lap's profile takes a tick's time


class Tracking(NamedTuple):
    """Errors are of the car now. The rest is where it will be when a new command takes effect.

    The two projections measure from the line that is driven, which an edge may have moved off the path.
    """

    lateral_error_m: float
    heading_error_rad: float
    speed_error_mps: float
    wanted_mps: float  # negative in reverse
    ahead: Projection
    profile_time_s: float
    stop_time_s: float
    to_stop_m: float
    leg: Leg
    merge: Merge
    here: Projection  # of the car now
    corridor: Corridor | None = None


class Tracker:
    """Holds the reference, and finds the car on it each tick."""

    leg: Leg

    def __init__(self, parameters: Parameters) -> None:
        self.merge, self.lane = Merge(), Lane(parameters)
        self.reference: Reference | None = None
        self._parameters = parameters
        self.legs: list[Leg] = []
        self._placed = self._replaced = False
        self._rejoin = True
        self._s_m, self._merge_time_s, self._pace = 0.0, 0.0, Pace(parameters.limits)
        self._stop: tuple[float, float] | None = None  # its place and its time
        self._end, self._stop_within_m = OpenEnd(), math.inf

    def set_parameters(self, parameters: Parameters) -> None:
        self.lane.set_parameters(parameters)
        changed, self._parameters = parameters.limits != self._parameters.limits, parameters
        if changed:
            self._pace = self._pace._replace(limits=parameters.limits)
            self._reprofile(keep_open=True)

    def set_limits(self, limits: OperatingLimits) -> None:
        """The solver keeps the stated lateral limit, so it can still brake in a bend."""
        self._merge_time_s, self._stop_within_m, was = limits.merge_time_s, limits.stop_within_m, self._pace
        ceilings = (limits.speed_mps, limits.bend_mps2, limits.grip_mps2, limits.steering_rate_radps)
        stop_m = self._s_m + limits.stop_within_m
        if ceilings == was[1:5] and stop_m == was.stop_m:
            return
        moved = not math.isclose(stop_m, was.stop_m, abs_tol=_WORTH_A_STOP * self._parameters.vehicle.wheelbase_m)
        if moved or not all(
            math.isclose(*pair, rel_tol=_WORTH_A_PROFILE) for pair in zip(ceilings, was[1:5], strict=True)
        ):
            self._pace = Pace(was.limits, *ceilings, stop_m, was.share)
            self._reprofile(keep_open=True, keep_stop=not moved)

    def prepare(self, reference: Reference) -> None:
        """Fit it ahead of `set_reference`, on any thread."""
        if not ((last := self.reference) and reference.same_as(last)):
            shapes(reference, self._parameters.vehicle.wheelbase_m, self._parameters.limits.speed_mps)

    def set_reference(self, reference: Reference, now_s: float) -> None:
        last = self.reference
        if last is not None and reference.same_as(last):
            return
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        if parts := shapes(reference, wheelbase_m, self._parameters.limits.speed_mps):
            end, end_mps = (reference.x.item(-1), reference.y.item(-1)), abs(reference.speed.item(-1))
            self._end.replaced(parts[-1].path, end, min(end_mps, self._pace.limits.speed_mps), now_s, wheelbase_m)
        bare = isinstance(reference, Line)
        open_ended = now_s < self._end.until_s and not (reference.closed or bare)
        self._pace = self._pace._replace(share=_SHARE_FOR_A_LINE if bare else 1.0)
        direction = self.leg.direction if self._placed else 1.0
        self.legs = split(reference, wheelbase_m, self._pace, open_ended, direction)
        self.reference, self._replaced = reference, True

    def next_leg(self) -> None:
        """At rest at the end of a leg, go on to the one in the other gear."""
        following = self.legs.index(self.leg) + 1
        if following < len(self.legs) and self._s_m > self.leg.path.length_m - self._parameters.vehicle.wheelbase_m:
            self.legs, self._s_m, self._rejoin = self.legs[following:], 0.0, True
            self.leg = self.legs[0]

    def locate(self, motion: Motion, now_s: float, elapsed_s: float, rejoin: bool = False) -> Tracking:
        """To `rejoin` is to search the whole reference again, and merge onto it from wherever the car is."""
        now, ahead = motion.current, motion.ahead
        self._rejoin |= rejoin or motion.jumped
        (x, y), (ahead_x, ahead_y) = self._pose_point(now), self._pose_point(ahead)
        left_before_m, shift_before_m = 0.0, 0.0
        if self._placed:
            self._s_m += self.leg.direction * now.v_lon * elapsed_s
            if self.lane.corridor:
                shift_before_m = self.lane.corridor.shift_at(self._s_m)
            if self._replaced:
                left_before_m = self.leg.path.project(x, y, self._s_m).left_m - shift_before_m
        if moved := self._replaced or self._rejoin:
            self._place(x, y, now)
            self.lane.forget()
            if self._stop_within_m < math.inf:  # the distances along the path have a new origin
                self._pace = self._pace._replace(stop_m=self._s_m + self._stop_within_m)
                self._reprofile(keep_open=True, keep_stop=False)
        if self.leg.open_ended and now_s > self._end.until_s:
            self._reprofile(keep_open=False)

        leg = self.leg
        here = there = leg.path.project(x, y, self._s_m)
        if ahead is not now:
            lead_m = math.copysign(math.hypot(ahead_x - x, ahead_y - y), leg.direction * now.v_lon)
            there = leg.path.project(ahead_x, ahead_y, here.s_m + lead_m)
        lateral_error_m = here.left_m
        if self.lane.edges or self.lane.corridor:
            if renewed := moved or self.lane.due(now_s):
                error_m = 0.0 if self._rejoin else here.left_m - shift_before_m - self.merge.offset_m
                self.lane.renew(leg, here.s_m, abs(now.v_lon), error_m, now_s)
            if corridor := self.lane.corridor:
                here, there = (
                    each._replace(left_m=each.left_m - corridor.shift_at(each.s_m)) for each in (here, there)
                )
            if renewed and not moved:
                self.merge.absorb(here.left_m - lateral_error_m + shift_before_m, there.left_m)
        if self._rejoin:
            self.merge.restart(there.left_m, 2 * motion.position_sigma_m)
        elif moved:
            self.merge.absorb(here.left_m - left_before_m, there.left_m)
        step_x, step_y = motion.step_m
        self.merge.absorb(step_y * math.cos(here.heading_rad) - step_x * math.sin(here.heading_rad), there.left_m)
        if self._merge_time_s:
            course_rad = ahead.course_error_rad(there.heading_rad, self._parameters.vehicle.pose_behind_m)
            self.merge.loosen(there.left_m, min(max(course_rad, -0.5), 0.5), self._merge_time_s)
        time_s, wanted_mps = leg.profile.at(here.s_m)
        self.merge.advance(leg.direction * ahead.v_lon, wanted_mps, elapsed_s, self._parameters.vehicle.wheelbase_m)
        self._s_m, self._replaced, self._rejoin = here.s_m, False, False
        if self._stop is None:  # kept until the reference changes, so that an overshoot cannot run it
            stop_m = leg.profile.next_stop_m(here.s_m)
            self._stop = (stop_m, leg.profile.at(stop_m)[0])

        facing_rad = here.heading_rad + (math.pi if leg.direction < 0 else 0.0)
        return Tracking(
            lateral_error_m,
            math.remainder(now.yaw - facing_rad, math.tau),
            leg.direction * now.v_lon - wanted_mps,
            leg.direction * wanted_mps,
            there,
            time_s if there is here else leg.profile.at(there.s_m)[0],
            self._stop[1],
            self._stop[0] - there.s_m,
            leg,
            self.merge,
            here,
            self.lane.corridor,
        )

    def window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        """Rows of x, y and heading along the path around the car."""
        path, first_m, last_m = self.leg.path, self._s_m - behind_m, self._s_m + ahead_m
        s_m = np.linspace(first_m, last_m, points)
        s_m = s_m if path.closed else np.unique(np.clip(s_m, 0, path.length_m))
        return np.column_stack([path.points(s_m), path.headings(s_m)])

    def _pose_point(self, estimate: Estimate) -> tuple[float, float]:
        behind_m = self._parameters.vehicle.pose_behind_m
        return estimate.x - behind_m * math.cos(estimate.yaw), estimate.y - behind_m * math.sin(estimate.yaw)

    def _place(self, x: float, y: float, now: Estimate) -> None:
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        gear = self.leg.direction if self._placed else self.legs[0].direction if self.legs else 0.0
        if not self.legs:  # a lone stop point has no shape: brake along the last path, or straight on
            if self._placed:
                path = self.leg.path
            else:
                gear = -1.0 if now.v_lon < -1 else 1.0
                reach = np.array([0, gear * wheelbase_m])
                path = Path(x + reach * math.cos(now.yaw), y + reach * math.sin(now.yaw), False, wheelbase_m)
            self.legs = [Leg(path, np.zeros(len(path.point_s) - path.closed), gear, self._pace, False)]
        fits = []
        for leg in self.legs:
            s_m, misfit_m = leg.path.search(x, y, now.yaw + (math.pi if leg.direction < 0 else 0.0), self._s_m)
            fits.append((misfit_m + 0.3 * wheelbase_m * (leg.direction != gear), s_m))
        best = min(range(len(fits)), key=lambda i: fits[i][0])
        self.leg, self._s_m, self._stop, self._placed = self.legs[best], fits[best][1], None, True

    def _reprofile(self, keep_open: bool, keep_stop: bool = True) -> None:
        old = self.legs
        self.legs = [leg.with_pace(self._pace, leg.open_ended and keep_open) for leg in old]
        if self._placed and self.leg in old:
            self.leg = self.legs[old.index(self.leg)]
            kept = keep_open and keep_stop and self._stop
            self._stop = (kept[0], self.leg.profile.at(kept[0])[0]) if kept else None
