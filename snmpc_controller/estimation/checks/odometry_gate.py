"""Advance the clock by one tick, and let a measurement through only if its fields and stamp are usable."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ... import notices
from ...errors import InputError
from ...types import Measurement
from ..clock import Clock, Stamps
from . import sample


class Checked(NamedTuple):
    warning: str = ""
    measurement: Measurement | None = None  # None unless it is usable
    values: Sequence[float] = ()  # its `sample.fields`
    time_s: float = math.nan  # on the controller's clock


class OdometryGate:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._stamps = clock, Stamps()

    def check(self, measurement: Measurement | None, now: float | None, timeout_s: float) -> Checked:
        values, warning = [], ""
        if measurement is not None:
            try:
                values = sample.fields(measurement)
            except InputError as error:
                warning = notices.DROPPED.format("odometry", error)
        stamp_s = values[0] if values else math.nan
        if now is None or not math.isfinite(now):
            now_s, has_clock = self._clock.advance_by_stamp(stamp_s + self._stamps.skew_s), False
        else:
            now_s, has_clock = now, True
            self._clock.advance(now)
        if not values:
            return Checked(warning)
        # Without a clock no age can be known, so a stamp is either now or wrong.
        age_s = self._stamps.age(stamp_s, now_s, timeout_s) if has_clock else self._stamps.age(stamp_s, now_s, 1e-3, 0)
        if isinstance(age_s, str):
            return Checked(notices.DROPPED.format("odometry", age_s))
        if has_clock and self._stamps.skew_s:
            warning = notices.OTHER_CLOCK
        return Checked(warning, measurement, values, self._clock.now_s - age_s)
