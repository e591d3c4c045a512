"""The controller's own time, which only runs forward, and the age of stamps from other clocks."""

import math

_LONGEST_TICK_S = 0.5  # a longer one is a jump of the clock
_OTHER_CLOCK_S = 1.0  # stamps steadily farther off than this are not late, but from another clock
_STEADY_S = 0.1
_EARLY_S = 0.05


class Clock:
    def __init__(self, period_s: float) -> None:
        self.now_s = 0.0
        self.tick_s = period_s  # the length of the last tick
        self._callers_s = math.nan

    def advance(self, callers_s: float) -> None:
        """Where the caller's clock stands still, jumps or is NaN, a tick is as long as the last."""
        elapsed_s = callers_s - self._callers_s
        if 1e-4 < elapsed_s <= _LONGEST_TICK_S:
            self.tick_s = elapsed_s
        self._callers_s = callers_s if math.isfinite(callers_s) else self._callers_s + self.tick_s
        self.now_s += self.tick_s

    def advance_by_stamp(self, stamp_s: float) -> float:
        """For a caller with no clock: a stamp that is plausibly next is now. Returns the time taken."""
        if math.isnan(self._callers_s) or 1e-4 < stamp_s - self._callers_s <= _LONGEST_TICK_S:
            self.advance(stamp_s)
        else:
            self.advance(math.nan)
        return self._callers_s


class Stamps:
    """Judges each odometry stamp against the caller's clock."""

    def __init__(self) -> None:
        self.skew_s = 0.0  # to add to a stamp to get the caller's time
        self._last_s = math.nan
        self._refused = (math.nan, math.nan)  # the stamp and the age of the last one refused

    def age(self, stamp_s: float, now_s: float, oldest_s: float, other_clock_s: float = _OTHER_CLOCK_S) -> float | str:
        """The age in seconds, or why the stamp is refused."""
        last_s, self._last_s = self._last_s, stamp_s
        if stamp_s == last_s:
            return "its stamp is repeated"
        (refused_s, refused_age_s), self._refused = self._refused, (math.nan, math.nan)
        for skew_s in (0.0, self.skew_s):
            if -min(_EARLY_S, oldest_s) <= (age_s := now_s - stamp_s - skew_s) <= oldest_s:
                self.skew_s = skew_s
                return max(age_s, 0.0)
        steady = stamp_s > refused_s and abs(age_s - refused_age_s) < _STEADY_S
        if (steady or math.isnan(last_s)) and not 0 < age_s < other_clock_s:
            self.skew_s = now_s - stamp_s
            return 0.0
        self._refused = (stamp_s, age_s)
        if stamp_s < last_s:
            return "its stamp is out of order"
        return f"its stamp is {age_s:.2f} s old" if age_s > 0 else f"its stamp is {-age_s:.2f} s in the future"
