"""When to tick: as the odometry arrives while that comes at about our rate, and otherwise evenly. No ROS is used."""

from collections import deque

_INTERVALS, _REGULAR = 12, 10  # of the last arrivals, and how many of them must be near our period
_NEAR, _SAME_RATE = 0.4, 0.05  # shares of the period: for one interval, and for their mean
_SLIDE = 0.25  # a tick comes no more than this early or late
_ROUNDING = 0.02  # a simulated clock that steps by our period must tick at each step
_MADE_UP_PERIODS = 2


class Pacer:
    """All times are in nanoseconds."""

    def __init__(self, rate_hz: float) -> None:
        self.period_ns = round(1e9 / rate_hz)
        self._intervals: deque[float] = deque(maxlen=_INTERVALS)  # in periods
        self._arrived_ns = self._ticked_ns = self._last_ns = -(10**18)
        self._in_step, self._ticks_without = False, 0  # the latter since the last arrival

    def odometry_came(self, now_ns: int) -> None:
        self._intervals.append((now_ns - self._arrived_ns) / self.period_ns)
        near = [each for each in self._intervals if abs(each - 1) < _NEAR]
        self._in_step = len(near) >= _REGULAR and abs(sum(near) / len(near) - 1) < _SAME_RATE
        self._arrived_ns, self._ticks_without = now_ns, 0

    @property
    def due_ns(self) -> int:
        """The ticks slide towards the arrivals by the shorter way, so that none is gained or lost on the way."""
        if not self._in_step or self._ticks_without > 1:
            return self._ticked_ns + self.period_ns
        latest_ns = self._ticked_ns + round((1 + _SLIDE) * self.period_ns)
        if not self._ticks_without and self._arrived_ns - self._ticked_ns > self.period_ns / 2:
            return min(max(self._arrived_ns, latest_ns - round(2 * _SLIDE * self.period_ns)), latest_ns)
        return latest_ns

    def is_due(self, now_ns: int) -> bool:
        """Also after the clock has jumped back, but never twice on one value of a slow clock."""
        if now_ns == self._last_ns:
            return False
        return not self._ticked_ns - self.period_ns < now_ns < self.due_ns - _ROUNDING * self.period_ns

    def ticked(self, now_ns: int) -> None:
        """A tick that is late does not move the next, unless it is too late to be made up for."""
        on_time = -self.period_ns < now_ns - (due_ns := self.due_ns) < _MADE_UP_PERIODS * self.period_ns
        self._ticked_ns, self._ticks_without = due_ns if on_time else now_ns, self._ticks_without + 1
        self._last_ns = now_ns
