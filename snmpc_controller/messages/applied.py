"""Tell from the applied command what a gate has changed, though it comes late, rounded, or with a stamp of its own."""

import dataclasses
import math
import struct
from collections import deque

from ..types import Command
from .commands import CommandFormat
from .conversion import check_command

_REMEMBERED = 25  # commands
_LASTS_S = 0.12  # a change is taken to go on for this long when no newer applied command comes
_SINGLE = struct.Struct("2f")


class Applied:
    """Compares the angle, and the acceleration or, in a message that has none, the speed."""

    def __init__(self, wire: CommandFormat) -> None:
        self._drive = ("acceleration", "jerk") if wire.has_acceleration else ("speed",)
        self._sent: deque[tuple[int, float, float]] = deque(maxlen=_REMEMBERED)  # as on the wire
        self._last: Command | None = None
        self._changes: dict[str, float] = {}
        self._heard_s = -math.inf

    def sent(self, stamp_ns: int, command: Command) -> None:
        if self._sent and self._sent[-1][0] == stamp_ns:
            self._sent.pop()
        angle_rad, drive = _SINGLE.unpack(_SINGLE.pack(command.steering_angle, getattr(command, self._drive[0])))
        self._sent.append((stamp_ns, angle_rad, drive))
        self._last = command

    def heard(self, stamp_ns: int, applied: Command, now_s: float) -> None:
        check_command(applied)
        ours = [each for each in self._sent if abs(each[0] - stamp_ns) < 1000] or self._sent
        self._changes, self._heard_s = {}, now_s
        if all(abs(angle - applied.steering_angle) > 1e-6 for _, angle, _ in ours):
            self._changes |= {"steering_angle": applied.steering_angle, "steering_rate": applied.steering_rate}
        if all(abs(drive - getattr(applied, self._drive[0])) > 1e-5 for _, _, drive in ours):
            self._changes |= {name: getattr(applied, name) for name in self._drive}

    def command(self, now_s: float) -> Command | None:
        """Our last command with the gate's changes, or None while nobody tells us."""
        if self._last is None or now_s - self._heard_s > _LASTS_S:
            return None
        return dataclasses.replace(self._last, **self._changes) if self._changes else self._last
