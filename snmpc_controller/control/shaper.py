"""From the control law's demand to the command, in each of the supervisor's states."""

import math

from ..estimation.clock import Clock
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..safety.envelope import Envelope
from ..types import Command, State
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Estimate, Motion
from ..vehicle.layout import Conditions, Input
from ..vehicle.limits import OperatingLimits
from ..vehicle.longitudinal import START_REQUEST_MPS, Longitudinal
from .control_law import Demand

_SPEED_LEADS_S = 0.45  # the middle of the 0.2 to 0.8 s in which cars that obey a speed reach it
_WINDS_UP_MPS = 1.0  # more than the dead band of a model car's motor controller
_CEILING_S = 0.5  # in which a speed above its ceiling is shed
_SETS_OFF_WHEELBASES = 0.2  # a profile that starts from rest has a speed this far on


class CommandShaper:
    """Keeps the stated limits, the operating limits and, last of all, the envelope."""

    def __init__(self, parameters: Parameters, actuators: Actuators, envelope: Envelope, clock: Clock) -> None:
        self.handing_over = False
        self._actuators, self._envelope, self._clock = actuators, envelope, clock
        self._parting_mps2, self._ours = 0.0, False
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._longitudinal = parameters, Longitudinal(parameters)

    def shape(
        self,
        state: State,
        demand: Demand,
        motion: Motion,
        tracking: Tracking,
        direction: float,
        limits: OperatingLimits,
    ) -> Command:
        actuators, now_s, tick_s, current = self._actuators, self._clock.now_s, self._clock.tick_s, motion.current
        actuators.hold_back(current.steering_dead_time_s - current.drive_dead_time_s, tick_s)
        asked_mps2 = actuators.acceleration_mps2 + demand.jerk * tick_s
        bound = self._envelope.bound(state, tracking, direction, asked_mps2, self._clock)
        if actuators.obeys_speed and not self._ours:
            actuators.speed_mps = max(direction * current.v_lon, 0.0)
        self._ours = state is not State.FOLLOWING
        if state is State.FOLLOWING:  # Autoware refuses to engage a moving car whose target speed is zero
            return actuators.follow(current.steering_angle, current.acceleration, tracking.wanted_mps, now_s, tick_s)
        if state is State.HOLDING or state is State.STOPPED:
            return self._stand(demand, state is State.STOPPED)
        self._longitudinal.grip_mps2, speed_mps = limits.grip_mps2, direction * motion.ahead.v_lon
        allowed_mps2, most_mps2 = self._longitudinal.allowed_mps2(speed_mps), bound.acceleration_mps2
        lateral_mps2 = abs(speed_mps * motion.ahead.yaw_rate)
        if limits.grip_mps2 < math.inf:  # the envelope reckons with a dry road, and would spin the car
            allowed_mps2 = -self._longitudinal.braking_left_mps2(abs(speed_mps), lateral_mps2), allowed_mps2[1]
            most_mps2 = max(most_mps2, allowed_mps2[0])
        if limits.speed_mps < math.inf:  # the solver would take seconds to give up the speed
            braking_mps2 = self._longitudinal.stop_braking_mps2(abs(speed_mps), lateral_mps2, Conditions())
            ceiling_mps = min(limits.speed_mps, abs(tracking.wanted_mps) if limits.bend_mps2 < math.inf else math.inf)
            most_mps2 = min(
                most_mps2, max((ceiling_mps - speed_mps) / _CEILING_S + demand.cruising_mps2, -braking_mps2)
            )
        if demand.braking_mps2:
            demand = self._parting(demand, allowed_mps2) if self.handing_over else demand
            demand = demand._replace(jerk=self._jerk_to(-demand.braking_mps2))
            most_mps2 = min(most_mps2, -demand.braking_mps2) if state is State.STOPPING else most_mps2
        rate = min(max(demand.steering_rate, -limits.steering_rate_radps), limits.steering_rate_radps)
        rate = self._within_lateral_jerk(rate, current.speed_scale * current.v_lon)
        sent = actuators.command(Input(demand.jerk, rate), allowed_mps2, most_mps2, now_s, tick_s)
        most_mps = 0.0 if self.handing_over else min(bound.speed_mps, self._parameters.limits.speed_mps)
        if actuators.obeys_speed:
            speed_mps = actuators.integrate_speed(
                min(most_mps, self._reachable_mps(motion.ahead, tracking, allowed_mps2)), tick_s
            )
        else:
            speed_mps = self._leading_mps(
                direction * current.v_lon, sent.acceleration, tracking, bool(demand.braking_mps2)
            )
        return actuators.add_speed(direction * min(speed_mps, most_mps))

    def _stand(self, demand: Demand, latched: bool) -> Command:
        actuators, tick_s, self._longitudinal.grip_mps2 = self._actuators, self._clock.tick_s, math.inf
        # A twist cannot say how the wheels of a standing car are turned, and its receivers centre them.
        rate = -actuators.angle_rad / tick_s if self._parameters.interface.is_twist else demand.steering_rate
        rates, most_mps2 = (
            Input(self._jerk_to(-demand.braking_mps2), rate),
            -demand.braking_mps2 if latched else math.inf,
        )
        sent = actuators.command(rates, self._longitudinal.allowed_mps2(0.0), most_mps2, self._clock.now_s, tick_s)
        return actuators.add_speed(actuators.integrate_speed(0.0, tick_s)) if actuators.obeys_speed else sent

    def _reachable_mps(self, ahead: Estimate, tracking: Tracking, allowed_mps2: tuple[float, float]) -> float:
        """For a car that obeys the speed: anti-windup, and what still stops it in time.

        Behind a lag τ, a command v_c that falls at b takes a car at v a further τ v + v_c² / 2b.
        """
        speed_mps, lag_s = abs(ahead.v_lon), ahead.drive_lag_s
        left_m = max(tracking.to_stop_m - lag_s * speed_mps, 0.0)
        lowest_mps = self._actuators.speed_mps + allowed_mps2[0] * self._clock.tick_s
        most_mps = min(speed_mps + lag_s * allowed_mps2[1] + _WINDS_UP_MPS, math.sqrt(-2 * allowed_mps2[0] * left_m))
        return max(most_mps, lowest_mps)

    def _leading_mps(self, speed_mps: float, acceleration_mps2: float, tracking: Tracking, braking: bool) -> float:
        """What makes a car that obeys only the speed accelerate as commanded, and no more than the profile's."""
        speed_mps, profile = max(speed_mps, 0.0), tracking.leg.profile
        leading_mps = max(speed_mps + _SPEED_LEADS_S * acceleration_mps2, 0.0)
        if braking:
            return leading_mps
        if tracking.to_stop_m <= 0:
            return 0.0
        soon_m = tracking.here.s_m + _SPEED_LEADS_S * speed_mps
        most_mps = profile.at(soon_m)[1] if soon_m < tracking.ahead.s_m + tracking.to_stop_m else 0.0
        if most_mps < leading_mps and tracking.to_stop_m > (
            on_m := _SETS_OFF_WHEELBASES * self._parameters.vehicle.wheelbase_m
        ):
            most_mps = max(most_mps, profile.at(tracking.here.s_m + on_m)[1] * (speed_mps < 1))
        return max(min(leading_mps, most_mps), START_REQUEST_MPS)

    def _parting(self, demand: Demand, allowed_mps2: tuple[float, float]) -> Demand:
        """The last command stays in force, so it must stop the car in a bend too."""
        least_mps2 = self._parameters.supervisor.stop_deceleration_mps2 / 2
        self._parting_mps2 = self._parting_mps2 or min(max(demand.braking_mps2, least_mps2), -allowed_mps2[0])
        if self._actuators.sent.acceleration <= 1e-6 - self._parting_mps2:
            return Demand(braking_mps2=-self._actuators.acceleration_mps2)
        return Demand(steering_rate=demand.steering_rate, braking_mps2=self._parting_mps2)

    def _within_lateral_jerk(self, rate: float, speed_mps: float) -> float:
        """The plan keeps the limit at the speed after the dead time. The gate judges by the odometry's, now."""
        most = self._parameters.limits.lateral_jerk_mps3 * self._parameters.vehicle.wheelbase_m
        return math.copysign(most / speed_mps**2, rate) if 0 < most < abs(rate) * speed_mps**2 else rate

    def _jerk_to(self, acceleration_mps2: float) -> float:
        return (acceleration_mps2 - self._actuators.acceleration_mps2) / self._clock.tick_s
