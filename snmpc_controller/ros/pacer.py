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
        self._arrived_ns = self._ticked_ns = -(10**18)
        self._in_step = self._fresh = self._was_fresh = False

    def odometry_came(self, now_ns: int) -> None:
        self._intervals.append((now_ns - self._arrived_ns) / self.period_ns)
        near = [each for each in self._intervals if abs(each - 1) < _NEAR]
        self._in_step = len(near) >= _REGULAR and abs(sum(near) / len(near) - 1) < _SAME_RATE
        self._arrived_ns, self._fresh = now_ns, True

    @property
    def due_ns(self) -> int:
        """Odometry that is early draws the ticks towards it. One that is late is waited for, once."""
        slide = self._in_step * _SLIDE * (-1 if self._fresh else self._was_fresh)
        return self._ticked_ns + round((1 + slide) * self.period_ns)

    def is_due(self, now_ns: int) -> bool:
        """Also after the clock has jumped back."""
        return not self._ticked_ns - self.period_ns < now_ns < self.due_ns - _ROUNDING * self.period_ns

    def ticked(self, now_ns: int) -> None:
        """A tick that is late does not move the next, unless it is too late to be made up for."""
        due_ns = max(self.due_ns, self._arrived_ns) if self._in_step and self._fresh else self.due_ns
        self._ticked_ns = due_ns if -self.period_ns < now_ns - due_ns < _MADE_UP_PERIODS * self.period_ns else now_ns
        self._fresh, self._was_fresh = False, self._fresh
