"""Turn wanted rates into commands inside every limit, and remember them over the dead time.

The plan starts when a steering command sent now takes effect. A drive that answers sooner has its commands
held back by the difference, so its history runs a little into the future.
"""

import math

import numpy as np

from ..parameters import Parameters
from ..types import Command

_HISTORY = 2048  # half of it outlasts the longest odometry timeout and dead time at 200 Hz
_LONGEST_STEP_S = 0.1
_FOLLOW_S = 0.06
_HOLD_BACK_PACE = 0.2
_STEERING_DRIFT_RAD = 0.03  # how far an integrating actuator may be from the angle that we publish


def _limited(
    value: float, rate: float, step_s: float, bounds: tuple[float, float], rates: tuple[float, float]
) -> float:
    """The rate, inside `rates`, that keeps the value inside `bounds` or brings it back. NaN gives 0."""
    rate = min(max(rate if rate == rate else 0.0, (bounds[0] - value) / step_s), (bounds[1] - value) / step_s)
    return min(max(rate, rates[0]), rates[1]) if abs(rate) > 1e-9 else 0.0


class Actuators:
    def __init__(self, parameters: Parameters) -> None:
        self.history = np.zeros((4, _HISTORY))  # each channel's values, and the times at which they are sent
        self._times_s, self._angles_rad, self._drive_times_s, self._accelerations_mps2 = self.history
        self.count = 1
        self.angle_rad = self.acceleration_mps2 = 0.0  # the newest in the history
        self.realigned_rad = 0.0  # all that `realign` has added to it
        self.sent, self._sent_until_s = Command(0.0, 0.0, 0.0, 0.0, 0.0), math.nan
        self._held_back_s = max(parameters.actuators.steering_dead_time_s - parameters.actuators.drive_dead_time_s, 0)
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        actuators, limits = parameters.actuators, parameters.limits
        # The history ramps to a setpoint over a tick, but the real one steps: half a tick sooner.
        self.sooner_s = 0.5 / parameters.interface.rate_hz if actuators.follow == "setpoints" else 0.0
        self._integrating = actuators.follow == "rates"
        self._angles = (-limits.steering_angle_rad, limits.steering_angle_rad)
        self._steering_rates = (-limits.steering_rate_radps, limits.steering_rate_radps)
        self._jerks = (limits.jerk_min_mps3, limits.jerk_max_mps3)
        self._accelerations = (-max(limits.envelope.brake_mps2), max(limits.envelope.drive_mps2))

    def begin_tick(self, now_s: float) -> None:
        """The last command has run until now. An integrating actuator has moved on for all of that time."""
        extra_s = now_s - self._sent_until_s
        if self._integrating and abs(extra_s) > 1e-6:
            sent = self.sent
            angle_rad, acceleration = self._within_range(
                sent.steering_angle + extra_s * sent.steering_rate, sent.acceleration + extra_s * sent.jerk
            )
            self.replace_last(Command(sent.jerk, sent.steering_rate, acceleration, angle_rad, sent.speed))
        self._times_s[self.count - 1], self._drive_times_s[self.count - 1] = now_s, now_s + self._held_back_s
        self._sent_until_s = math.nan

    def hold_back(self, by_s: float, tick_s: float) -> None:
        """Towards the difference of the dead times, slowly enough for the drive's commands to keep their order."""
        most_s = _HOLD_BACK_PACE * min(tick_s, _LONGEST_STEP_S)
        self._held_back_s += min(max(max(by_s, 0.0) - self._held_back_s, -most_s), most_s)

    def angle_at(self, time_s: float) -> float:
        return self._at(time_s, self._times_s, self._angles_rad)

    def acceleration_at(self, time_s: float) -> float:
        return self._at(time_s, self._drive_times_s, self._accelerations_mps2)

    def start_at(self, angle_rad: float, acceleration_mps2: float) -> None:
        """Take over from where the actuators are."""
        angle_rad, acceleration_mps2 = self._within_range(angle_rad, acceleration_mps2)
        self.sent = Command(0.0, 0.0, acceleration_mps2, angle_rad, 0.0)
        self._forget_past()

    def follow(
        self, angle_rad: float, acceleration_mps2: float, speed_mps: float, now_s: float, tick_s: float
    ) -> Command:
        """Move towards what somebody else does."""
        within_s = max(_FOLLOW_S, tick_s)
        jerk, rate = (acceleration_mps2 - self.acceleration_mps2) / within_s, (angle_rad - self.angle_rad) / within_s
        self._plan(jerk, rate, self._accelerations, now_s, tick_s)
        self._send(self.angle_rad, self.acceleration_mps2, speed_mps, tick_s)
        self._forget_past()
        return self.sent

    def command(
        self, jerk: float, rate: float, allowed_mps2: tuple[float, float], speed_mps: float, now_s: float, tick_s: float
    ) -> Command:
        self._plan(jerk, rate, allowed_mps2, now_s, tick_s)
        acceleration = self.acceleration_at(now_s + tick_s) if self._held_back_s else self.acceleration_mps2
        return self._send(self.angle_rad, acceleration, speed_mps, tick_s)

    def brake(self, braking_mps2: float, tick_s: float) -> Command:
        """With the steering still, nothing held back, and no need for the time."""
        self._send(self.sent.steering_angle, -braking_mps2, 0.0, tick_s)
        self._forget_past()
        return self.sent

    def realign(self, drift_rad: float, tick_s: float) -> float:
        """Keep the published angle near that of an integrating actuator, which has drifted from it.

        Moves the whole history by as much as the last command had room for, and returns that.
        """
        excess_rad = abs(drift_rad) - _STEERING_DRIFT_RAD
        if excess_rad <= 0 or not self._integrating:
            return 0.0
        wanted_rad = math.copysign(excess_rad, drift_rad)
        room_rad = (self._steering_rates[1] - abs(self.sent.steering_rate)) * min(tick_s, _LONGEST_STEP_S)
        sent = self.sent
        angle_rad = min(
            max(sent.steering_angle + min(max(wanted_rad, -room_rad), room_rad), self._angles[0]), self._angles[1]
        )
        shift_rad = angle_rad - sent.steering_angle
        self._angles_rad[: self.count] += shift_rad
        self.angle_rad += shift_rad
        self.realigned_rad += shift_rad
        self.sent = Command(sent.jerk, sent.steering_rate, sent.acceleration, angle_rad, sent.speed)
        return shift_rad

    def replace_last(self, applied: Command) -> None:
        """The car was sent `applied` in place of the last command."""
        last = self.count - 1
        first = min(int(self._drive_times_s[: self.count].searchsorted(self._times_s[last] - 1e-3)), last)
        self._angles_rad[last] += applied.steering_angle - self.sent.steering_angle
        self._accelerations_mps2[first : self.count] += applied.acceleration - self.sent.acceleration
        # The history has what the car got. Our next command starts from there, as far as the limits allow.
        self.angle_rad, self.acceleration_mps2 = self._within_range(
            self._angles_rad.item(last), self._accelerations_mps2.item(last)
        )
        angle_rad, acceleration_mps2 = self._within_range(applied.steering_angle, applied.acceleration)
        self.sent = Command(applied.jerk, applied.steering_rate, acceleration_mps2, angle_rad, applied.speed)

    def overrule_drive(self, acceleration_mps2: float) -> None:
        """Drop the drive's commands that are held back: they were planned to follow one that the car did not get."""
        first = int(self._drive_times_s[: self.count].searchsorted(self._times_s[self.count - 1] - 1e-3))
        self._accelerations_mps2[first : self.count] = acceleration_mps2
        self.acceleration_mps2 = self._within_range(0.0, acceleration_mps2)[1]

    def _at(self, time_s: float, times_s: np.ndarray, values: np.ndarray) -> float:
        """As `np.interp`, which takes three times as long over one recent time."""
        after = self.count - 1
        while after and times_s.item(after - 1) > time_s:
            after -= 1
        if not after or time_s >= (after_s := times_s.item(after)):
            return values.item(after)
        value = values.item(after)
        return value + (values.item(after - 1) - value) * (after_s - time_s) / (after_s - times_s.item(after - 1))

    def _within_range(self, angle_rad: float, acceleration_mps2: float) -> tuple[float, float]:
        return (
            min(max(angle_rad, self._angles[0]), self._angles[1]),
            min(max(acceleration_mps2, self._accelerations[0]), self._accelerations[1]),
        )

    def _plan(self, jerk: float, rate: float, allowed_mps2: tuple[float, float], now_s: float, tick_s: float) -> None:
        step_s = min(tick_s, _LONGEST_STEP_S)
        self.angle_rad += step_s * _limited(self.angle_rad, rate, step_s, self._angles, self._steering_rates)
        self.acceleration_mps2 += step_s * _limited(self.acceleration_mps2, jerk, step_s, allowed_mps2, self._jerks)
        if self.count == _HISTORY:
            self.count = _HISTORY // 2
            self.history[:, : self.count] = self.history[:, self.count :]
        until_s = now_s + tick_s
        self.history[:, self.count] = until_s, self.angle_rad, until_s + self._held_back_s, self.acceleration_mps2
        self.count, self._sent_until_s = self.count + 1, now_s + step_s

    def _send(self, angle_rad: float, acceleration_mps2: float, speed_mps: float, tick_s: float) -> Command:
        """The last word on the limits: whatever came before, what leaves here is inside them."""
        step_s, angle, acceleration = min(tick_s, _LONGEST_STEP_S), self.sent.steering_angle, self.sent.acceleration
        rate = _limited(angle, (angle_rad - angle) / step_s, step_s, self._angles, self._steering_rates)
        jerk = _limited(
            acceleration, (acceleration_mps2 - acceleration) / step_s, step_s, self._accelerations, self._jerks
        )
        self.sent = Command(jerk, rate, acceleration + step_s * jerk, angle + step_s * rate, speed_mps)
        return self.sent

    def _forget_past(self) -> None:
        self.angle_rad, self.acceleration_mps2 = self.sent.steering_angle, self.sent.acceleration
        self._angles_rad[: self.count], self._accelerations_mps2[: self.count] = self.angle_rad, self.acceleration_mps2
