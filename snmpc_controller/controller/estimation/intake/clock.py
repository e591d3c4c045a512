"""The controller's own time, which only runs forward whatever the caller's clock does."""

import math

SLOWEST_TICK_S = 0.11  # a clock of 10 Hz, with some jitter
_LONGEST_TICK_S = 0.5  # a longer one is a step of the clock; more than any timeout of a working odometry
_SAME_S = 1e-4  # two values this close are one tick: a fiftieth of the shortest
_JITTER = 1.5  # a tick may be this many times as long as the last; less than the 2 of a lost one


class Clock:
    """Tells time that has passed from a step of the caller's clock."""

    def __init__(self, period_s: float) -> None:
        self.now_s = 0.0
        self.tick_s = period_s  # the length of the last tick
        self.stepped_s = 0.0  # how much farther the caller's clock went in it
        self.callers_s = math.nan
        self._was_long = False

    @property
    def longest_usual_tick_s(self) -> float:
        return _JITTER * self.tick_s

    def repeats(self, callers_s: float) -> bool:
        return abs(callers_s - self.callers_s) <= _SAME_S

    def advance(self, callers_s: float, shown_s: float = math.nan) -> None:
        """`shown_s` is the time that the car's motion shows, if any. Across a step, a tick is as long as the last.

        A long interval may be a late tick or a step. It has passed if the last was long too, or if the car shows it.
        """
        elapsed_s = callers_s - self.callers_s
        is_plausible = _SAME_S < elapsed_s <= _LONGEST_TICK_S
        is_long = is_plausible and elapsed_s > max(SLOWEST_TICK_S, self.longest_usual_tick_s)
        is_shown = shown_s > (elapsed_s + self.tick_s) / 2
        if is_plausible and (not is_long or self._was_long or is_shown):
            self.tick_s = elapsed_s
        self._was_long = is_long
        self.stepped_s = elapsed_s - self.tick_s if math.isfinite(elapsed_s) else 0.0
        self.callers_s = callers_s if math.isfinite(callers_s) else self.callers_s + self.tick_s
        self.now_s += self.tick_s

    def advance_by_stamp(self, stamp_s: float, shown_s: float) -> float:
        """For a caller with no clock: a stamp that is plausibly next is now. Returns the time taken."""
        is_plausible = math.isnan(self.callers_s) or _SAME_S < stamp_s - self.callers_s <= _LONGEST_TICK_S
        self.advance(stamp_s if is_plausible else math.nan, shown_s)
        return self.callers_s
