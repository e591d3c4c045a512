"""Put lowered limits in force only once the car is slow enough for them.

At once, they would take away the steering or the brakes that the car needs at its present speed.
"""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.speed.pace import Ceilings, Pace
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.safety.table import FLOORS
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car, Conditions

_SAME_MPS = 0.3  # the ordinary error of tracking
_SLOWING_MPS2 = 1.5  # that the promise on braking counts on
_PLACES = 30  # at which the way to a stop is searched for its sharpest bend
_LOCK_SHARE = 0.9  # the rest is for feedback


class LimitChange:
    """New parameters, whose limits may have to wait."""

    def __init__(self, old: Parameters, new: Parameters) -> None:
        self.new = new
        harmless = {"speed_mps": new.limits.speed_mps, "power_w": new.limits.power_w}
        self.meanwhile = new.model_copy(update={"limits": old.limits.model_copy(update=harmless)})
        grip_mps2 = GRAVITY_MPS2 * (new.limits.expected_friction or math.inf)
        self._pace = Pace(new.limits, new.vehicle.size, Ceilings(grip_mps2=grip_mps2))
        self._lowers_the_lock = new.limits.steering_angle_rad < old.limits.steering_angle_rad
        self._leg: Leg | None = None  # the car's, with the new limits
        self._old_leg: Leg  # and with the old ones

    def slow_to_mps(self, tracking: Tracking, car: Estimate) -> float | None:
        """None once the new limits can hold."""
        leg = tracking.leg
        s_m = tracking.ahead.s_m
        if self._leg is None or self._leg.shape is not leg.shape:
            self._leg = leg.with_pace(self._pace, leg.open_ended)
            self._old_leg = leg.with_pace(Pace(self.meanwhile.limits, self._pace.size), leg.open_ended)
        allowed_mps = self._leg.profile.speed_at(s_m)
        if allowed_mps > self._old_leg.profile.speed_at(s_m) - _SAME_MPS:  # the new limits change nothing here
            allowed_mps = math.inf
        if self._lowers_the_lock and self._needed_rad(leg, s_m, car) > _LOCK_SHARE * self.new.limits.steering_angle_rad:
            allowed_mps = 0.0
        allowed_mps = max(allowed_mps, self.new.vehicle.size * FLOORS["speed_mps"])
        return allowed_mps if abs(car.v_lon) > allowed_mps + _SAME_MPS else None

    def _needed_rad(self, leg: Leg, s_m: float, car: Estimate) -> float:
        """The largest angle before the car could be at rest."""
        stopping_m = car.v_lon**2 / (2 * _SLOWING_MPS2) + leg.path.wheelbase_m
        bend = float(np.abs(leg.path.curvatures(np.linspace(s_m, s_m + stopping_m, _PLACES))).max())
        return car.car(Car.of(self.new)).steady_angle_rad(bend, abs(car.v_lon), Conditions())
