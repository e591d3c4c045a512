"""A stop along the path that is worked out beforehand, and driven by time alone when the controller has failed.

The watchdog's process imports this, so it needs nothing but the standard library.
"""

import math
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import clamp, within
from snmpc_controller.controller.types import Command

_RESTS_S = 1.0  # beyond the reckoned stop, for brakes that are a fifth weaker than was learnt
_HOLDS_AFTER_SHARE = 0.25  # likewise, of the stop's duration


class ReadyStop(NamedTuple):
    """Plain numbers, so that it can be handed to another process. Speeds are in the direction of travel."""

    speed_mps: float
    direction: float
    # The brakes:
    braking_mps2: float  # the command
    deceleration_mps2: float  # that it gives
    brakes_act_s: float  # after the first command
    hold_mps2: float
    lowest_jerk_mps3: float
    highest_jerk_mps3: float
    # The steering:
    spacing_m: float
    curvatures: list[float]  # of the way to drive, from where the car was when this was made
    steering_acts_s: float  # after a command
    wheelbase_m: float
    understeer_rad_per_mps2: float
    braked_understeer_rad_per_mps2: float
    steering_gain: float
    steering_offset_rad: float
    left_lock_rad: float
    right_lock_rad: float
    steering_rate_radps: float
    integrates: bool  # the actuators obey the rates, and have gone on with the last ones


class StopDrive:
    """Drives a ready stop, from the last command that the car was sent."""

    def __init__(self, stop: ReadyStop, last: Command, made_ago_s: float, silent_s: float) -> None:
        self._stop = stop
        self._start_m = stop.speed_mps * made_ago_s
        self._since_s = 0.0
        went_on_s = silent_s if stop.integrates else 0.0
        self._angle_rad = self._within_the_lock(last.steering_angle + went_on_s * last.steering_rate)
        self._acceleration_mps2 = last.acceleration + went_on_s * last.jerk
        self._commanded_mps = min(abs(last.speed), stop.speed_mps)

    @property
    def is_over(self) -> bool:
        """Whether the car must be at rest by now."""
        stop = self._stop
        takes_s = stop.brakes_act_s + stop.speed_mps / stop.deceleration_mps2
        return self._since_s > (1 + _HOLDS_AFTER_SHARE) * takes_s + _RESTS_S

    def command(self, tick_s: float) -> Command:
        stop = self._stop
        rate = within((self._wanted_rad() - self._angle_rad) / tick_s, stop.steering_rate_radps)
        braking_mps2 = stop.hold_mps2 if self.is_over else stop.braking_mps2
        jerk = (-braking_mps2 - self._acceleration_mps2) / tick_s
        jerk = clamp(jerk, stop.lowest_jerk_mps3, stop.highest_jerk_mps3)
        self._since_s += tick_s
        self._angle_rad += rate * tick_s
        self._acceleration_mps2 += jerk * tick_s
        self._commanded_mps = max(self._commanded_mps - stop.deceleration_mps2 * tick_s, 0.0)
        speed_mps = stop.direction * self._commanded_mps if self._commanded_mps else 0.0
        return Command(jerk, rate, self._acceleration_mps2, self._angle_rad, speed_mps)

    def _wanted_rad(self) -> float:
        """For the place and the speed that the car will have when this command acts: atan(L κ) + K κ v²."""
        stop = self._stop
        acts_s = self._since_s + stop.steering_acts_s
        braked_s = clamp(acts_s - stop.brakes_act_s, 0.0, stop.speed_mps / stop.deceleration_mps2)
        speed_mps = stop.speed_mps - stop.deceleration_mps2 * braked_s
        if speed_mps < 1e-6:
            return self._angle_rad
        place_m = self._start_m + stop.speed_mps * min(acts_s, stop.brakes_act_s)
        place_m += braked_s * (stop.speed_mps + speed_mps) / 2
        curvature = self._curvature(place_m)
        wheels_rad = math.atan(stop.wheelbase_m * curvature)
        understeer = stop.braked_understeer_rad_per_mps2 if braked_s else stop.understeer_rad_per_mps2
        wheels_rad += understeer * curvature * stop.direction * speed_mps**2
        return self._within_the_lock((wheels_rad - stop.steering_offset_rad) / stop.steering_gain)

    def _within_the_lock(self, angle_rad: float) -> float:
        return clamp(angle_rad, -self._stop.right_lock_rad, self._stop.left_lock_rad)

    def _curvature(self, place_m: float) -> float:
        curvatures = self._stop.curvatures
        position = min(place_m / self._stop.spacing_m, len(curvatures) - 1)
        before = min(int(position), len(curvatures) - 2)
        return curvatures[before] + (position - before) * (curvatures[before + 1] - curvatures[before])
