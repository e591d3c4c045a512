"""Bound the distance that is ordered unseen, the speed, the overrun of a stop, and the length of a controlled stop."""

import math
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.safety.envelope.odometer import WINDOW_S, Odometer
from snmpc_controller.controller.safety.envelope.route import Outlook, Route
from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.types import Command
from snmpc_controller.controller.vehicle.bound import FREE, Bound
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal, braking_left_mps2

UNSEEN = "envelope: unseen distance"
TOP_SPEED = "envelope: top speed"
OVERRUN = "envelope: next stop"
SLOW_STOP = "envelope: slow stop"

# Each of these is set inside its promise. Distances and speeds are for a full-size car.
_MOST_UNSEEN_M = 7.5  # so that a drive which is a quarter stronger than told stays within 10 m
_OVER_THE_TOP_MPS = 2.0  # the promise is 3
_PAST_THE_STOP_M = 0.5  # the promise is 3
_SLOWEST_STOP_MPS2 = 1.6  # the promise is 1.5
_STOP_BEGINS_S = 2.0  # the promise is 3
_ASSUMED_BRAKING_MPS2 = 2.0  # that the promise on overrun takes any road to give

_FIRM_MPS2 = 3.0  # the default of a controlled stop
_BLIND_AFTER_S = 0.3 + 2 * WINDOW_S  # the default timeout of the odometry, and the time to notice
_DEAD_TIME_S = 0.2  # of a usual car's brakes
_EASES_S = 0.5  # in which an excess of speed is shed
_END_STAYS_S = 2.0  # the last point is a stop once it has stayed this long: longer than any planner's period
# A car is faster than its reference beyond this factor and this margin.
_FASTER_BY = 1.1  # ordinary tracking stays within half of it
_FASTER_BY_MPS = 1.0  # likewise
_BRAKING_RESERVE = 1.2  # for brakes that are weaker than told


class _End(NamedTuple):
    """The reference's last point."""

    point: complex
    since_s: float


