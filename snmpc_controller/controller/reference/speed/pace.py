"""All that a speed profile keeps to, apart from the reference's own speeds."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Limits
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.vehicle.limits import (
    GRIP_BY_AXIS,
    PLANNED_BRAKING_GRIP,
    PLANNED_GRIP,
    PLANNED_STEERING_RATE,
    USABLE_GRIP,
)

_PLANNED_BRAKING = 0.85  # of the limit, to leave the rest for feedback; tuned on laps at the limit


class Ceilings(Record):
    """Those of the `OperatingLimits` that shape a speed profile."""

    speed_mps: float = math.inf
    bend_mps2: float = math.inf
    grip_mps2: float = math.inf
    steering_rate_radps: float = math.inf
    # A gate's limit, as the bend that this car can take under it: κ v² (1 + understeer × v²) ≤ gate_mps2
    gate_mps2: float = math.inf
    understeer_s2pm2: float = 0.0


class Pace(NamedTuple):
    """The stated limits, and what lowers them."""

    limits: Limits
    size: float = 1.0  # the vehicle's
    ceilings: Ceilings = Ceilings()
    stop_m: float = math.inf  # along the path, where the fault policy asks for a stop
    share: float = 1.0  # of the stated limits that the profile may use

    def solvers_limits(self) -> np.ndarray:
        """Rows of speed, drive, brake and lateral limits."""
        speeds_mps, *stated_mps2 = self.limits.everyday
        by_grip_mps2 = np.array(GRIP_BY_AXIS)[:, None] * self.ceilings.grip_mps2
        return np.vstack([speeds_mps, np.minimum(stated_mps2, by_grip_mps2)])

    def braking_mps2(self, limit_mps2: float) -> float:
        """What a profile plans with, of brakes that have that limit."""
        return min(self.share * _PLANNED_BRAKING * limit_mps2, PLANNED_BRAKING_GRIP * self.ceilings.grip_mps2)

    def lateral_limit_mps2(self, speeds_mps: np.ndarray) -> np.ndarray:
        """What the solver may use at those speeds."""
        stated = self.limits.everyday
        stated_mps2 = np.interp(speeds_mps, stated.speed_mps, stated.lateral_mps2)
        return np.minimum(stated_mps2, USABLE_GRIP * self.ceilings.grip_mps2)

    def planned_lateral_mps2(self, limit_mps2: np.ndarray) -> np.ndarray:
        """What a profile plans with, of that limit."""
        ceiling_mps2 = min(self.ceilings.bend_mps2, PLANNED_GRIP * self.ceilings.grip_mps2)
        return np.minimum(self.share * limit_mps2, ceiling_mps2)

    def steerable_mps(self, twists: np.ndarray, wheelbase_m: float) -> np.ndarray:
        """The speeds at which the steering keeps up with those changes of curvature per metre.

        steering rate = wheelbase × dκ/ds × v        lateral jerk = dκ/ds × v³
        """
        sharpness = (twists + 1e-12) / PLANNED_STEERING_RATE
        rate_radps = min(self.limits.steering_rate_radps, self.ceilings.steering_rate_radps)
        speeds_mps = rate_radps / (wheelbase_m * sharpness)
        if not self.limits.lateral_jerk_mps3:
            return speeds_mps
        return np.minimum(speeds_mps, np.cbrt(self.limits.lateral_jerk_mps3 / sharpness))
