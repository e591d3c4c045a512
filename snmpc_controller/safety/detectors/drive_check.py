"""Hold the car's speed against the commands, to notice when a gate or a driver has the pedals."""

import math
from collections import deque
from typing import NamedTuple

from .signal_sums import ROW_S, SignalSums, Totals, roughness

_SPAN_ROWS = 6
# What a slope that the pitch hides, a dead zone and a wrong gain can explain together.
_UNEXPLAINED_MPS2, _GAIN_SHARE, _HYSTERESIS_MPS2 = 1.3, 0.5, 0.25
_ROLLING_MPS = 0.4
_SEEN_MPS, _SEEN_M = 0.08, 0.3
_OVERDUE_MPS = 0.15


class Drive(NamedTuple):
    """One row, in the direction of the gear."""

    sent_mps2: float
    expected_mps2: float  # of the car, by the commands and the slope
    downhill_mps2: float
    speed_mps: float  # the filter's


class DriveCheck:
    """Finds a speed that does not follow, and a car that stands although it should have set off."""

    def __init__(self, sums: SignalSums) -> None:
        self.overridden = False  # in motion
        self.held = False  # at rest
        self.twist_counts = True  # or else only the pose shows that the car has set off
        self.rows: deque[Drive] = deque(maxlen=92)
        self._sums, self._ours_rows = sums, 0
        self._stood_at: Totals | None = None
        self._due_mps = 0.0  # the speed that the commands should have given it since

    def start_again(self) -> None:
        """The speeds so far were wrong."""
        self.overridden, self.held, self._stood_at, self._ours_rows = False, False, None, 0

    def check(self, row: Drive, ours: bool, driving: bool, delay_s: float, speed_sigma_mps: float) -> None:
        """`delay_s` is the longest that a command may take to act in full."""
        self.rows.append(row)
        self._ours_rows = (self._ours_rows + 1) * ours
        if not ours or len(self._sums.rows) <= _SPAN_ROWS:
            self.overridden, self.held, self._stood_at = False, False, None
            return
        self._check_at_rest(row)
        self.held &= driving
        if self._stood_at:
            self.overridden = False
        elif min(row.speed_mps, self.rows[-1 - _SPAN_ROWS].speed_mps) > _ROLLING_MPS:
            self._check_in_motion(_SPAN_ROWS + math.ceil(delay_s / ROW_S), speed_sigma_mps)
        elif row.expected_mps2 < 0 or self.rows[-1 - _SPAN_ROWS].speed_mps < _ROLLING_MPS:
            self.overridden = False

    def _check_in_motion(self, rows: int, speed_sigma_mps: float) -> None:
        if rows >= min(self._ours_rows, len(self.rows)):
            return
        sums, row, sent = self._sums.rows, self.rows[-1], [self.rows[-1 - ago].sent_mps2 for ago in range(rows)]
        span_s = sums[-1].time_s - sums[-1 - _SPAN_ROWS].time_s
        felt_mps2 = (row.speed_mps - self.rows[-1 - _SPAN_ROWS].speed_mps) / span_s - row.downhill_mps2
        least, most = min(sent) - _GAIN_SHARE * abs(min(sent)), max(sent) + _GAIN_SHARE * abs(max(sent))
        margin_mps2 = _UNEXPLAINED_MPS2 + (-_HYSTERESIS_MPS2 if self.overridden else 3 * speed_sigma_mps / span_s)
        self.overridden = max(least - felt_mps2, felt_mps2 - most) > margin_mps2

    def _check_at_rest(self, row: Drive) -> None:
        """By the raw signals: the filter takes the commands' word that the car has set off."""
        sums, stood_at = self._sums, self._stood_at
        if stood_at is None and abs(row.speed_mps) > _ROLLING_MPS:
            return
        lately, seen_mps = sums.gained(3), _SEEN_MPS + 3 * sums.rate_noise("rolled_m")
        gone_m = abs(sums.rows[-1].along_m - stood_at.along_m) if stood_at else 0.0
        rolling = self.twist_counts and abs(lately.rolled_m) > seen_mps * lately.time_s
        if rolling or gone_m > _SEEN_M + 5 * roughness(sums.recent("along_m")):
            self._stood_at, self._due_mps, self.held = None, 0.0, False
            return
        self._due_mps = max(self._due_mps + ROW_S * row.expected_mps2, 0.0) * (row.sent_mps2 > -0.5)
        self._stood_at = stood_at if stood_at and (self._due_mps or self.held) else sums.rows[-1]
        overdue = self._due_mps > _OVERDUE_MPS + 1.5 * seen_mps or (self.overridden and row.expected_mps2 > 0)
        self.held |= self._due_mps > 0 and overdue
