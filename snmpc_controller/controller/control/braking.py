"""What the reference needs of the brakes in this tick, as a command for the car as it has been learnt."""

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.controller.vehicle.longitudinal import Braking, Longitudinal

_BEND_PREVIEW_S = 0.5  # the brakes must have let go of the grip by the time that the bend takes it
_NOT_NEEDED = Braking()


class BrakingNeed:
    """It has no memory."""

    def __init__(self, parameters: Parameters) -> None:
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._longitudinal = Longitudinal(parameters)
        self._stated = Car.of(parameters)

    def of(self, tracking: Tracking, ahead: Estimate, downhill_mps2: float, grip_mps2: float) -> Braking:
        leg = tracking.leg
        deceleration_mps2 = tracking.wanted.braking_mps2
        speed_mps = leg.direction * ahead.v_lon
        everyday_mps2 = self._longitudinal.ellipse(speed_mps, grip_mps2).brake_mps2
        if speed_mps <= 0 or deceleration_mps2 < everyday_mps2 / 2:  # no slope or weak brake takes the other half
            return _NOT_NEEDED
        conditions = ahead.conditions(downhill_mps2, leg.direction)
        car = ahead.car(self._stated)
        needed_mps2 = -self._longitudinal.command_mps2(car, conditions, -deceleration_mps2, speed_mps)
        soon_m = tracking.ahead.s_m + _BEND_PREVIEW_S * speed_mps
        lateral_mps2 = max(speed_mps * abs(ahead.yaw_rate), speed_mps**2 * abs(leg.path.curvature(soon_m)))
        return self._longitudinal.braking(needed_mps2, speed_mps, lateral_mps2, grip_mps2)
