"""From the control law's demand to the command, in each of the supervisor's states."""

import math

from ..estimation.clock import Clock
from ..parameters import Parameters
from ..types import Command, State
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Motion
from ..vehicle.longitudinal import Longitudinal
from .control_law import Demand

_LEAST_SPEED_MPS = 0.05  # Autoware takes a speed other than zero as the request to start


class CommandShaper:
    def __init__(self, parameters: Parameters, actuators: Actuators, clock: Clock) -> None:
        self.handing_over = False
        self._actuators, self._clock = actuators, clock
        self._parting_mps2 = 0.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._longitudinal = parameters, Longitudinal(parameters)

    def shape(self, state: State, demand: Demand, motion: Motion, direction: float, wanted_mps: float) -> Command:
        now_s, tick_s, current = self._clock.now_s, self._clock.tick_s, motion.current
        self._actuators.hold_back(current.steering_dead_time_s - current.drive_dead_time_s, tick_s)
        if state is State.HOLDING or state is State.STOPPED:
            return self._hold(demand.braking_mps2, demand.steering_rate)
        if state is State.FOLLOWING:  # Autoware refuses to engage a moving car whose target speed is zero
            speed_mps = self._capped(wanted_mps)
            return self._actuators.follow(current.steering_angle, current.acceleration, speed_mps, now_s, tick_s)
        allowed_mps2 = self._longitudinal.allowed_mps2(direction * motion.ahead.v_lon)
        if demand.braking_mps2:
            demand = self._parting(demand, allowed_mps2) if self.handing_over else demand
            jerk, speed_mps = self._jerk_to(-demand.braking_mps2), max(demand.speed_mps, 0.0)
        else:
            jerk, speed_mps = demand.jerk, max(demand.speed_mps, _LEAST_SPEED_MPS)
        speed_mps = self._capped(direction * speed_mps)
        rate = self._within_lateral_jerk(demand.steering_rate, current.speed_scale * current.v_lon)
        return self._actuators.command(jerk, rate, allowed_mps2, speed_mps, now_s, tick_s)

    def _hold(self, braking_mps2: float, steering_rate: float) -> Command:
        """Ramp to a steady braking."""
        jerk, allowed_mps2 = self._jerk_to(-braking_mps2), self._longitudinal.allowed_mps2(0.0)
        return self._actuators.command(jerk, steering_rate, allowed_mps2, 0.0, self._clock.now_s, self._clock.tick_s)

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

    def _capped(self, speed_mps: float) -> float:
        return min(max(speed_mps, -self._parameters.limits.speed_mps), self._parameters.limits.speed_mps)
