"""The controller's own time, which only runs forward, and the age of stamps from other clocks."""

import math

SLOWEST_TICK_S = 0.11  # a clock of 10 Hz, with some jitter
_LONGEST_TICK_S = 0.5  # a longer one is a step of the clock
_SAME_S = 1e-4
_LATEST_S = 10.0  # no queue holds odometry for longer, so a first stamp that is older comes from another clock
_STEADY_S = 0.1
_EARLY_S = 0.05


class Clock:
    """Tells time that has passed from a step of the caller's clock."""

    def __init__(self, period_s: float) -> None:
        self.now_s = 0.0
        self.tick_s = period_s  # the length of the last tick
        self.stepped_s = 0.0  # how much farther the caller's clock went in it
        self.callers_s, self._was_long = math.nan, False

    def repeats(self, callers_s: float) -> bool:
        return abs(callers_s - self.callers_s) <= _SAME_S

    def advance(self, callers_s: float, shown_s: float = math.nan) -> None:
        """`shown_s` is the time that the car's motion shows, if any. Across a step, a tick is as long as the last."""
        elapsed_s = callers_s - self.callers_s
        long = max(SLOWEST_TICK_S, 1.5 * self.tick_s) < elapsed_s <= _LONGEST_TICK_S
        passed = not long or self._was_long or shown_s > (elapsed_s + self.tick_s) / 2
        if passed and _SAME_S < elapsed_s <= _LONGEST_TICK_S:
            self.tick_s = elapsed_s
        self.stepped_s, self._was_long = elapsed_s - self.tick_s if math.isfinite(elapsed_s) else 0.0, long
        self.callers_s = callers_s if math.isfinite(callers_s) else self.callers_s + self.tick_s
        self.now_s += self.tick_s

    def advance_by_stamp(self, stamp_s: float, shown_s: float) -> float:
        """For a caller with no clock: a stamp that is plausibly next is now. Returns the time taken."""
        plausible = math.isnan(self.callers_s) or _SAME_S < stamp_s - self.callers_s <= _LONGEST_TICK_S
        self.advance(stamp_s if plausible else math.nan, shown_s)
        return self.callers_s


class Stamps:
    """Judges each odometry stamp against the caller's clock.

    Old stamps are late, unless something shows that they come from another clock. To steer by late odometry as if
    it were fresh makes the car weave, while to refuse fresh odometry only stops it.
    """

    def __init__(self) -> None:
        self.skew_s = 0.0  # to add to a stamp to get the caller's time
        self._last_s, self._age_s = math.nan, 0.0
        self._stepped_s = 0.0  # of the caller's clock, since the last usable stamp
        self._refused = (math.nan, math.nan, False)  # its stamp, its age, and whether it may be from another clock

    def note_step(self, stepped_s: float) -> None:
        self._stepped_s += stepped_s

    def age(self, stamp_s: float, now_s: float, within_s: tuple[float, float], fresh: bool) -> float | str:
        """The age in seconds, or why the stamp is refused.

        `within_s` are the clock's resolution and the greatest age. `fresh` says that the content is surely new.
        """
        last_s, self._last_s = self._last_s, stamp_s
        if stamp_s == last_s:
            return "its stamp is repeated"
        (refused_s, refused_age_s, foreign), self._refused = self._refused, (math.nan, math.nan, False)
        resolution_s, oldest_s = within_s
        if not (self.skew_s or self._stepped_s) and -resolution_s <= now_s - stamp_s <= oldest_s:
            return self._accepted(0.0, now_s - stamp_s)
        skews_s = [0.0, self.skew_s, self.skew_s + self._stepped_s]
        if fitting := [each for each in skews_s if -resolution_s <= now_s - stamp_s - each <= oldest_s]:
            skew_s = min(fitting, key=lambda each: abs(now_s - stamp_s - each - self._age_s) + _EARLY_S * bool(each))
            return self._accepted(skew_s, now_s - stamp_s - skew_s)
        age_s = now_s - stamp_s - self.skew_s
        steady = stamp_s > refused_s and abs(age_s - refused_age_s) < _STEADY_S
        leapt = not 0 < stamp_s - last_s < _LATEST_S
        foreign = age_s < 0 or (steady and foreign) or fresh or (leapt and age_s > _LATEST_S)
        if foreign and (steady or math.isnan(last_s)):
            return self._accepted(now_s - stamp_s, 0.0)
        self._refused = (stamp_s, age_s, foreign)
        if stamp_s < last_s:
            return "its stamp is out of order"
        return f"its stamp is {age_s:.2f} s old" if age_s > 0 else f"its stamp is {-age_s:.2f} s in the future"

    def _accepted(self, skew_s: float, age_s: float) -> float:
        self.skew_s, self._age_s, self._stepped_s = skew_s, age_s, 0.0
        return max(age_s, 0.0)


def resolution_s(clock: Clock) -> float:
    """By this much a stamp may be ahead of a clock that only moves once a tick."""
    return max(_EARLY_S, 1.5 * clock.tick_s)
