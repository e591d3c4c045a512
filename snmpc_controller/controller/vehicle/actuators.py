"""Turn wanted rates into commands inside every limit, and keep account of what the car was really sent.

The plan starts when a steering command sent now takes effect. A drive that answers sooner has its commands
held back by the difference. So there is a planned command, the newest in the history, and one that was sent.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import clamp, within
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.types import Command
from snmpc_controller.controller.vehicle.bound import Bound
from snmpc_controller.controller.vehicle.command_history import CommandHistory
from snmpc_controller.controller.vehicle.command_limits import LONGEST_STEP_S, CommandLimits, Range, limited_rate

_FOLLOWS_S = 0.06  # the time constant with which the command follows a driver: three ticks, against noise
_SAME_RAD = 1e-6  # single precision, as on the wire
_SAME_MPS2 = 1e-4  # likewise
_SAME_MPS = 1e-4  # likewise
_ON_TIME_S = 1e-6  # rounding of the clock
_RAMPING_MPS3 = 0.3  # below the 0.5 m/s³ of Autoware's gate while it engages
_HOLD_BACK_PACE = 0.2  # seconds of change in each second; well below 1, so that the drive's commands keep their order
_LARGEST_DRIFT_RAD = 0.03  # of an integrating actuator from the angle that we publish; as the largest usual offset
_NO_COMMAND = Command(0.0, 0.0, 0.0, 0.0, 0.0)


class Request(Record):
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


class _SpeedStep(NamedTuple):
    """For a car that obeys the speed: where the last change of its commanded speed began, and how long it took."""

    from_mps: float
    duration_s: float


class Actuators:
    """The commands that were sent, and those that are about to be."""

    def __init__(self, parameters: Parameters) -> None:
        self.set_parameters(parameters)
        self.history = CommandHistory()
        self.angle_rad = 0.0  # as planned
        self.acceleration_mps2 = 0.0  # as planned
        self.speed_mps = 0.0  # for a car that obeys the speed, in the direction of the gear
        self.sent = _NO_COMMAND  # or what a gate made of it
        self.realigned_rad = 0.0  # all that `realign` has added to the history
        self.sooner_s = 0.0  # than the history says, a command takes effect
        self._published_mps2 = 0.0  # whatever a gate made of it
        self._last_applied = _NO_COMMAND
        self._sent_until_s = math.nan  # the time at which the last command was to be replaced
        self._speed_step = _SpeedStep(0.0, 1 / parameters.interface.rate_hz)
        stated = parameters.actuators
        self._held_back_s = self._hold_back_for(stated.steering_dead_time_s - stated.drive_dead_time_s)

    def set_parameters(self, parameters: Parameters) -> None:
        self.obeys_speed = parameters.actuators.follow == "speed"
        self._integrates = parameters.actuators.follow == "rates"
        self._limits = CommandLimits.of(parameters.limits)

    # Time

    def begin_tick(self, now_s: float, tick_s: float) -> None:
        """The last command has run until now. An integrating actuator has moved on for all of that time."""
        late_s = now_s - self._sent_until_s
        if self._integrates and abs(late_s) > _ON_TIME_S:
            sent = self.sent
            angle_rad = self._limits.angle_rad.nearest(sent.steering_angle + late_s * sent.steering_rate)
            acceleration_mps2 = self._limits.acceleration_mps2.nearest(sent.acceleration + late_s * sent.jerk)
            self._replace_last(replace(sent, steering_angle=angle_rad, acceleration=acceleration_mps2))
        self.history.retime_newest(now_s, now_s + self._held_back_s)
        self._sent_until_s = math.nan
        # The history ramps to a setpoint over a tick, but the real one steps: half a tick sooner.
        self.sooner_s = 0.0 if self._integrates else min(tick_s, LONGEST_STEP_S) / 2

    def hold_back(self, by_s: float, tick_s: float) -> None:
        """Move the drive's delay gradually towards that difference of the dead times."""
        most_s = _HOLD_BACK_PACE * min(tick_s, LONGEST_STEP_S)
        self._held_back_s += within(self._hold_back_for(by_s) - self._held_back_s, most_s)

    def _hold_back_for(self, difference_s: float) -> float:
        return 0.0 if self.obeys_speed else max(difference_s, 0.0)

    # Making a command

    def start_at(self, angle_rad: float, acceleration_mps2: float) -> None:
        """Take over from where the actuators are."""
        self.sent = replace(
            _NO_COMMAND,
            steering_angle=self._limits.angle_rad.nearest(angle_rad),
            acceleration=self._limits.acceleration_mps2.nearest(acceleration_mps2),
        )
        self._forget_past()

    def follow(
        self, angle_rad: float, acceleration_mps2: float, speed_mps: float, now_s: float, tick_s: float
    ) -> Command:
        """Move towards what somebody else does."""
        within_s = max(_FOLLOWS_S, tick_s)
        jerk = (acceleration_mps2 - self.acceleration_mps2) / within_s
        steering_rate = (angle_rad - self.angle_rad) / within_s
        self._plan(jerk, steering_rate, self._limits.everyday_mps2, now_s, tick_s)
        self._send(self.angle_rad, self.acceleration_mps2, speed_mps, tick_s)
        self._forget_past()
        return self.sent

    def command(self, request: Request, now_s: float, tick_s: float) -> Command:
        """The next command, with no speed yet."""
        jerk = (request.acceleration_mps2 - self.acceleration_mps2) / tick_s
        self._plan(jerk, request.steering_rate, request.allowed_mps2, now_s, tick_s)
        bound = request.bound
        if bound.acceleration_mps2 < self._limits.acceleration_mps2.highest:
            self._lower_to(bound, now_s, tick_s)
        due_mps2 = self.history.acceleration_at(now_s + tick_s) if self._held_back_s else self.acceleration_mps2
        return self._send(self.angle_rad, min(due_mps2, bound.acceleration_mps2), 0.0, tick_s, bound.is_urgent)

    def brake(self, braking_mps2: float, tick_s: float) -> Command:
        """With the steering still, nothing held back, and no need for the time."""
        self.speed_mps = max(self.speed_mps - braking_mps2 * tick_s, 0.0)
        speed_mps = math.copysign(self.speed_mps, self.sent.speed) if self.speed_mps else 0.0
        self._send(self.sent.steering_angle, -braking_mps2, speed_mps, tick_s)
        self._forget_past()
        return self.sent

    def take_over(self, command: Command) -> Command:
        """Go on from a command that was made elsewhere, with nothing held back."""
        self.sent = command
        self.speed_mps = abs(command.speed)
        self._published_mps2 = command.acceleration
        self._forget_past()
        return command

    def realign(self, drift_rad: float, tick_s: float) -> float:
        """Keep the published angle near that of an integrating actuator, which has drifted from it.

        Moves the whole history by as much as the last command had room for, and returns that.
        """
        excess_rad = abs(drift_rad) - _LARGEST_DRIFT_RAD
        if excess_rad <= 0 or not self._integrates:
            return 0.0
        spare_radps = self._limits.steering_rate_radps.highest - abs(self.sent.steering_rate)
        step_rad = within(math.copysign(excess_rad, drift_rad), spare_radps * min(tick_s, LONGEST_STEP_S))
        angle_rad = self._limits.angle_rad.nearest(self.sent.steering_angle + step_rad)
        shift_rad = angle_rad - self.sent.steering_angle
        self.history.shift_angles(shift_rad)
        self.angle_rad += shift_rad
        self.realigned_rad += shift_rad
        self.sent = replace(self.sent, steering_angle=angle_rad)
        return shift_rad

    def _plan(self, jerk: float, steering_rate: float, allowed_mps2: Range, now_s: float, tick_s: float) -> None:
        limits = self._limits
        step_s = min(tick_s, LONGEST_STEP_S)
        steering_rate = limited_rate(
            self.angle_rad, steering_rate, step_s, limits.angle_rad, limits.steering_rate_radps
        )
        jerk = limited_rate(self.acceleration_mps2, jerk, step_s, allowed_mps2, limits.jerk_mps3)
        self.angle_rad += step_s * steering_rate
        self.acceleration_mps2 += step_s * jerk
        until_s = now_s + tick_s
        self.history.append(until_s, self.angle_rad, until_s + self._held_back_s, self.acceleration_mps2)
        self._sent_until_s = now_s + step_s

    def _lower_to(self, bound: Bound, now_s: float, tick_s: float) -> None:
        """Lower the commands that are held back, by as much as the next one can fall."""
        gate_has_raised_it = self._published_mps2 < self.sent.acceleration
        if gate_has_raised_it and not self._integrates:
            self.sent = replace(self.sent, acceleration=self._published_mps2)
        lowest_jerk = self._limits.jerks(bound.is_urgent).lowest
        reachable_mps2 = self.sent.acceleration + lowest_jerk * min(tick_s, LONGEST_STEP_S)
        most_mps2 = max(bound.acceleration_mps2, reachable_mps2)
        self.history.cap_coming(now_s, most_mps2)
        self.acceleration_mps2 = min(self.acceleration_mps2, most_mps2)

    def _send(
        self, angle_rad: float, acceleration_mps2: float, speed_mps: float, tick_s: float, is_urgent: bool = False
    ) -> Command:
        """The last word on the limits: whatever came before, what leaves here is inside them."""
        limits = self._limits
        last = self.sent
        step_s = min(tick_s, LONGEST_STEP_S)
        rate = (angle_rad - last.steering_angle) / step_s
        rate = limited_rate(last.steering_angle, rate, step_s, limits.angle_rad, limits.steering_rate_radps)
        jerk = (acceleration_mps2 - last.acceleration) / step_s
        jerk = limited_rate(last.acceleration, jerk, step_s, limits.acceleration_mps2, limits.jerks(is_urgent))
        self.sent = Command(
            jerk=jerk,
            steering_rate=rate,
            acceleration=last.acceleration + step_s * jerk,
            steering_angle=last.steering_angle + step_s * rate,
            speed=speed_mps,
        )
        self._published_mps2 = self.sent.acceleration
        return self.sent

    def _forget_past(self) -> None:
        self.angle_rad = self.sent.steering_angle
        self.acceleration_mps2 = self.sent.acceleration
        self.history.fill(self.angle_rad, self.acceleration_mps2)

    # The command's speed

    def take_over_speed(self, speed_mps: float) -> None:
        """A car that obeys the speed is told its own first."""
        self.speed_mps = speed_mps

    def integrate_speed(self, most_mps: float, tick_s: float) -> float:
        """For a car that obeys the speed. Its loop then acts as a lag on the acceleration, which is the usual model."""
        self._speed_step = _SpeedStep(self.speed_mps, tick_s)
        speed_mps = self.speed_mps + self.sent.acceleration * min(tick_s, LONGEST_STEP_S)
        self._set_speed(clamp(speed_mps, 0.0, most_mps))
        return self.speed_mps

    def add_speed(self, speed_mps: float) -> Command:
        sent = self.sent
        self.sent = Command(sent.jerk, sent.steering_rate, sent.acceleration, sent.steering_angle, speed_mps)
        return self.sent

    def _set_speed(self, speed_mps: float) -> None:
        """The history gets the acceleration that this change of speed amounts to."""
        self.speed_mps = speed_mps
        step = self._speed_step
        self.history.set_newest_acceleration((speed_mps - step.from_mps) / step.duration_s)

    # What the car was sent in its place

    def take_recorded(self, recorded: Command) -> None:
        """Go on as if this had been our own last command."""
        self._replace_last(self._as_obeyed(recorded))
        self._published_mps2 = self.sent.acceleration

    def take_applied(self, applied: Command, tick_s: float) -> Echo:
        """A gate sent the car this in place of the last command."""
        denied_mps = self.speed_mps - abs(applied.speed)
        applied = self._as_obeyed(applied)
        last = self._last_applied
        self._last_applied = applied
        denied_rad = _beyond_rounding(self.sent.steering_angle - applied.steering_angle, _SAME_RAD)
        denied_mps2 = _beyond_rounding(self.sent.acceleration - applied.acceleration, _SAME_MPS2)
        stays = not denied_mps2 and applied.acceleration == last.acceleration < self.acceleration_mps2
        if denied_rad or denied_mps2:
            self._replace_last(applied)

        # The rates at which the gate's values move towards ours.
        closing_mps3 = (applied.acceleration - last.acceleration) * math.copysign(1 / tick_s, denied_mps2)
        closing_radps = (applied.steering_angle - last.steering_angle) * math.copysign(1 / tick_s, denied_rad)
        if closing_mps3 >= _RAMPING_MPS3:
            denied_mps2 = 0.0
        if denied_mps2:  # the commands that are held back were planned to follow one that the car did not get
            self.history.replace_held_back(applied.acceleration)
            self.acceleration_mps2 = self._limits.acceleration_mps2.nearest(applied.acceleration)
        if self.obeys_speed and abs(denied_mps) > _SAME_MPS:
            denied_mps2 = denied_mps / tick_s
        return Echo(
            angle_rad=applied.steering_angle,
            acceleration_mps2=applied.acceleration,
            denied_rad=denied_rad,
            denied_mps2=denied_mps2,
            steering_rate_radps=closing_radps,
            stays=stays,
        )

    def _as_obeyed(self, command: Command) -> Command:
        """A car that obeys the speed takes that, and not the command's acceleration."""
        if not self.obeys_speed:
            return command
        if math.isfinite(command.speed):
            self._set_speed(abs(command.speed))
        return replace(command, acceleration=self.sent.acceleration, jerk=self.sent.jerk)

    def _replace_last(self, applied: Command) -> None:
        """The history gets what the car got. Our next command starts from there, as far as the limits allow."""
        limits = self._limits
        history = self.history
        history.shift_newest(
            by_rad=applied.steering_angle - self.sent.steering_angle,
            by_mps2=applied.acceleration - self.sent.acceleration,
        )
        planned_mps2 = self.acceleration_mps2 if self.obeys_speed else history.newest_acceleration_mps2
        self.angle_rad = limits.angle_rad.nearest(history.newest_angle_rad)
        self.acceleration_mps2 = limits.acceleration_mps2.nearest(planned_mps2)
        self.sent = Command(
            jerk=applied.jerk,
            steering_rate=applied.steering_rate,
            acceleration=limits.acceleration_mps2.nearest(applied.acceleration),
            steering_angle=limits.angle_rad.nearest(applied.steering_angle),
            speed=applied.speed,
        )


def _beyond_rounding(difference: float, rounding: float) -> float:
    return difference if abs(difference) > rounding else math.copysign(0.0, difference)
