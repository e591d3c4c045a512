"""Hold the car's speed against the commands, to notice when a gate or a driver has the pedals."""

import math
from collections import deque

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.safety.detectors.signal_sums import ROW_S, ROWS_KEPT, SignalSums, Totals, roughness

_UNEXPLAINED_MPS2 = 1.3  # what a slope that the pitch hides and a dead zone can explain together
_GAIN_SHARE = 0.5  # and of the command, a wrong gain; over 3 σ of a stranger's
_SPEED_SIGMAS = 3  # of the filter's speed, before an override is found
# The rest is tuned on the soak of random faults, and on recordings of real cars for false alarms.
_SPAN_ROWS = 6  # over which the acceleration is taken
_HYSTERESIS_MPS2 = 0.25  # by which the margin shrinks once an override is found
_ROLLING_MPS = 0.4  # below it the brakes may already hold the car
_SEEN_ROWS = 3  # over which the twist may show that the car has set off
_SEEN_MPS = 0.08  # that it must show
_SEEN_TWIST_NOISE = 3  # and more, times its roughness
_SEEN_M = 0.3  # or else the pose must show this
_SEEN_POSE_NOISE = 5  # and more, times its roughness
_BRAKING_MPS2 = 0.5  # a command that brakes this hard ends a try to set off
_OVERDUE_MPS = 0.15  # the car is held once the commands should have given it this speed
_OVERDUE_SEEN = 1.5  # and this many times what would be seen


class Drive(Record):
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
        self.rows: deque[Drive] = deque(maxlen=ROWS_KEPT + 1)
        self._sums = sums
        self._driven_rows = 0  # for which the pedals have been ours
        self._stood_at: Totals | None = None
        self._due_mps = 0.0  # the speed that the commands should have given it since

    def start_again(self) -> None:
        """The speeds so far were wrong."""
        self._clear()
        self._driven_rows = 0

    def check(
        self,
        row: Drive,
        we_drive: bool,
        is_to_go: bool,
        delay_s: float,
        speed_sigma_mps: float,
        trusts_twist: bool = True,
    ) -> None:
        """`delay_s` is the longest that a command may take to act in full."""
        self.rows.append(row)
        self._driven_rows = self._driven_rows + 1 if we_drive else 0
        if not we_drive or len(self._sums.rows) <= _SPAN_ROWS:
            self._clear()
            return
        self._check_at_rest(row, trusts_twist)
        self.held = self.held and is_to_go
        earlier_mps = self.rows[-1 - _SPAN_ROWS].speed_mps
        if self._stood_at:
            self.overridden = False
        elif min(row.speed_mps, earlier_mps) > _ROLLING_MPS:
            self._check_in_motion(_SPAN_ROWS + math.ceil(delay_s / ROW_S), speed_sigma_mps)
        elif row.expected_mps2 < 0 or earlier_mps < _ROLLING_MPS:  # we are stopping it too, or it is setting off
            self.overridden = False

    def _clear(self) -> None:
        self.overridden = False
        self.held = False
        self._stood_at = None

    def _check_in_motion(self, rows: int, speed_sigma_mps: float) -> None:
        """The acceleration must lie near one of the commands of that many rows."""
        if rows >= min(self._driven_rows, len(self.rows)):
            return
        row = self.rows[-1]
        span_s = self._sums.rows[-1].time_s - self._sums.rows[-1 - _SPAN_ROWS].time_s
        felt_mps2 = (row.speed_mps - self.rows[-1 - _SPAN_ROWS].speed_mps) / span_s - row.downhill_mps2
        sent_mps2 = [self.rows[-1 - ago].sent_mps2 for ago in range(rows)]
        least_mps2 = min(sent_mps2) - _GAIN_SHARE * abs(min(sent_mps2))
        most_mps2 = max(sent_mps2) + _GAIN_SHARE * abs(max(sent_mps2))
        more_mps2 = -_HYSTERESIS_MPS2 if self.overridden else _SPEED_SIGMAS * speed_sigma_mps / span_s
        self.overridden = max(least_mps2 - felt_mps2, felt_mps2 - most_mps2) > _UNEXPLAINED_MPS2 + more_mps2

    def _check_at_rest(self, row: Drive, trusts_twist: bool) -> None:
        """By the raw signals: the filter takes the commands' word that the car has set off."""
        sums = self._sums
        stood_at = self._stood_at
        if stood_at is None and abs(row.speed_mps) > _ROLLING_MPS:
            return
        lately = sums.gained(_SEEN_ROWS)
        seen_mps = _SEEN_MPS + _SEEN_TWIST_NOISE * sums.rate_noise("rolled_m")
        gone_m = abs(sums.rows[-1].along_m - stood_at.along_m) if stood_at else 0.0
        twist_shows_motion = trusts_twist and abs(lately.rolled_m) > seen_mps * lately.time_s
        if twist_shows_motion or gone_m > _SEEN_M + _SEEN_POSE_NOISE * roughness(sums.recent("along_m")):
            self._stood_at = None
            self._due_mps = 0.0
            self.held = False
            return
        is_braking = row.sent_mps2 <= -_BRAKING_MPS2
        self._due_mps = 0.0 if is_braking else max(self._due_mps + ROW_S * row.expected_mps2, 0.0)
        if not (stood_at and (self._due_mps or self.held)):
            self._stood_at = sums.rows[-1]
        is_overdue = self._due_mps > _OVERDUE_MPS + _OVERDUE_SEEN * seen_mps
        was_stopped_against_us = self.overridden and row.expected_mps2 > 0
        if self._due_mps > 0 and (is_overdue or was_stopped_against_us):
            self.held = True
