"""Advance the clock by one tick, and let a measurement through only if its fields and its stamp are usable."""

import math

from numpy.typing import ArrayLike

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.estimation.intake.clock import SLOWEST_TICK_S, Clock
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.estimation.intake.stamps import EARLY_S, Ages, Stamps
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.types import Measurement

_TIMED_FROM_MPS = 1.0  # below it, a localiser's noise hides a tenth of a second
# The caller's clock is stuck once the samples have gone on for this long without it:
_STUCK_BY_STAMPS_S = 2 * SLOWEST_TICK_S
_STUCK_BY_MOTION_S = 3 * SLOWEST_TICK_S  # the poses are the rougher witness
_WITHOUT_A_CLOCK = Ages(earliest_s=1e-3, oldest_s=1e-3)  # no age can be known, so a stamp is either now or wrong


class Arrival(Record):
    """What has come in one tick."""

    sample: Sample | None = None  # None unless it is usable. Its time is on the controller's clock
    covariance: ArrayLike | None = None  # as it was reported
    warning: str = ""


class _Interval(Record):
    """The time between two samples, by two witnesses. Either may be NaN."""

    stamped_s: float = math.nan
    travelled_s: float = math.nan  # the distance over the speed


def _interval(before: Sample | None, after: Sample | None) -> _Interval:
    if before is None or after is None:
        return _Interval()
    stamped_s = after.time_s - before.time_s
    speed_mps = (before.v_lon + after.v_lon) / 2
    if abs(speed_mps) < _TIMED_FROM_MPS:
        return _Interval(stamped_s)
    along_m = (after.x - before.x) * math.cos(after.yaw) + (after.y - before.y) * math.sin(after.yaw)
    return _Interval(stamped_s, along_m / speed_mps)


class OdometryInput:
    """Makes one tick of each value of the caller's clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._stamps = Stamps()
        self._last: Sample | None = None  # with its own stamp
        self._last_came_s = 0.0
        self._waiting: Measurement | None = None  # it came between two values of the clock
        self._stuck_at_s = math.nan  # the caller's clock, while the car moves on without it

    def check(self, measurement: Measurement | None, now_s: float, timeout_s: float) -> Arrival | None:
        """None where the caller's clock has not moved. `now_s` is NaN for a caller without one."""
        if measurement is None:
            measurement = self._waiting
        sample, warning = _checked(measurement)
        interval = _interval(self._last, sample)
        if self._must_wait_for_the_clock(now_s, interval):
            self._waiting = measurement
            return None
        self._waiting = None

        is_stuck = now_s == self._stuck_at_s
        has_clock = math.isfinite(now_s) and not is_stuck
        now_s = self._advance_clock(now_s if has_clock else None, sample, interval)
        if measurement is None or sample is None:
            return Arrival(warning=warning)
        try:
            age_s = self._age_s(sample, now_s, interval, self._ages(timeout_s) if has_clock else None)
        except InputError as error:
            return Arrival(warning=notices.DROPPED.format("odometry", error))
        if is_stuck:
            warning = notices.CLOCK_STANDS
        elif has_clock and self._stamps.skew_s:
            warning = notices.OTHER_CLOCK
        sample = sample._replace(time_s=self._clock.now_s - age_s)
        return Arrival(sample, getattr(measurement, "covariance", None), warning)

    def _must_wait_for_the_clock(self, now_s: float, interval: _Interval) -> bool:
        """A clock that repeats is waited for, until the samples show that it is stuck."""
        if now_s == self._stuck_at_s or not self._clock.repeats(now_s):
            return False
        is_stuck = interval.stamped_s > _STUCK_BY_STAMPS_S or interval.travelled_s > _STUCK_BY_MOTION_S
        if is_stuck:
            self._stuck_at_s = now_s
        return not is_stuck

    def _advance_clock(self, callers_s: float | None, sample: Sample | None, interval: _Interval) -> float:
        """Returns the time that stamps are held against."""
        clock = self._clock
        shown_s = interval.travelled_s - (clock.now_s - self._last_came_s)
        if callers_s is None:
            stamp_s = sample.time_s if sample else math.nan
            return clock.advance_by_stamp(stamp_s + self._stamps.skew_s, shown_s)
        clock.advance(callers_s, shown_s)
        self._stamps.note_step(clock.stepped_s)
        return callers_s

    def _ages(self, timeout_s: float) -> Ages:
        """A stamp may be ahead of a clock that only moves once a tick."""
        return Ages(max(EARLY_S, self._clock.longest_usual_tick_s), timeout_s)

    def _age_s(self, sample: Sample, now_s: float, interval: _Interval, ages: Ages | None) -> float:
        waited_s = self._clock.now_s - self._last_came_s
        self._last = sample
        self._last_came_s = self._clock.now_s
        if ages is None:
            return self._stamps.age_s(sample.time_s, now_s, _WITHOUT_A_CLOCK, is_fresh=True)
        # Stamps that went back while the car went on are from a clock that was set back.
        car_went_on = abs(interval.travelled_s - waited_s) < abs(interval.stamped_s) / 2
        return self._stamps.age_s(sample.time_s, now_s, ages, is_fresh=interval.stamped_s < 0 and car_went_on)


def _checked(measurement: Measurement | None) -> tuple[Sample | None, str]:
    """Its sample, or else a warning."""
    if measurement is None:
        return None, ""
    try:
        return sample_of(measurement), ""
    except InputError as error:
        return None, notices.DROPPED.format("odometry", error)
