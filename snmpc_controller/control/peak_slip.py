"""No more lock into an understeer.

Past their peak the front tyres give less, and only drag. The solver would still turn them, because that drag
slows the car without counting against the acceleration limit.
"""

import math

from ..solver.layout import Setup
from ..vehicle.layout import GRAVITY_MPS2, VehicleState

_PEAK_SLIP = 4.5  # in units of friction over stiffness. A brush tyre peaks at 3, and a rounder one later
_PLAY_RAD = 0.02  # for the errors of the estimate
_REACHED_IN_S, _SLIPS_FROM_MPS = 0.3, 2.0


def within_peak_slip(rate_radps: float, car: VehicleState, setup: Setup, grip_mps2: float) -> float:
    """The steering rate, as far as it keeps the front axle's slip angle below the peak of a slippery road."""
    if grip_mps2 == math.inf or car.v_lon < _SLIPS_FROM_MPS:
        return rate_radps
    wheels_rad = setup.car.steering_gain * car.steering_angle + setup.conditions.steering_offset_rad
    slip_rad = wheels_rad - math.atan((car.v_lat + setup.car.front_axle_m * car.yaw_rate) / car.v_lon)
    peak_rad = _PEAK_SLIP * grip_mps2 / GRAVITY_MPS2 / setup.car.stiffnesses_per_rad()[0] + _PLAY_RAD
    return min(max(rate_radps, (-peak_rad - slip_rad) / _REACHED_IN_S), (peak_rad - slip_rad) / _REACHED_IN_S)
