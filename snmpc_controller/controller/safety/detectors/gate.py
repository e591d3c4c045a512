"""Tell from the applied command what a gate does to ours: it overrides, slows or clamps the steering, or it brakes."""

import math
from collections.abc import Iterator

from snmpc_controller.controller.estimation.intake.distrust import STEERING_COMMAND
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.actuators import Actuators, Echo

_COUNTS_S = 0.1  # a changed command counts after this long, which one lost echo does not last
_LINGERS_S = 0.3  # and for this long afterwards; three ticks at 10 Hz
_LONGEST_GAP_S = 0.11  # a tick of 10 Hz is no gap
# A gate that passes at least one of these is only slower than we are:
_SLEWING_RADPS = 0.02  # well below what Autoware's allows at speed
_SLEWING_MPS3 = 2.0  # a third of its lateral jerk
# An angle that is kept short counts as clamped in a bend, which begins at either of these:
_CLAMPS_FROM_MPS2 = 1.0  # half of the lowest limit of Autoware's gate
_CLAMPS_FROM_RAD = 0.1  # a junction, at low speed
_CLAMPS_FROM_MPS2_PER_RAD = 1.0  # but not at a crawl, where no gate clamps; some 1.7 m/s for a road car
_CLAMPING_S = 0.2  # before it lowers the speeds for minutes; twice `_COUNTS_S`
_RESERVE = 0.9  # of a gate's limit, which leaves the rest for feedback


class _Spell:
    """A condition that has held for a while, and may flicker."""

    def __init__(self) -> None:
        self.began_s = -math.inf
        self.last_s = -math.inf

    def mark(self, now_s: float) -> None:
        if not self.goes_on(now_s):
            self.began_s = now_s
        self.last_s = now_s

    def goes_on(self, now_s: float) -> bool:
        return now_s - self.last_s < _LONGEST_GAP_S

    def holds(self, now_s: float, after_s: float = _COUNTS_S) -> bool:
        return now_s - self.last_s < _LINGERS_S and self.last_s - self.began_s >= after_s


class GateCheck:
    """Where nobody tells us the applied command, a clamp shows in a steering that does not follow."""

    def __init__(self, actuators: Actuators) -> None:
        self._actuators = actuators
        self._clamp_mps2 = math.inf  # v² tan(angle) / wheelbase, where the angle was last clamped
        self.reset()

    def reset(self) -> None:
        self._steered = _Spell()
        self._slewed = _Spell()
        self._slew_radps = 0.0
        self._braked = _Spell()
        self._clamped = _Spell()

    def check(self, scene: Scene) -> Iterator[Alert]:
        now_s = scene.now_s
        car = scene.motion.current
        echo = scene.echo
        if scene.state not in (State.DRIVING, State.STOPPING):
            return
        mps2_per_rad = car.v_lon**2 / scene.parameters.vehicle.wheelbase_m
        if echo and echo.denied_rad:
            yield from self._changed_steering(echo, mps2_per_rad, now_s)
        if echo and (echo.denied_mps2 > 0 or (echo.stays and self._braked.goes_on(now_s))):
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
        was_clamped = self._clamped.holds(now_s, after_s=0.0)  # a clamped angle also moves, as the speed changes
        if (rate > _SLEWING_RADPS and not was_clamped) or rate * mps2_per_rad > _SLEWING_MPS3:
            # A step that ends at a clamp is cut short, so only the largest of a spell shows the gate's limit.
            self._slew_radps = max(self._slew_radps, rate) if self._slewed.goes_on(now_s) else rate
            self._slewed.mark(now_s)
            if self._slewed.holds(now_s):
                yield Alert(Event.STEERING_SLOWED, value=_RESERVE * self._slew_radps)
        elif not self._note_clamp(echo.angle_rad, echo.denied_rad, mps2_per_rad, now_s):
            self._steered.mark(now_s)

    def _note_clamp(self, angle_rad: float, denied_rad: float, mps2_per_rad: float, now_s: float) -> bool:
        """Whether the angle is kept short of ours in a bend."""
        is_a_bend = abs(angle_rad) * mps2_per_rad > _CLAMPS_FROM_MPS2 or abs(angle_rad) > _CLAMPS_FROM_RAD
        is_kept_short = angle_rad * denied_rad > 0
        is_clamped = is_a_bend and is_kept_short and mps2_per_rad > _CLAMPS_FROM_MPS2_PER_RAD
        if is_clamped:
            self._clamped.mark(now_s)
            self._clamp_mps2 = mps2_per_rad * abs(math.tan(angle_rad))
        return is_clamped
