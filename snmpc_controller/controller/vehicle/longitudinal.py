"""What the car may do with drive and brakes, at a given speed and on a given road."""

import math
from bisect import bisect

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car, Conditions, Ellipse
from snmpc_controller.controller.vehicle.limits import GRIP_BY_AXIS, USABLE_GRIP

AT_REST_MPS = 0.05  # the σ of a good localiser's speed
START_REQUEST_MPS = 0.05  # Autoware takes a speed other than zero as the request to start
_LEAST_BRAKING = 0.15  # of the limit, however much the bend takes: only slowing down ends that
# Under emergency braking the steering keeps the bend's lateral acceleration, and this much more to mend errors with.
_STEERING_RESERVE_MPS2 = 1.0  # the most that the strangers' cars sway by in an ordinary drive
_REAR_GRIP_SHARE = 0.8  # beyond it a tyre is far from linear
_BRAKING_STEP_MPS2 = 0.25  # of the search for the hardest stable braking; finer than brakes can be dosed


class Braking(Record):
    """What the reference needs of the brakes, and what they have. Each is a command, and positive."""

    needed_mps2: float = 0.0
    everyday_mps2: float = math.inf
    available_mps2: float = math.inf  # at the most, with the steering's share of the grip left to it
    lateral_mps2: float = 0.0  # that share

    @property
    def is_emergency(self) -> bool:
        return min(self.needed_mps2, self.available_mps2) > self.everyday_mps2

    @property
    def falls_short(self) -> bool:
        return self.needed_mps2 > max(self.everyday_mps2, self.available_mps2)


def braking_left_mps2(ellipse: Ellipse, lateral_mps2: float) -> float:
    """What the ellipse leaves to the brakes in a bend."""
    share_squared = 1 - (lateral_mps2 / ellipse.lateral_mps2) ** 2
    return float(ellipse.brake_mps2 * math.sqrt(max(share_squared, _LEAST_BRAKING**2)))


class Longitudinal:
    """The stated limits of drive and brakes. `grip_mps2` is the road's, and infinite where that is not in doubt."""

    def __init__(self, parameters: Parameters) -> None:
        table = parameters.limits.everyday
        self._speeds_mps = table.speed_mps
        rows = zip(table.drive_mps2, table.brake_mps2, table.lateral_mps2, strict=True)
        self._ellipses = [Ellipse(*row) for row in rows]
        self._power_wpkg = parameters.limits.power_w / parameters.vehicle.mass_kg
        self._emergency_mps2 = parameters.limits.emergency_brake_mps2
        self._blind_stop_mps2 = parameters.supervisor.blind_stop_deceleration_mps2
        self._car = Car.of(parameters)
        self._understeer = self._car.understeer_rad_per_mps2()
        cancels_resistances = self._car.net_acceleration
        self._rolling_mps2 = 0.0 if cancels_resistances else parameters.vehicle.rolling_fr0 * GRAVITY_MPS2

    def ellipse(self, speed_mps: float, grip_mps2: float = math.inf) -> Ellipse:
        """The everyday limits."""
        stated = self._stated(speed_mps)
        if grip_mps2 == math.inf:
            return stated
        return Ellipse._make(min(limit, share * grip_mps2) for limit, share in zip(stated, GRIP_BY_AXIS, strict=True))

    def emergency_ellipse(self, speed_mps: float, grip_mps2: float = math.inf) -> Ellipse:
        """What the brakes can give, the tyres can give sideways too."""
        everyday = self.ellipse(speed_mps, grip_mps2)
        capability_mps2 = min(self._emergency_mps2, USABLE_GRIP * grip_mps2)
        return everyday._replace(
            brake_mps2=max(everyday.brake_mps2, capability_mps2),
            lateral_mps2=max(everyday.lateral_mps2, capability_mps2),
        )

    def drive_mps2(self, speed_mps: float, grip_mps2: float = math.inf) -> float:
        """The largest command, by the ellipse and by the power."""
        return float(min(self.ellipse(speed_mps, grip_mps2).drive_mps2, self._power_wpkg / max(speed_mps, 1e-3)))

    def braking(
        self, needed_mps2: float, speed_mps: float, lateral_mps2: float, grip_mps2: float = math.inf
    ) -> Braking:
        """`needed_mps2` is a command, and `lateral_mps2` is what the path asks for."""
        steering_mps2 = lateral_mps2 + _STEERING_RESERVE_MPS2
        available_mps2 = braking_left_mps2(self.emergency_ellipse(speed_mps, grip_mps2), steering_mps2)
        everyday = self.ellipse(speed_mps, grip_mps2)
        everyday_left_mps2 = braking_left_mps2(everyday, steering_mps2)
        while available_mps2 > everyday_left_mps2 and not self._is_stable(available_mps2, speed_mps, steering_mps2):
            available_mps2 = max(available_mps2 - _BRAKING_STEP_MPS2, everyday_left_mps2)
        return Braking(
            needed_mps2=needed_mps2,
            everyday_mps2=everyday.brake_mps2,
            available_mps2=available_mps2,
            lateral_mps2=steering_mps2,
        )

    def firm_mps2(self, speed_mps: float, lateral_mps2: float, grip_mps2: float) -> float:
        """The braking of a stop without odometry."""
        return min(self._blind_stop_mps2, self.braking(0.0, speed_mps, lateral_mps2, grip_mps2).available_mps2)

    def command_mps2(self, car: Car, conditions: Conditions, wanted_mps2: float = 0.0, speed_mps: float = 0.0) -> float:
        """The command that gives that acceleration, drag aside. By default, the one that balances a standing car."""
        resistance_mps2 = self._rolling_mps2 - conditions.direction * (conditions.bias_mps2 + conditions.downhill_mps2)
        return car.command_for_mps2(resistance_mps2 + wanted_mps2, speed_mps)

    def _is_stable(self, braking_mps2: float, speed_mps: float, lateral_mps2: float) -> bool:
        """Braking unloads the rear axle, so that the same steering turns the car more, before a late one can answer.

        lateral × (L + K v²) / (L + K_braked v²)  ≤  what the rear axle still carries
        """
        car = self._car
        usual_m = car.wheelbase_m + self._understeer * speed_mps**2
        braked_m = car.wheelbase_m + car.braked_understeer_rad_per_mps2(braking_mps2) * speed_mps**2
        _, rear_share = car.axle_shares(braking_mps2)
        rear_mps2 = car.rear_tyre_d_n * car.wheelbase_m / (car.mass_kg * car.front_axle_m) * rear_share
        return bool(lateral_mps2 * usual_m <= _REAR_GRIP_SHARE * rear_mps2 * braked_m)

    def _stated(self, speed_mps: float) -> Ellipse:
        """Linear between the table's speeds, and constant beyond them."""
        above = bisect(self._speeds_mps, speed_mps)
        if not 0 < above < len(self._ellipses):
            return self._ellipses[max(above - 1, 0)]
        slower_mps, faster_mps = self._speeds_mps[above - 1 : above + 1]
        share = (speed_mps - slower_mps) / (faster_mps - slower_mps)
        pairs = zip(self._ellipses[above - 1], self._ellipses[above], strict=True)
        return Ellipse._make(slower + share * (faster - slower) for slower, faster in pairs)
