"""What becomes of our commands on the way to the car, and how to behave while somebody else has a say."""

import math

from .. import notices
from ..estimation.checks.monitor import Monitor
from ..estimation.clock import Clock
from ..types import Command, State
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Estimate

_SAME_RAD, _SAME_MPS2 = 1e-6, 1e-4
_TOLD_S = 0.5  # for this long, an applied command shows that we are told of them
_COUNTS_S, _LINGERS_S = 0.1, 0.3  # a changed command counts after the first, and for the second
_SLACK_S, _HELD_SHOWS_S = 1.0, 1.0  # a slow drive looks held for a moment
# A gate that passes at least this much is only slower than we are.
_SLEWING_RADPS, _SLEWING_MPS3, _RAMPING_MPS3 = 0.02, 0.5, 0.3
_RATE_RESERVE, _RATE_RETURNS_S = 0.9, 15.0
_CLAMPS_FROM_MPS2, _CLAMPS_FROM_RAD, _CLAMPING_S, _CLAMP_KEPT_S = 1.0, 0.1, 0.2, 120.0
_INSIDE_THE_CLAMP, _LEAST_LATERAL_MPS2 = 0.8, 0.5
_SLOWER, _SLOWER_EVERY_S = 0.85, 0.7  # for as long as it goes on clamping
_GENTLE_MPS2, _GENTLE_FOR_S, _BOLDER_MPS3 = 1.15, 4.0, 0.25


class _Spell:
    """A condition that has held for a while, and may flicker."""

    def __init__(self) -> None:
        self.began_s = self.last_s = -math.inf

    def mark(self, now_s: float) -> None:
        self.began_s, self.last_s = self.began_s if self.fresh(now_s) else now_s, now_s

    def fresh(self, now_s: float) -> bool:
        return now_s - self.last_s < _COUNTS_S

    def holds(self, now_s: float, after_s: float = _COUNTS_S) -> bool:
        return now_s - self.last_s < _LINGERS_S and self.last_s - self.began_s >= after_s


class Downstream:
    """It is told by the applied command, or else by what the monitor infers from the car's response."""

    def __init__(self, actuators: Actuators, monitor: Monitor, clock: Clock) -> None:
        self._actuators, self._monitor, self._clock = actuators, monitor, clock
        self.warning, self.slack_s, self.overruled = "", 0.0, False
        self.lateral_mps2 = self.steering_rate_radps = self.acceleration_mps2 = math.inf  # ceilings
        self._steered, self._slewed, self._braked, self._clamped = _Spell(), _Spell(), _Spell(), _Spell()
        self._applied, self._told_s, self._released_s = actuators.sent, -math.inf, -math.inf
        self._mps2_per_rad, self._free_s, self._slowed_s = 0.0, 0.0, -math.inf

    @property
    def told(self) -> bool:
        return self._clock.now_s - self._told_s < _TOLD_S

    @property
    def held(self) -> bool:
        return self._monitor.drive.held

    def apply(self, applied: Command) -> None:
        """The car was sent this in place of the last command."""
        sent, now_s, tick_s = self._actuators.sent, self._clock.now_s, self._clock.tick_s
        last, self._applied, self._told_s = self._applied, applied, now_s
        denied_rad, denied_mps2 = sent.steering_angle - applied.steering_angle, sent.acceleration - applied.acceleration
        if abs(denied_rad) > _SAME_RAD:
            rate = (applied.steering_angle - last.steering_angle) * math.copysign(1 / tick_s, denied_rad)
            self._changed_steering(applied.steering_angle, denied_rad, rate)
        if abs(denied_rad) > _SAME_RAD or abs(denied_mps2) > _SAME_MPS2:
            self._actuators.replace_last(applied)
        if abs(denied_mps2) > _SAME_MPS2:
            jerk = (applied.acceleration - last.acceleration) * math.copysign(1 / tick_s, denied_mps2)
            if jerk < _RAMPING_MPS3:
                self._actuators.overrule_drive(applied.acceleration)
                if denied_mps2 > 0:
                    self._braked.mark(now_s)
        elif applied.acceleration == last.acceleration < self._actuators.acceleration_mps2 and self._braked.fresh(
            now_s
        ):
            self._braked.mark(now_s)  # our next try is still held back

    def _changed_steering(self, angle_rad: float, denied_rad: float, rate: float) -> None:
        now_s = self._clock.now_s
        if (
            rate > _SLEWING_RADPS and not self._clamped.holds(now_s, 0.0)
        ) or rate * self._mps2_per_rad > 4 * _SLEWING_MPS3:
            self._slewed.mark(now_s)
            if self._slewed.holds(now_s):
                self.steering_rate_radps = _RATE_RESERVE * rate
        else:
            self._steered.mark(now_s)
            self._note_clamp(angle_rad, denied_rad)

    def _note_clamp(self, angle_rad: float, denied_rad: float) -> None:
        large = abs(angle_rad) * self._mps2_per_rad > _CLAMPS_FROM_MPS2 or abs(angle_rad) > _CLAMPS_FROM_RAD
        if large and angle_rad * denied_rad > 0 and self._mps2_per_rad > 1:
            self._clamped.mark(self._clock.now_s)

    def update(self, state: State, car: Estimate, wheelbase_m: float) -> None:
        now_s, monitor, self._mps2_per_rad = self._clock.now_s, self._monitor, car.v_lon**2 / wheelbase_m
        if monitor.steering.overridden:
            self._note_clamp(car.steering_angle, self._actuators.angle_rad + car.steering_drift - car.steering_angle)
        clamped = self._clamped.holds(now_s, _CLAMPING_S)
        if state is State.FOLLOWING or now_s - self._clamped.last_s > _CLAMP_KEPT_S:
            self.lateral_mps2 = math.inf
        elif clamped and self._clamped.fresh(now_s) and now_s - self._slowed_s > _SLOWER_EVERY_S:
            inside_mps2 = min(_INSIDE_THE_CLAMP * abs(car.v_lon * car.yaw_rate), _SLOWER * self.lateral_mps2)
            self.lateral_mps2, self._slowed_s = max(inside_mps2, _LEAST_LATERAL_MPS2), now_s
        self.steering_rate_radps *= 1 + self._clock.tick_s / _RATE_RETURNS_S
        steered = monitor.steering.overridden or self._steered.holds(now_s)
        braked = monitor.drive.overridden or self._braked.holds(now_s)
        self.slack_s, self._released_s = _SLACK_S * steered, now_s if braked or self.held else self._released_s
        self.acceleration_mps2 = _GENTLE_MPS2 + _BOLDER_MPS3 * max(now_s - self._released_s - _GENTLE_FOR_S, 0.0)
        self.overruled = steered or braked or clamped or self.held
        self._free_s = self._free_s if self.held else now_s
        held, self.warning = now_s - self._free_s > _HELD_SHOWS_S, ""
        if state in (State.DRIVING, State.STOPPING) and (steered or braked or held or clamped):
            steering = notices.CLAMPED.format(self.lateral_mps2) if clamped else notices.STEERING_OVERRIDDEN * steered
            drive = notices.HELD if held else notices.DRIVE_OVERRIDDEN * braked
            self.warning = notices.SEPARATOR.join(filter(None, [steering, drive]))