class Envelope:
    """No parameter loosens it, apart from the stated limits of the car and the place of its antenna."""

    def __init__(self, parameters: Parameters) -> None:
        self.odometer = Odometer(obeys_speed=parameters.actuators.follow == "speed")
        self.has_given_up = False  # it has ordered all the distance that it may without seeing the car move
        self._now_s = 0.0
        self._direction = 1.0
        self._reference: Reference | None = None
        self._route: Route | None = None  # of that reference, once it is needed
        self._end = _End(complex(math.nan), 0.0)
        self._outlook: Outlook | None = None  # from the odometer's position
        self._stopping_s = 0.0  # how long a controlled stop has lasted
        self._stop_from_mps = 0.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._limits = parameters.limits
        self._size = parameters.vehicle.size
        self._wheelbase_m = parameters.vehicle.wheelbase_m
        self._pose_ahead_m = parameters.sensors.pose_ahead_m
        self._longitudinal = Longitudinal(parameters)
        self.firm_mps2 = min(_FIRM_MPS2, *parameters.limits.everyday.brake_mps2)

    def set_reference(self, reference: Reference) -> None:
        if self._reference is not None and reference.same_as(self._reference):
            return
        self._reference = reference
        self._route = self._outlook = None
        end = reference.points.item(-1)
        has_stayed = abs(end - self._end.point) < self._wheelbase_m / 2
        if not has_stayed:
            self._end = _End(end, self._now_s)

    def reset(self) -> None:
        """Somebody else has taken over."""
        self.odometer.reset()
        self.has_given_up = False

    def observe(self, raw: Sample) -> None:
        before = self.odometer.position
        self.odometer.observe(raw)
        if self.odometer.position != before:
            self._outlook = None
        if self.odometer.is_confirmed:
            self.has_given_up = False

    def advance(self, received: Command, direction: float, now_s: float, tick_s: float) -> None:
        """By what the car was sent in the last tick."""
        self.odometer.advance(received, direction, tick_s)
        self._now_s = now_s
        if direction != self._direction:
            self._direction = direction
            self._outlook = None

    def driving(self) -> Bound:
        """The bound for a tick in which the car follows its reference."""
        self._stopping_s = 0.0
        return min(self._unseen(), self._top_speed(), self._overrun())

    def stopping(self, tick_s: float) -> Bound:
        """A controlled stop keeps to a line in time, and the commanded speed falls whatever the car does."""
        odometer = self.odometer
        if not self._stopping_s:
            self._stop_from_mps = odometer.speed_mps
        self._stopping_s += tick_s
        slowest_mps2 = min(_SLOWEST_STOP_MPS2, self.firm_mps2)
        due_mps = max(self._stop_from_mps - slowest_mps2 * (self._stopping_s - _STOP_BEGINS_S), 0.0)
        braking_mps2 = slowest_mps2 + (odometer.speed_mps - due_mps) / _EASES_S
        if self.has_given_up:  # the filter may take a car that it cannot see for one on a hill
            braking_mps2 = max(braking_mps2, self.firm_mps2)
        commanded_mps = max(odometer.commanded_mps - slowest_mps2 * tick_s, 0.0)
        return Bound(-min(braking_mps2, max(self._limits.everyday.brake_mps2)), SLOW_STOP, commanded_mps)

    def standing(self) -> None:
        """For a tick that needs no bound."""
        self._stopping_s = 0.0

    def stopping_distance_m(self, braking_mps2: float) -> float:
        """If the command began to fall now, as fast as the everyday limit on jerk allows."""
        jerk_mps3 = -self._limits.jerk_min_mps3
        pulling_mps2 = max(self.odometer.acceleration_mps2, 0.0)
        lacking_mps2 = clamp(braking_mps2 + self.odometer.acceleration_mps2, 0.0, braking_mps2)
        peak_mps = self.odometer.speed_mps + pulling_mps2**2 / (2 * jerk_mps3)
        lost_s = (pulling_mps2 + lacking_mps2 / 2) / jerk_mps3
        return peak_mps * lost_s + peak_mps**2 / (2 * braking_mps2)

    def _unseen(self) -> Bound:
        """While the odometry shows motion, a second's distance may be under way unseen."""
        odometer = self.odometer
        is_blind = self._now_s - odometer.moved_s > _BLIND_AFTER_S
        further_m = self.stopping_distance_m(self.firm_mps2) if is_blind else -odometer.speed_mps
        if odometer.unseen_m + further_m > self._size * _MOST_UNSEEN_M:
            self.has_given_up = True
        return Bound(-self.firm_mps2, UNSEEN, speed_mps=0.0) if self.has_given_up else FREE

    def _top_speed(self) -> Bound:
        top_mps = min(self._current_route().top_mps, self._limits.speed_mps)
        spare_mps = top_mps + math.sqrt(self._size) * _OVER_THE_TOP_MPS - self.odometer.speed_mps
        return Bound(max(spare_mps / _EASES_S, -self.firm_mps2), TOP_SPEED)

    def _overrun(self) -> Bound:
        """Brake when the everyday limit only just stops the car, and sooner for a car that outruns its reference."""
        odometer = self.odometer
        outlook = self._current_outlook()
        if outlook.to_stop_m == math.inf:
            return FREE
        speed_mps = odometer.speed_mps
        # The position is of the last window, and what was ordered since then is not in it.
        room_m = outlook.to_stop_m + self._size * _PAST_THE_STOP_M - odometer.unseen_m
        everyday_mps2 = self._longitudinal.ellipse(speed_mps).brake_mps2
        outruns = speed_mps > _FASTER_BY * outlook.speed_mps + _FASTER_BY_MPS
        counted_on_mps2 = min(_ASSUMED_BRAKING_MPS2, everyday_mps2) if outruns else everyday_mps2
        is_braking = odometer.acceleration_mps2 <= -counted_on_mps2 / 2
        dead_time_m = 0.0 if is_braking else _DEAD_TIME_S * speed_mps
        if self.stopping_distance_m(counted_on_mps2) + dead_time_m < room_m:
            return FREE
        needed_mps2 = speed_mps**2 / (2 * max(room_m, self._size * _PAST_THE_STOP_M)) + odometer.downhill_mps2
        lateral_mps2 = speed_mps**2 * outlook.curvature
        available_mps2 = self._longitudinal.braking(needed_mps2, speed_mps, lateral_mps2).available_mps2
        everyday_left_mps2 = braking_left_mps2(self._longitudinal.ellipse(speed_mps), lateral_mps2)
        braking_mps2 = max(min(_BRAKING_RESERVE * needed_mps2, available_mps2), everyday_left_mps2)
        return Bound(-braking_mps2, OVERRUN, is_urgent=braking_mps2 > everyday_mps2)

    def _current_route(self) -> Route:
        if self._route is None:
            assert self._reference, "it drives only with a reference"
            self._route = Route(self._reference, self._size)
        return self._route

    def _current_outlook(self) -> Outlook:
        if self._outlook is None:
            end_stays = self._now_s - self._end.since_s > _END_STAYS_S
            span_m = max(2 * self._wheelbase_m, _EASES_S * self.odometer.speed_mps)
            route = self._current_route()
            leads_m = self._direction * self._pose_ahead_m
            self._outlook = route.outlook(self.odometer.position, self._direction, end_stays, span_m, leads_m)
        return self._outlook
