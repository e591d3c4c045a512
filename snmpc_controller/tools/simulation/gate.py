"""What a command gate like Autoware's does to each command, with its default limits."""

import math
from dataclasses import replace

import numpy as np

from snmpc_controller.controller.types import Command

_SPEEDS_MPS = (0.1, 0.3, 20.0, 30.0)
_LIMITS = {
    "acceleration": (5.0, 5.0, 5.0, 4.0),
    "jerk": (80.0, 5.0, 5.0, 4.0),
    "lateral": (5.0, 5.0, 5.0, 4.0),
    "lateral_jerk": (7.0, 7.0, 7.0, 6.0),
}
_BRAKING_MPS2 = 1.5


def _within(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)


class Gate:
    def __init__(self, wheelbase_m: float, angle_rad: float = 0.0) -> None:
        self.braking = False  # as in mode STOP, or on a stop request
        self.limits = dict(_LIMITS)
        self._wheelbase_m = wheelbase_m
        self._last = Command(0.0, 0.0, 0.0, angle_rad, 0.0)

    def pass_on(self, command: Command, speed_mps: float, tick_s: float) -> Command:
        """It judges a bend by geometry alone. What is inside every limit goes through unchanged."""
        most = {name: float(np.interp(abs(speed_mps), _SPEEDS_MPS, row)) for name, row in self.limits.items()}
        last = self._last
        wanted = replace(command, acceleration=-_BRAKING_MPS2, speed=0.0) if self.braking else command
        acceleration = _within(wanted.acceleration, last.acceleration, most["jerk"] * tick_s)
        acceleration = _within(acceleration, 0.0, most["acceleration"])
        per_mps2 = self._wheelbase_m / max(speed_mps**2, 1e-6)
        asked = math.tan(command.steering_angle)
        tangent = _within(asked, math.tan(last.steering_angle), most["lateral_jerk"] * tick_s * per_mps2)
        tangent = _within(tangent, 0.0, most["lateral"] * per_mps2)
        if tangent != asked:
            angle_rad = math.atan(tangent)
            wanted = replace(wanted, steering_angle=angle_rad, steering_rate=(angle_rad - last.steering_angle) / tick_s)
        if acceleration != command.acceleration:
            wanted = replace(wanted, acceleration=acceleration, jerk=(acceleration - last.acceleration) / tick_s)
        self._last = wanted
        return wanted
