"""The ranges that every command stays in, and the rate that keeps a value inside one."""

import math

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.parameters import Limits
from snmpc_controller.controller.record import Record

LONGEST_STEP_S = 0.1  # a command moves by no more than in a tick at 10 Hz, however late it comes
_NO_RATE = 1e-9  # less than this is rounding


class Range(Record):
    lowest: float
    highest: float

    def nearest(self, value: float) -> float:
        return clamp(value, self.lowest, self.highest)


class CommandLimits(Record):
    """The `limits.*` parameters, as the commands meet them."""

    angle_rad: Range
    steering_rate_radps: Range
    jerk_mps3: Range
    urgent_jerk_mps3: Range  # in an emergency
    everyday_mps2: Range
    acceleration_mps2: Range  # an emergency included

    @staticmethod
    def of(limits: Limits) -> "CommandLimits":
        most_drive_mps2 = max(limits.everyday.drive_mps2)
        return CommandLimits(
            angle_rad=Range(-limits.right_lock_rad, limits.steering_angle_rad),
            steering_rate_radps=Range(-limits.steering_rate_radps, limits.steering_rate_radps),
            jerk_mps3=Range(limits.jerk_min_mps3, limits.jerk_max_mps3),
            urgent_jerk_mps3=Range(limits.lowest_jerk_mps3, limits.jerk_max_mps3),
            everyday_mps2=Range(-max(limits.everyday.brake_mps2), most_drive_mps2),
            acceleration_mps2=Range(-limits.hardest_braking_mps2, most_drive_mps2),
        )

    def jerks(self, is_urgent: bool) -> Range:
        return self.urgent_jerk_mps3 if is_urgent else self.jerk_mps3


def limited_rate(value: float, rate: float, step_s: float, values: Range, rates: Range) -> float:
    """The nearest rate inside `rates` that keeps the value inside `values`, or brings it back. NaN gives 0."""
    if math.isnan(rate):
        rate = 0.0
    rate = clamp(rate, (values.lowest - value) / step_s, (values.highest - value) / step_s)
    return clamp(rate, rates.lowest, rates.highest) if abs(rate) > _NO_RATE else 0.0
