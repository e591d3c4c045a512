"""Tell from the applied command what a gate does to ours: it overrides, slows or clamps the steering, or it brakes."""

import math
from collections.abc import Iterator

from ...estimation.distrust import STEERING_COMMAND
from ...types import State
from ...vehicle.actuators import Actuators, Echo
from ..events import Alert, Event, Scene

_COUNTS_S, _LINGERS_S = 0.1, 0.3  # a changed command counts after the first, and for the second
# A gate that passes at least this much is only slower than we are: as a rate, and as a lateral jerk.
_SLEWING_RADPS, _SLEWING_MPS3 = 0.02, 2.0
_CLAMPS_FROM_MPS2, _CLAMPS_FROM_RAD, _CLAMPING_S = 1.0, 0.1, 0.2
_RESERVE = 0.9  # of a gate's limit, which leaves the rest for feedback


class _Spell:
    """A condition that has held for a while, and may flicker."""

    def __init__(self) -> None:
        self.began_s = self.last_s = -math.inf

    def mark(self, now_s: float) -> None:
        self.began_s, self.last_s = self.began_s if self.fresh(now_s) else now_s, now_s

    def fresh(self, now_s: float) -> bool:
        return now_s - self.last_s < _COUNTS_S + 0.01  # a tick of 10 Hz is no gap

    def holds(self, now_s: float, after_s: float = _COUNTS_S) -> bool:
        return now_s - self.last_s < _LINGERS_S and self.last_s - self.began_s >= after_s


class GateCheck:
    """Where nobody tells us the applied command, a clamp shows in a steering that does not follow."""

    def __init__(self, actuators: Actuators) -> None:
        self._actuators = actuators
        self._clamp_mps2 = math.inf  # v² tan(angle) / wheelbase, where the angle was last clamped
        self.reset()

    def reset(self) -> None:
        self._steered, self._slewed, self._braked, self._clamped = _Spell(), _Spell(), _Spell(), _Spell()

    def check(self, scene: Scene) -> Iterator[Alert]:
        now_s, car, echo = scene.now_s, scene.motion.current, scene.echo
        if scene.state not in (State.DRIVING, State.STOPPING):
            return
        mps2_per_rad = car.v_lon**2 / scene.parameters.vehicle.wheelbase_m
        if echo and echo.denied_rad:
            yield from self._changed_steering(echo, mps2_per_rad, now_s)
        if echo and (echo.denied_mps2 > 0 or (echo.stays and self._braked.fresh(now_s))):
            self._braked.mark(now_s)
        if STEERING_COMMAND in scene.intake.distrusted:
            denied_rad = self._actuators.angle_rad + car.steering_drift - car.steering_angle
            self._note_clamp(car.steering_angle, denied_rad, mps2_per_rad, now_s)
        if self._clamped.last_s == now_s and self._clamped.holds(now_s, _CLAMPING_S):
            yield Alert(Event.STEERING_CLAMPED, value=_RESERVE * self._clamp_mps2)
        if self._steered.holds(now_s):
            yield Alert(Event.STEERING_OVERRIDDEN, value=scene.speed_mps)
        if self._braked.holds(now_s):
            yield Alert(Event.DRIVE_OVERRIDDEN)

    def _changed_steering(self, echo: Echo, mps2_per_rad: float, now_s: float) -> Iterator[Alert]:
        rate = echo.steering_rate_radps
        if (rate > _SLEWING_RADPS and not self._clamped.holds(now_s, 0.0)) or rate * mps2_per_rad > _SLEWING_MPS3:
            self._slewed.mark(now_s)
            if self._slewed.holds(now_s):
                yield Alert(Event.STEERING_SLOWED, value=_RESERVE * rate)
        elif not self._note_clamp(echo.angle_rad, echo.denied_rad, mps2_per_rad, now_s):
            self._steered.mark(now_s)

    def _note_clamp(self, angle_rad: float, denied_rad: float, mps2_per_rad: float, now_s: float) -> bool:
        """Whether the angle is kept short of ours in a bend."""
        large = abs(angle_rad) * mps2_per_rad > _CLAMPS_FROM_MPS2 or abs(angle_rad) > _CLAMPS_FROM_RAD
        is_clamped = large and angle_rad * denied_rad > 0 and mps2_per_rad > 1
        if is_clamped:
            self._clamped.mark(now_s)
            self._clamp_mps2 = mps2_per_rad * abs(math.tan(angle_rad))
        return is_clamped
