"""Advance the clock by one tick, and let a measurement through only if its fields and stamp are usable."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import notices
from ..errors import InputError
from ..types import Measurement
from . import samples
from .clock import SLOWEST_TICK_S, Clock, Stamps, resolution_s

_TIMED_FROM_MPS = 1.0  # below it, a localiser's noise hides a tenth of a second


class Checked(NamedTuple):
    """One tick's measurement."""

    warning: str = ""
    measurement: Measurement | None = None  # None unless it is usable
    values: Sequence[float] = ()  # its `samples.fields`
    time_s: float = math.nan  # on the controller's clock


def _travelled_s(before: Sequence[float], after: Sequence[float]) -> float:
    """The time between two samples by their poses and speeds alone, or NaN."""
    if not (before and after) or abs(speed_mps := (before[4] + after[4]) / 2) < _TIMED_FROM_MPS:
        return math.nan
    return ((after[1] - before[1]) * math.cos(after[3]) + (after[2] - before[2]) * math.sin(after[3])) / speed_mps


class OdometryInput:
    """Makes one tick of each value of the caller's clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._stamps = clock, Stamps()
        self._last: Sequence[float] = ()
        self._last_s = 0.0  # when that came
        self._waiting: Measurement | None = None  # it came between two values of the clock
        self._stuck_at_s = math.nan  # the caller's clock, while the car moves on without it

    def check(self, measurement: Measurement | None, now_s: float, timeout_s: float) -> Checked | None:
        """None where the caller's clock has not moved. `now_s` is NaN for a caller without one."""
        measurement, values, warning = self._waiting if measurement is None else measurement, [], ""
        if measurement is not None:
            try:
                values = samples.fields(measurement)
            except InputError as error:
                warning = notices.DROPPED.format("odometry", error)
        clock, stamps, stamp_s = self._clock, self._stamps, values[0] if values else math.nan
        travelled_s, stamped_s = _travelled_s(self._last, values), stamp_s - self._last[0] if self._last else math.nan
        if now_s != self._stuck_at_s and clock.repeats(now_s):
            if not (stamped_s > 2 * SLOWEST_TICK_S or travelled_s > 3 * SLOWEST_TICK_S):
                self._waiting = measurement
                return None
            self._stuck_at_s = now_s
        self._waiting, shown_s = None, travelled_s - (clock.now_s - self._last_s)
        stuck = now_s == self._stuck_at_s
        if has_clock := math.isfinite(now_s) and not stuck:
            clock.advance(now_s, shown_s)
            stamps.note_step(clock.stepped_s)
        else:
            now_s = clock.advance_by_stamp(stamp_s + stamps.skew_s, shown_s)
        if not values:
            return Checked(warning)
        waited_s, self._last, self._last_s = clock.now_s - self._last_s, values, clock.now_s
        if has_clock:  # stamps that went back while the car went on are from a clock that was set back
            fresh = stamped_s < 0 and abs(travelled_s - waited_s) < abs(stamped_s) / 2
            age_s = stamps.age(stamp_s, now_s, (resolution_s(clock), timeout_s), fresh)
        else:  # no age can be known, so a stamp is either now or wrong
            age_s = stamps.age(stamp_s, now_s, (1e-3, 1e-3), True)
        if isinstance(age_s, str):
            return Checked(notices.DROPPED.format("odometry", age_s))
        warning = notices.CLOCK_STANDS if stuck else notices.OTHER_CLOCK if has_clock and stamps.skew_s else ""
        return Checked(warning, measurement, values, clock.now_s - age_s)
