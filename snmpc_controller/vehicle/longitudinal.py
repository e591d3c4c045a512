"""What the car may do with drive and brakes at a given speed, and how it stops and pulls away."""

import math
from bisect import bisect

from ..parameters import Parameters
from .layout import GRAVITY_MPS2, Car, Conditions, Ellipse
from .limits import GRIP_BY_AXIS

AT_REST_MPS = 0.05
START_REQUEST_MPS = 0.05  # Autoware takes a speed other than zero as the request to start
_LEAST_BRAKING = 0.15  # of the limit, however much of the ellipse the bend takes


class Longitudinal:
    """The stated limits of drive and brakes, by speed."""

    def __init__(self, parameters: Parameters) -> None:
        self.grip_mps2 = math.inf  # of the operating limits
        self._speeds_mps, *limits = parameters.limits.envelope
        self._ellipses = [Ellipse(*each) for each in zip(*limits, strict=True)]
        self._power_wpkg = parameters.limits.power_w / parameters.vehicle.mass_kg
        self._stop_mps2 = parameters.supervisor.stop_deceleration_mps2
        resisted = not Car.of(parameters).net_acceleration
        self._rolling_mps2 = resisted * parameters.vehicle.rolling_fr0 * GRAVITY_MPS2

    def ellipse(self, speed_mps: float) -> Ellipse:
        stated, grip_mps2 = self._stated(speed_mps), self.grip_mps2
        return (
            stated
            if grip_mps2 == math.inf
            else Ellipse(*(min(each, share * grip_mps2) for each, share in zip(stated, GRIP_BY_AXIS, strict=True)))
        )

    def _stated(self, speed_mps: float) -> Ellipse:
        above = bisect(self._speeds_mps, speed_mps)
        if not 0 < above < len(self._ellipses):
            return self._ellipses[max(above - 1, 0)]
        share = (speed_mps - self._speeds_mps[above - 1]) / (self._speeds_mps[above] - self._speeds_mps[above - 1])
        (drive, brake, lateral), (to_drive, to_brake, to_lateral) = self._ellipses[above - 1 : above + 1]
        return Ellipse(
            drive + share * (to_drive - drive),
            brake + share * (to_brake - brake),
            lateral + share * (to_lateral - lateral),
        )

    def allowed_mps2(self, speed_mps: float) -> tuple[float, float]:
        drive_mps2, brake_mps2, _ = self.ellipse(speed_mps)
        return -brake_mps2, min(drive_mps2, self._power_wpkg / max(speed_mps, 1e-3))

    def braking_left_mps2(self, speed_mps: float, lateral_mps2: float) -> float:
        """What the ellipse leaves in a bend."""
        ellipse = self.ellipse(speed_mps)
        return ellipse.brake_mps2 * math.sqrt(max(1 - (lateral_mps2 / ellipse.lateral_mps2) ** 2, _LEAST_BRAKING**2))

    def stop_braking_mps2(self, speed_mps: float, lateral_mps2: float, conditions: Conditions) -> float:
        """The braking of a controlled stop, more downhill, or what the ellipse leaves."""
        wanted_mps2 = self._stop_mps2 + max(conditions.direction * conditions.downhill_mps2, 0.0)
        return min(wanted_mps2, self.braking_left_mps2(speed_mps, lateral_mps2))

    def balance_mps2(self, car: Car, conditions: Conditions, wanted_mps2: float = 0.0, speed_mps: float = 0.0) -> float:
        """The command at which a standing car is about to move, or a slow one has that acceleration."""
        needed_mps2 = self._rolling_mps2 - conditions.direction * (conditions.bias_mps2 + conditions.downhill_mps2)
        return car.command_for_mps2(needed_mps2 + wanted_mps2, speed_mps)
