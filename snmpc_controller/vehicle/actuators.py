"""Turn wanted rates into commands inside every limit, and remember them over the dead time.

The plan starts when a steering command sent now takes effect. A drive that answers sooner has its commands
held back by the difference, so its history runs a little into the future.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..types import Command
from .bound import Bound

_HISTORY = 2048  # half of it outlasts the longest odometry timeout and dead time at 200 Hz
_LONGEST_STEP_S = 0.1
_FOLLOW_S = 0.06
_SAME_RAD, _SAME_MPS2 = 1e-6, 1e-4  # single precision, as on the wire
_RAMPING_MPS3 = 0.3  # below the 0.5 m/s³ of Autoware's gate while it engages
_HOLD_BACK_PACE = 0.2
_STEERING_DRIFT_RAD = 0.03  # how far an integrating actuator may be from the angle that we publish


def _limited(
    value: float, rate: float, step_s: float, bounds: tuple[float, float], rates: tuple[float, float]
) -> float:
    """The rate, inside `rates`, that keeps the value inside `bounds` or brings it back. NaN gives 0."""
    rate = min(max(rate if rate == rate else 0.0, (bounds[0] - value) / step_s), (bounds[1] - value) / step_s)
    return min(max(rate, rates[0]), rates[1]) if abs(rate) > 1e-9 else 0.0


class Range(NamedTuple):
    lowest: float
    highest: float


class Request(NamedTuple):
    """What the next command should be."""

    acceleration_mps2: float  # which it moves towards at the limits on jerk
    steering_rate: float
    allowed_mps2: Range  # for that acceleration
    bound: Bound  # towards which it falls at once, past what is held back and whatever a gate echoes


class Echo(NamedTuple):
    """What a gate made of the last command."""

    angle_rad: float  # that it passed on
    acceleration_mps2: float  # likewise
    denied_rad: float  # our angle less its own
    denied_mps2: float  # likewise, unless it only ramps towards ours
    steering_rate_radps: float  # at which its angle came towards ours
    stays: bool  # it repeats an acceleration below the one that we are about to send


class Actuators:
    """The commands that were sent, and those that are about to be."""

    def __init__(self, parameters: Parameters) -> None:
        self.history = np.zeros((4, _HISTORY))  # each channel's values, and the times at which they are sent
        self._times_s, self._angles_rad, self._drive_times_s, self._accelerations_mps2 = self.history
        self.count = 1
        self.angle_rad = self.acceleration_mps2 = 0.0  # the newest in the history
        self.realigned_rad = 0.0  # all that `realign` has added to it
        self.sent, self._sent_until_s = Command(0.0, 0.0, 0.0, 0.0, 0.0), math.nan
        self._applied, self._own_mps2 = self.sent, 0.0  # the latter as we published it, whatever a gate made of it
        self.sooner_s = 0.0
        self.set_parameters(parameters)
        difference_s = parameters.actuators.steering_dead_time_s - parameters.actuators.drive_dead_time_s
        self._held_back_s = max(difference_s, 0.0) * (not self.obeys_speed)
        self.speed_mps = self._speed_before_mps = 0.0  # that such a car was told, in the direction of the gear
        self._tick_s = 1 / parameters.interface.rate_hz

    def set_parameters(self, parameters: Parameters) -> None:
        actuators, limits = parameters.actuators, parameters.limits
        self._integrating, self.obeys_speed = actuators.follow == "rates", actuators.follow == "speed"
        self._angles = (-limits.steering_angle_rad, limits.steering_angle_rad)
        self._steering_rates = (-limits.steering_rate_radps, limits.steering_rate_radps)
        self._jerks = (limits.jerk_min_mps3, limits.jerk_max_mps3)
        self._urgent_jerks = (limits.lowest_jerk_mps3, limits.jerk_max_mps3)
        self._everyday_mps2 = (-max(limits.envelope.brake_mps2), max(limits.envelope.drive_mps2))
        self._accelerations = (-limits.hardest_braking_mps2, max(limits.envelope.drive_mps2))

    def begin_tick(self, now_s: float, tick_s: float) -> None:
        """The last command has run until now. An integrating actuator has moved on for all of that time."""
        extra_s = now_s - self._sent_until_s
        if self._integrating and abs(extra_s) > 1e-6:
            sent = self.sent
            angle_rad, acceleration = self._within_range(
                sent.steering_angle + extra_s * sent.steering_rate, sent.acceleration + extra_s * sent.jerk
            )
            self._replace_last(Command(sent.jerk, sent.steering_rate, acceleration, angle_rad, sent.speed))
        self._times_s[self.count - 1], self._drive_times_s[self.count - 1] = now_s, now_s + self._held_back_s
        # The history ramps to a setpoint over a tick, but the real one steps: half a tick sooner.
        self._sent_until_s, self.sooner_s = math.nan, 0.0 if self._integrating else min(tick_s, _LONGEST_STEP_S) / 2

    def hold_back(self, by_s: float, tick_s: float) -> None:
        """Towards the difference of the dead times, slowly enough for the drive's commands to keep their order."""
        most_s = _HOLD_BACK_PACE * min(tick_s, _LONGEST_STEP_S)
        self._held_back_s += min(max(max(by_s, 0.0) * (not self.obeys_speed) - self._held_back_s, -most_s), most_s)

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
        self._plan(jerk, rate, self._everyday_mps2, now_s, tick_s)
        self._send(self.angle_rad, self.acceleration_mps2, speed_mps, tick_s)
        self._forget_past()
        return self.sent

    def command(self, request: Request, now_s: float, tick_s: float) -> Command:
        """With no speed yet."""
        jerk = (request.acceleration_mps2 - self.acceleration_mps2) / tick_s
        self._plan(jerk, request.steering_rate, request.allowed_mps2, now_s, tick_s)
        bound = request.bound
        if bound.acceleration_mps2 < self._accelerations[1]:
            self._lower_to(bound, now_s, tick_s)
        acceleration = self.acceleration_at(now_s + tick_s) if self._held_back_s else self.acceleration_mps2
        return self._send(self.angle_rad, min(acceleration, bound.acceleration_mps2), 0.0, tick_s, bound.is_urgent)

    def _lower_to(self, bound: Bound, now_s: float, tick_s: float) -> None:
        """Lower the commands that are held back, by as much as the next one can fall."""
        if not self._integrating and self._own_mps2 < self.sent.acceleration:
            self.sent = replace(self.sent, acceleration=self._own_mps2)
        lowest_jerk = (self._urgent_jerks if bound.is_urgent else self._jerks)[0]
        most_mps2 = max(bound.acceleration_mps2, self.sent.acceleration + lowest_jerk * min(tick_s, _LONGEST_STEP_S))
        coming = self._accelerations_mps2[self._first_drive_after(now_s + 1e-3) : self.count]
        np.minimum(coming, most_mps2, out=coming)
        self.acceleration_mps2 = min(self.acceleration_mps2, most_mps2)

    def take_over_speed(self, speed_mps: float) -> None:
        """A car that obeys the speed is told its own first."""
        self.speed_mps = speed_mps

    def integrate_speed(self, most_mps: float, tick_s: float) -> float:
        """For a car that obeys the speed. Its loop then acts as a lag on the acceleration, which is the usual model."""
        self._speed_before_mps, self._tick_s = self.speed_mps, tick_s
        self._set_speed(min(max(self.speed_mps + self.sent.acceleration * min(tick_s, _LONGEST_STEP_S), 0.0), most_mps))
        return self.speed_mps

    def _set_speed(self, speed_mps: float) -> None:
        self.speed_mps = speed_mps
        self._accelerations_mps2[self.count - 1] = (speed_mps - self._speed_before_mps) / self._tick_s

    def add_speed(self, speed_mps: float) -> Command:
        sent = self.sent
        self.sent = Command(sent.jerk, sent.steering_rate, sent.acceleration, sent.steering_angle, speed_mps)
        return self.sent

    def brake(self, braking_mps2: float, tick_s: float) -> Command:
        """With the steering still, nothing held back, and no need for the time."""
        self.speed_mps = max(self.speed_mps - braking_mps2 * tick_s, 0.0)
        self._send(
            self.sent.steering_angle, -braking_mps2, math.copysign(self.speed_mps, self.sent.speed) + 0.0, tick_s
        )
        self._forget_past()
        return self.sent

    def take_over(self, command: Command) -> Command:
        """Go on from a command that was made elsewhere, with nothing held back."""
        self.sent = command
        self.speed_mps = abs(command.speed)
        self._own_mps2 = command.acceleration
        self._forget_past()
        return command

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

    def take_recorded(self, recorded: Command) -> None:
        """Go on as if this had been our own last command."""
        self._replace_last(self._of_the_speed(recorded))
        self._own_mps2 = self.sent.acceleration

    def take_applied(self, applied: Command, tick_s: float) -> Echo:
        """A gate sent the car this in place of the last command."""
        denied_mps, applied = self.speed_mps - abs(applied.speed), self._of_the_speed(applied)
        sent, last, self._applied = self.sent, self._applied, applied
        denied_rad, denied_mps2 = sent.steering_angle - applied.steering_angle, sent.acceleration - applied.acceleration
        denied_rad, denied_mps2 = (
            denied_rad * (abs(denied_rad) > _SAME_RAD),
            denied_mps2 * (abs(denied_mps2) > _SAME_MPS2),
        )
        stays = not denied_mps2 and applied.acceleration == last.acceleration < self.acceleration_mps2
        if denied_rad or denied_mps2:
            self._replace_last(applied)
        if (applied.acceleration - last.acceleration) * math.copysign(1 / tick_s, denied_mps2) >= _RAMPING_MPS3:
            denied_mps2 = 0.0
        if denied_mps2:  # the commands that are held back were planned to follow one that the car did not get
            first = self._first_drive_after(self._times_s[max(self.count - 2, 0)] + 1e-3)
            self._accelerations_mps2[first : self.count] = applied.acceleration
            self.acceleration_mps2 = self._within_range(0.0, applied.acceleration)[1]
        rate_radps = (applied.steering_angle - last.steering_angle) * math.copysign(1 / tick_s, denied_rad)
        if self.obeys_speed and abs(denied_mps) > _SAME_MPS2:
            denied_mps2 = denied_mps / tick_s
        return Echo(applied.steering_angle, applied.acceleration, denied_rad, denied_mps2, rate_radps, stays)

    def _of_the_speed(self, command: Command) -> Command:
        """Of a car that obeys the speed, only that counts."""
        if not self.obeys_speed:
            return command
        if math.isfinite(command.speed):
            self._set_speed(abs(command.speed))
        return replace(command, acceleration=self.sent.acceleration, jerk=self.sent.jerk)

    def _first_drive_after(self, time_s: float) -> int:
        return min(int(self._drive_times_s[: self.count].searchsorted(time_s)), self.count - 1)

    def _replace_last(self, applied: Command) -> None:
        last = self.count - 1
        first = self._first_drive_after(self._times_s[last] - 1e-3)
        self._angles_rad[last] += applied.steering_angle - self.sent.steering_angle
        self._accelerations_mps2[first : self.count] += applied.acceleration - self.sent.acceleration
        # The history has what the car got. Our next command starts from there, as far as the limits allow.
        newest_mps2 = self.acceleration_mps2 if self.obeys_speed else self._accelerations_mps2.item(last)
        self.angle_rad, self.acceleration_mps2 = self._within_range(self._angles_rad.item(last), newest_mps2)
        angle_rad, acceleration_mps2 = self._within_range(applied.steering_angle, applied.acceleration)
        self.sent = Command(applied.jerk, applied.steering_rate, acceleration_mps2, angle_rad, applied.speed)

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

    def _send(
        self, angle_rad: float, acceleration_mps2: float, speed_mps: float, tick_s: float, is_urgent: bool = False
    ) -> Command:
        """The last word on the limits: whatever came before, what leaves here is inside them."""
        step_s, angle, acceleration = min(tick_s, _LONGEST_STEP_S), self.sent.steering_angle, self.sent.acceleration
        rate = _limited(angle, (angle_rad - angle) / step_s, step_s, self._angles, self._steering_rates)
        jerks = self._urgent_jerks if is_urgent else self._jerks
        jerk = _limited(acceleration, (acceleration_mps2 - acceleration) / step_s, step_s, self._accelerations, jerks)
        self.sent = Command(jerk, rate, acceleration + step_s * jerk, angle + step_s * rate, speed_mps)
        self._own_mps2 = self.sent.acceleration
        return self.sent

    def _forget_past(self) -> None:
        self.angle_rad, self.acceleration_mps2 = self.sent.steering_angle, self.sent.acceleration
        self._angles_rad[: self.count], self._accelerations_mps2[: self.count] = self.angle_rad, self.acceleration_mps2
