"""Advance the clock by one tick, and let a measurement through only if its fields and stamp are usable."""

import math

from ..errors import InputError
from ..types import Measurement
from . import sample
from .clock import Clock, Stamps
from .estimator import Estimator


class OdometryGate:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._stamps = clock, Stamps()
        self._values: list[float] = []
        self._age_s = 0.0

    def check(self, measurement: Measurement | None, now: float | None, timeout_s: float) -> str:
        """Returns a warning, or nothing."""
        self._values, warning = [], ""
        if measurement is not None:
            try:
                self._values = sample.fields(measurement)
            except InputError as error:
                warning = f"odometry dropped: {error}"
        stamp_s = self._values[0] if self._values else math.nan
        if now is None or not math.isfinite(now):
            now_s, has_clock = self._clock.advance_by_stamp(stamp_s + self._stamps.skew_s), False
        else:
            now_s, has_clock = now, True
            self._clock.advance(now)
        if not self._values:
            return warning
        # Without a clock no age can be known, so a stamp is either now or wrong.
        age_s = self._stamps.age(stamp_s, now_s, timeout_s) if has_clock else self._stamps.age(stamp_s, now_s, 1e-3, 0)
        if isinstance(age_s, str):
            self._values = []
            return f"odometry dropped: {age_s}"
        self._age_s = age_s
        if has_clock and self._stamps.skew_s:
            return "the odometry's stamps are from another clock, so their age is not compensated"
        return ""

    def feed(self, measurement: Measurement | None, estimator: Estimator) -> str:
        """Hand what `check` let through to the estimator. Returns a warning, or nothing."""
        if measurement is None or not self._values:
            return ""
        well_formed = sample.copy_covariance(measurement, estimator.reported_covariance)
        warning = estimator.take(self._values, self._clock.now_s - self._age_s)
        return warning or ("" if well_formed else "the odometry's covariance is not 6×6, and was taken as unknown")
