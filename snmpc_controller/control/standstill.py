"""Coming to rest and leaving it: brake gently before holding, and get wheels and gear ready before pulling away."""

import math

import numpy as np

from ..estimation.clock import Clock
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..types import Command
from ..vehicle.estimate import Estimate
from ..vehicle.layout import Car
from ..vehicle.longitudinal import AT_REST_MPS

_GENTLE_MPS2, _SETTLES_S, _GENTLE_AT_MOST_S = 0.9, 0.8, 2.5
_TURN_FROM_RAD, _TURNED_RAD, _TURN_S = 0.1, 0.04, 0.1
_EASED_MPS2 = 0.2
_PATIENCE_S = 2.0  # beyond the time that the wheels need; a gate may not let them turn or the brakes ease


class Standstill:
    """What brakes and wheels do while the car holds."""

    def __init__(self, parameters: Parameters, clock: Clock) -> None:
        self._clock = clock
        self._gear = 1.0  # of the car: that of the last speed we sent
        self._braked_s = self._moved_s = self._driven_s = -math.inf
        self._leaving_s = math.inf  # since when it has been getting ready
        self._turning, self._angle_rad, self._shifting = False, 0.0, False
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._stated = parameters, Car.of(parameters)

    def note(self, sent: Command, car: Estimate, downhill_mps2: float, holding: bool) -> None:
        """Each tick."""
        now_s = self._clock.now_s
        self._gear = math.copysign(1.0, sent.speed) if sent.speed else self._gear
        if sent.acceleration < -abs(downhill_mps2) - _EASED_MPS2:
            self._braked_s = now_s
        if abs(car.v_lon) > AT_REST_MPS / 2:
            self._moved_s = now_s
        if not holding:
            self._driven_s = now_s

    def stay(self) -> None:
        self._leaving_s, self._turning, self._shifting = math.inf, False, False

    def ready(self, car: Estimate, tracking: Tracking) -> bool:
        """Asked on each tick on which a car at rest is to pull away."""
        now_s, leg, limits = self._clock.now_s, tracking.leg, self._parameters.limits
        soon_m = tracking.ahead.s_m + self._parameters.vehicle.wheelbase_m / 2
        bend = leg.direction * leg.path.curvatures(np.array([soon_m])).item()
        angle_rad = car.car(self._stated).steady_angle_rad(bend, 0.0, car.conditions(0.0, leg.direction))
        self._angle_rad = min(max(angle_rad, -limits.steering_angle_rad), limits.steering_angle_rad)
        self._turning = abs(self._angle_rad - car.steering_angle) > (_TURNED_RAD if self._turning else _TURN_FROM_RAD)
        self._turning &= not self._parameters.interface.is_twist
        # Some cars take the gear's sign before the drive's delay. A brake that is still under way would then push.
        under_way = now_s - self._braked_s < car.drive_dead_time_s + 2 * car.drive_lag_s
        self._shifting, self._leaving_s = leg.direction != self._gear, min(self._leaving_s, now_s)
        overdue = (
            now_s - self._leaving_s
            > _PATIENCE_S + 2 * limits.steering_angle_rad / limits.steering_rate_radps * self._turning
        )
        return overdue or not (self._turning or (self._shifting and under_way))

    def steering_rate(self, target_rad: float) -> float:
        """From the angle that the steering was last told."""
        return (self._angle_rad - target_rad) / max(_TURN_S, self._clock.tick_s) * self._turning

    def braking_mps2(self, now_mps2: float, downhill_mps2: float) -> float:
        now_s, hold_mps2 = self._clock.now_s, self._parameters.supervisor.hold_deceleration_mps2
        if self._shifting and not self._turning:
            return abs(downhill_mps2)
        settling = now_s - self._moved_s < _SETTLES_S and now_s - self._driven_s < _GENTLE_AT_MOST_S
        if settling or self._turning:
            return min(max(_GENTLE_MPS2 + abs(downhill_mps2), now_mps2), hold_mps2)
        return hold_mps2
