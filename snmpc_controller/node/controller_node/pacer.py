"""When to tick: as the odometry arrives while that comes at about our rate, and otherwise evenly. No ROS is used."""

from collections import deque

# These are tuned on odometry with jitter and with lost samples.
_INTERVALS = 12  # of the last arrivals are looked at
_REGULAR = 10  # of them must be near our period
_NEAR = 0.4  # that is, within this share of it
_SAME_RATE = 0.05  # and their mean within this share
_SLIDE = 0.25  # of a period: a tick comes no more than this early or late
_ROUNDING = 0.02  # of a period: a simulated clock that steps by our period must tick at each step
_MADE_UP_PERIODS = 2  # a tick that is later than this is lost
_LONG_AGO_NS = -(10**18)  # before any clock


class Pacer:
    """All times are in nanoseconds."""

    def __init__(self, rate_hz: float) -> None:
        self.period_ns = round(1e9 / rate_hz)
        self._intervals: deque[float] = deque(maxlen=_INTERVALS)  # in periods
        self._is_in_step = False  # the odometry comes at about our rate
        self._arrived_ns = _LONG_AGO_NS
        self._ticks_since_arrival = 0
        self._was_due_ns = _LONG_AGO_NS  # the last tick
        self._ran_ns = _LONG_AGO_NS  # likewise

    def odometry_came(self, now_ns: int) -> None:
        self._intervals.append((now_ns - self._arrived_ns) / self.period_ns)
        near = [each for each in self._intervals if abs(each - 1) < _NEAR]
        self._is_in_step = len(near) >= _REGULAR and abs(sum(near) / len(near) - 1) < _SAME_RATE
        self._arrived_ns = now_ns
        self._ticks_since_arrival = 0

    @property
    def due_ns(self) -> int:
        """The ticks slide towards the arrivals by the shorter way, so that none is gained or lost on the way."""
        if not self._is_in_step or self._ticks_since_arrival > 1:
            return self._was_due_ns + self.period_ns
        latest_ns = self._was_due_ns + round((1 + _SLIDE) * self.period_ns)
        earliest_ns = latest_ns - round(2 * _SLIDE * self.period_ns)
        is_for_the_next_tick = self._arrived_ns - self._was_due_ns > self.period_ns / 2
        if self._ticks_since_arrival == 0 and is_for_the_next_tick:
            return min(max(self._arrived_ns, earliest_ns), latest_ns)
        return latest_ns

    def is_due(self, now_ns: int) -> bool:
        """Also after the clock has jumped back, but never twice on one value of a slow clock."""
        if now_ns == self._ran_ns:
            return False
        has_jumped_back = now_ns <= self._was_due_ns - self.period_ns
        return has_jumped_back or now_ns >= self.due_ns - _ROUNDING * self.period_ns

    def ticked(self, now_ns: int) -> None:
        """A tick that is late does not move the next, unless it is too late to be made up for."""
        due_ns = self.due_ns
        is_on_time = -self.period_ns < now_ns - due_ns < _MADE_UP_PERIODS * self.period_ns
        self._was_due_ns = due_ns if is_on_time else now_ns
        self._ran_ns = now_ns
        self._ticks_since_arrival += 1
