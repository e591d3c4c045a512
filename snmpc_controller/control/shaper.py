"""From the control law's demand to the command, in each of the supervisor's states."""

import math

from ..estimation.clock import Clock
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..safety.envelope import Envelope
from ..types import Command, State
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Motion
from ..vehicle.layout import Conditions, Input
from ..vehicle.limits import OperatingLimits
from ..vehicle.longitudinal import START_REQUEST_MPS, Longitudinal
from .control_law import Demand

_SPEED_LEADS_S = 0.45  # the middle of the 0.2 to 0.8 s in which cars that obey a speed reach it
_CEILING_S = 0.5  # in which a speed above its ceiling is shed
_SETS_OFF_WHEELBASES = 0.2  # a profile that starts from rest has a speed this far on


class CommandShaper:
    """Keeps the stated limits, the operating limits and, last of all, the envelope."""

    def __init__(self, parameters: Parameters, actuators: Actuators, envelope: Envelope, clock: Clock) -> None:
        self.handing_over = False
        self._actuators, self._envelope, self._clock = actuators, envelope, clock
        self._parting_mps2 = 0.0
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
        self._longitudinal.grip_mps2 = (
            limits.grip_mps2 if state is State.DRIVING or state is State.STOPPING else math.inf
        )
        actuators.hold_back(current.steering_dead_time_s - current.drive_dead_time_s, tick_s)
        asked_mps2 = actuators.acceleration_mps2 + demand.jerk * tick_s
        bound = self._envelope.bound(state, tracking, direction, asked_mps2, self._clock)
        if state is State.FOLLOWING:  # Autoware refuses to engage a moving car whose target speed is zero
            return actuators.follow(current.steering_angle, current.acceleration, tracking.wanted_mps, now_s, tick_s)
        if state is State.HOLDING or state is State.STOPPED:
            rates = Input(self._jerk_to(-demand.braking_mps2), demand.steering_rate)
            most_mps2 = -demand.braking_mps2 if state is State.STOPPED else math.inf
            return actuators.command(rates, self._longitudinal.allowed_mps2(0.0), most_mps2, now_s, tick_s)
        allowed_mps2, jerk, most_mps2 = (
            self._longitudinal.allowed_mps2(direction * motion.ahead.v_lon),
            demand.jerk,
            bound.acceleration_mps2,
        )
        if limits.speed_mps < math.inf:  # the solver would take seconds to give up the speed
            ahead, level = motion.ahead, Conditions()
            braking_mps2 = self._longitudinal.stop_braking_mps2(
                abs(ahead.v_lon), abs(ahead.v_lon * ahead.yaw_rate), level
            )
            most_mps2 = min(
                most_mps2, max((limits.speed_mps - abs(ahead.v_lon)) / _CEILING_S + demand.cruising_mps2, -braking_mps2)
            )
        if demand.braking_mps2:
            demand = self._parting(demand, allowed_mps2) if self.handing_over else demand
            jerk = self._jerk_to(-demand.braking_mps2)
            most_mps2 = min(most_mps2, -demand.braking_mps2) if state is State.STOPPING else most_mps2
        rate = min(max(demand.steering_rate, -limits.steering_rate_radps), limits.steering_rate_radps)
        rate = self._within_lateral_jerk(rate, current.speed_scale * current.v_lon)
        sent = actuators.command(Input(jerk, rate), allowed_mps2, most_mps2, now_s, tick_s)
        speed_mps = self._leading_mps(direction * current.v_lon, sent.acceleration, tracking, bool(demand.braking_mps2))
        speed_mps = 0.0 if self.handing_over else min(speed_mps, bound.speed_mps, self._parameters.limits.speed_mps)
        return actuators.add_speed(direction * speed_mps)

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
