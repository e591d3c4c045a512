"""Tell a node that has fallen silent from a simulator that is paused, or a computer that has stalled as a whole."""

from snmpc_controller.node.watchdog.lease import Beat

_LONGEST_S = 0.08  # leaves 0.02 s of the promised 0.1 s for the polling and the first command
_LATE_S = 0.04  # beyond a period, for a node that ticks so slowly that this comes later
_LONGEST_POLL_S = 0.015  # if we slept longer, the node could not run either
_COUNTS_WHILE_PAUSED_S = 0.025  # so that the node has the rest to answer a clock that goes on


class Silence:
    """Counts the time since the last beat."""

    def __init__(self, first: Beat) -> None:
        self._number = first.number  # a beat that was there before us is from an earlier run
        self.is_armed = False
        self.lasted_s = 0.0

    def is_too_long(self, beat: Beat, slept_s: float, period_s: float, simulated_ns: int) -> bool:
        if beat.number != self._number:
            self._number = beat.number
            self.is_armed = beat.is_commanding
            self.lasted_s = 0.0
            return False
        self.lasted_s += min(slept_s, _LONGEST_POLL_S)
        tick_is_due = simulated_ns and abs(simulated_ns - beat.stamp_ns) >= 1e9 * period_s
        if beat.is_simulated and not tick_is_due:
            self.lasted_s = min(self.lasted_s, _COUNTS_WHILE_PAUSED_S)
        return self.is_armed and self.lasted_s > max(_LONGEST_S, period_s + _LATE_S)
