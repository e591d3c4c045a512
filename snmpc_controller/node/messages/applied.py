"""Tell from the applied command what a gate has changed, though it comes late, rounded, or with a stamp of its own."""

import dataclasses
import math
import struct
from collections import deque
from typing import NamedTuple

from snmpc_controller.controller.types import Command
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.conversion import check_command

_REMEMBERED = 25  # commands: half a second, which is longer than any gate takes
_LASTS_S = 0.12  # a change goes on for this long without a newer applied command; a gate at 10 Hz, with jitter
_SAME_STAMP_NS = 1000  # the rounding of a stamp that has passed through a double
_SAME_RAD = 1e-6  # single precision
_SAME_DRIVE = 1e-5  # likewise, of an acceleration or a speed
_SINGLE = struct.Struct("2f")


class _Sent(NamedTuple):
    """One of our commands, rounded as on the wire."""

    stamp_ns: int
    angle_rad: float
    drive: float


class Applied:
    """Compares the angle, and the acceleration or, in a message that has none, the speed."""

    def __init__(self, wire: CommandFormat) -> None:
        self._has_acceleration = wire.has_acceleration
        self._sent: deque[_Sent] = deque(maxlen=_REMEMBERED)
        self._last: Command | None = None
        self._changes: dict[str, float] = {}
        self._heard_s = -math.inf

    def sent(self, stamp_ns: int, command: Command) -> None:
        if self._sent and self._sent[-1].stamp_ns == stamp_ns:
            self._sent.pop()
        angle_rad, drive = _SINGLE.unpack(_SINGLE.pack(command.steering_angle, self._drive(command)))
        self._sent.append(_Sent(stamp_ns, angle_rad, drive))
        self._last = command

    def heard(self, stamp_ns: int, applied: Command, now_s: float) -> None:
        """A value is changed where it is not that of our command with the same stamp, or failing that, of any."""
        check_command(applied)
        candidates = [each for each in self._sent if abs(each.stamp_ns - stamp_ns) < _SAME_STAMP_NS] or self._sent
        changed: list[str] = []
        if all(abs(each.angle_rad - applied.steering_angle) > _SAME_RAD for each in candidates):
            changed += ["steering_angle", "steering_rate"]
        if all(abs(each.drive - self._drive(applied)) > _SAME_DRIVE for each in candidates):
            changed += ["acceleration", "jerk"] if self._has_acceleration else ["speed"]
        self._changes = {name: getattr(applied, name) for name in changed}
        self._heard_s = now_s

    def command(self, now_s: float) -> Command | None:
        """Our last command with the gate's changes, or None while nobody tells us."""
        if self._last is None or now_s - self._heard_s > _LASTS_S:
            return None
        return dataclasses.replace(self._last, **self._changes) if self._changes else self._last

    def _drive(self, command: Command) -> float:
        return command.acceleration if self._has_acceleration else command.speed
