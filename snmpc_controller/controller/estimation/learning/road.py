"""What the filter's slipperiness says of the road's friction, and whether the road counts as slippery."""

import math

from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray
from snmpc_controller.controller.estimation.filter.layout import Activity
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Estimated
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car

_SLIPPERY_BELOW = 0.7  # a dry road gives 0.8 or more
_DRY_FROM = 0.75  # ends the finding by the estimate alone, since its σ is large by then
_SKID_RAD = 0.035  # recordings on dry roads show up to 0.025, and a slide on snow twice that in a quarter of a second
_LOCKS_FROM_MPS = 1.0  # below it, a hard brake command is the hold at a stop
_USED_KEPT = 0.995  # from one judgement to the next: what the road gave counts for some 20 s


class RoadFriction:
    """friction = the stated tyres' friction / √slipperiness"""

    def __init__(self, parameters: Parameters, belief: BeliefArray) -> None:
        self.is_slippery = False
        self.is_skidding = False
        self.used_mps2 = 0.0  # the recent peak of what the tyres have given
        self._belief = belief
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._tyres_friction = Car.of(parameters).friction()

    def friction(self) -> Estimated:
        """Its σ reaches up, to twice the value at most: the tyres show a low friction far sooner than a high one."""
        slipperiness = self._belief.value("slipperiness")
        least_slipperiness = max(slipperiness - self._belief.sigma("slipperiness"), slipperiness / 4)
        value = self._tyres_friction / math.sqrt(slipperiness)
        return Estimated(value, sigma=self._tyres_friction / math.sqrt(least_slipperiness) - value)

    def judge(self, car: Estimate) -> None:
        """Ten times a second. It is slippery once the friction is surely low and the tyres skid, until it is high."""
        friction, sigma = self.friction()
        skid_rad = Activity._make(self._belief.activity.tolist()).skid_rad
        braking_mps2 = -car.brake_gain * car.acceleration
        is_locking = braking_mps2 > friction * GRAVITY_MPS2 and abs(car.v_lon) > _LOCKS_FROM_MPS
        self.is_skidding = skid_rad > _SKID_RAD or is_locking
        if self.is_slippery:
            self.is_slippery = friction < _DRY_FROM
        else:
            self.is_slippery = self.is_skidding and friction + sigma < _SLIPPERY_BELOW
        self.used_mps2 = max(_USED_KEPT * self.used_mps2, abs(car.v_lon * car.yaw_rate))
