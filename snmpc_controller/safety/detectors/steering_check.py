"""Hold the steering report against the commands. Where they part, the car's turning tells who is right.

If it turns as commanded, the report is wrong. If it turns as reported, somebody else is steering.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ... import notices
from .odometry_check import Finding
from .signal_sums import ROW_S, SignalSums, roughness

_PLAY_RAD, _GAIN_SHARE = 0.004, 0.3  # by which a report may differ for ever
_NOISE = 6.5  # on the report's roughness: over 5 σ of an error that drifts
_TYRES_SHARE = 0.08  # by which the turning varies with speed and load while the wheels stand still
_LIMIT_RAD = 0.012  # several times the play
_LARGEST_OFFSET_RAD = 0.03
_SPAN_ROWS, _VOTE_ROWS, _LAG_ROWS = 3, 14, 4
_SLOWEST_RADPS = 0.012  # steering that comes towards the command this fast is slow, and not overridden
_RELEASED_S, _TRUSTED_AGAIN_S, _SETTLING_S = 0.6, 3.0, 2.0
_PROVEN_RAD = 0.05  # several times any offset
_LEVEL_ROWS = 5  # longer than the car takes to answer its steering
_LEVEL_TELLS_FROM_MPS = 15.0
_LEVEL_TELLING_RAD = 0.006  # twice the play
_TELLING_RAD, _TELLING_ALONE_RAD = 0.0015, 0.008  # the σ of the turning that settles a vote, with and without commands


class Steering(NamedTuple):
    """One row, each as an angle of the actuator."""

    sent_rad: float
    expected_rad: float  # the commands, through dead time and lag
    reported_rad: float
    turning_rad: float  # that the yaw rate stands for, by the learnt car; NaN at a crawl


def _misfit(turning: np.ndarray, angles: np.ndarray) -> float:
    """The variance of the turning that those angles leave unexplained, at the best plausible lag and gain."""
    windows = np.lib.stride_tricks.sliding_window_view(angles, len(turning))
    windows = windows - windows.mean(axis=1, keepdims=True)
    gains = np.clip(windows @ turning / ((windows**2).sum(axis=1) + 1e-12), 0.4, 2.0)
    return float(((turning - gains[:, None] * windows) ** 2).mean(axis=1).min())


def _likely_cause(turning: np.ndarray, reported: np.ndarray) -> str:
    slope = float((reported - reported.mean()) @ turning / (turning @ turning + 1e-12))
    if abs(slope) < 0.25:
        return "is stuck"
    return "is inverted" if slope < 0 else "has another scale, such as the steering wheel's"


class SteeringCheck:
    """Finds a steering that does not follow, or a report that is wrong."""

    def __init__(self, sums: SignalSums) -> None:
        self.overridden = False
        self.limit_rad = math.nan  # where the wheels stand while the commands go on outwards
        self.finding: Finding | None = None
        self.rows: deque[Steering] = deque(maxlen=92)
        self._sums = sums
        self._has_followed = False  # the report has shown a clear angle that was commanded
        self._offset_rad = self._ours_s = self._obeyed_s = self._agreed_s = self._unreported_s = 0.0

    def check(self, row: Steering, ours: bool, delays_s: tuple[float, float], integrating: bool) -> None:
        """`delays_s` are the shortest and the longest dead time that the steering may have."""
        self.rows.append(row)
        self._ours_s = (self._ours_s + ROW_S) * ours
        self._unreported_s = (self._unreported_s + ROW_S) * math.isnan(row.reported_rad)
        if self._unreported_s:
            self.overridden &= ours and self._unreported_s < _RELEASED_S
            return
        gap_rad, slack_rad = self._gap_rad(row, integrating), _PLAY_RAD + _GAIN_SHARE * abs(row.expected_rad)
        if ours and abs(gap_rad) > slack_rad:
            slack_rad += _NOISE * roughness(self._sums.recent("report_rad"))
        close = not ours or abs(gap_rad) <= slack_rad
        self._obeyed_s = (self._obeyed_s + ROW_S) * close
        parted = not close and (self.overridden or self._out_of_reach(delays_s, slack_rad, integrating))
        if ours and self._at_its_limit(delays_s, gap_rad):
            parted, self._obeyed_s, self.limit_rad = True, 0.0, row.reported_rad
        else:
            self.limit_rad = math.nan
        self._has_followed |= ours and close and abs(row.expected_rad) > _PROVEN_RAD
        obeys = self._vote(ours, close) if not close or self.finding or not ours else False
        if ours and not close and not self.finding:
            self._vote_on_the_level()
        if self.finding or obeys or not ours or self._obeyed_s > _RELEASED_S:
            self.overridden = False
        elif parted:
            self.overridden = True
        self._track_offset(row, integrating)

    def _gap_rad(self, row: Steering, integrating: bool) -> float:
        gap_rad = row.reported_rad - row.expected_rad
        return gap_rad - self._offset_rad if integrating else min(gap_rad, gap_rad - self._offset_rad, key=abs)

    def _track_offset(self, row: Steering, integrating: bool) -> None:
        """An actuator that integrates has no zero. Another's report may have an offset, which shows at the start."""
        if integrating or not self.overridden:
            within_s = ROW_S if not self._ours_s else 1.0 if integrating else 0.3 if self._ours_s < _SETTLING_S else 8.0
            largest_rad = math.inf if integrating else _LARGEST_OFFSET_RAD
            self._offset_rad += (row.reported_rad - row.expected_rad - self._offset_rad) * ROW_S / within_s
            self._offset_rad = min(max(self._offset_rad, -largest_rad), largest_rad)

    def _out_of_reach(self, delays_s: tuple[float, float], slack_rad: float, integrating: bool) -> bool:
        """All commands that can have acted lie to one side of the report, and it has not come towards them."""
        first, last = _SPAN_ROWS + math.ceil(delays_s[1] / ROW_S) + 1, int(delays_s[0] / ROW_S)
        if self._ours_s < first * ROW_S or len(self.rows) <= first:
            return False
        reported_rad = self.rows[-1].reported_rad
        gaps_rad = [
            self._gap_rad(Steering(0.0, self.rows[-1 - ago].sent_rad, reported_rad, 0.0), integrating)
            for ago in range(last, first + 1)
        ]
        if not (min(gaps_rad) > slack_rad / 2 or max(gaps_rad) < -slack_rad / 2):
            return False
        nearer_rad = (self.rows[-1 - _SPAN_ROWS].reported_rad - reported_rad) * math.copysign(1.0, gaps_rad[0])
        return nearer_rad < min(_SLOWEST_RADPS * _SPAN_ROWS * ROW_S, 0.1 * abs(gaps_rad[0]))

    def _at_its_limit(self, delays_s: tuple[float, float], gap_rad: float) -> bool:
        """Commands that must have arrived went on outwards, or stay there, and the report has not gone with them."""
        late, reported_rad = math.ceil(delays_s[1] / ROW_S), self.rows[-1].reported_rad
        side, first = math.copysign(1.0, reported_rad), late + _SPAN_ROWS
        if side * gap_rad > -_LIMIT_RAD or self._ours_s < first * ROW_S or len(self.rows) <= first:
            return False
        moved_rad = side * (reported_rad - self.rows[-1 - _SPAN_ROWS].reported_rad)
        if self.limit_rad == self.limit_rad:
            return moved_rad < _LIMIT_RAD
        asked_rad = side * (self.rows[-1 - late].sent_rad - self.rows[-1 - first].sent_rad)
        noise_rad = _NOISE * roughness(self._sums.recent("report_rad"))
        return asked_rad > _LIMIT_RAD / 2 + noise_rad and abs(moved_rad) < 0.2 * asked_rad

    @property
    def _was_ever_right(self) -> bool:
        return self._has_followed or self._agreed_s > 0

    def _vote_on_the_level(self) -> None:
        """At speed the angles hardly vary, but the smallest difference between them shows in the turning."""
        lately = list(self.rows)[-_LEVEL_ROWS:]
        gained = self._sums.gained(_LEVEL_ROWS) if len(self._sums.rows) > _LEVEL_ROWS else None
        if not gained or abs(gained.along_m) < _LEVEL_TELLS_FROM_MPS * gained.time_s:
            return
        _, expected_rad, reported_rad, turning_rad = np.mean(lately, axis=0).tolist()
        if abs(turning_rad - reported_rad) > max(3 * abs(turning_rad - expected_rad), _LEVEL_TELLING_RAD):
            since_s = self._sums.rows[-1].time_s - _VOTE_ROWS * ROW_S
            notice = notices.REPORT_WRONG.format("shows an angle that the car does not turn by")
            self.finding = Finding(("steering_angle",), notice, since_s, self._was_ever_right)
            self._agreed_s = 0.0

    def _vote(self, ours: bool, close: bool) -> bool:
        """Whether the car turns as it is commanded. It also condemns the report, or trusts it again."""
        table = np.array(list(self.rows)[-_VOTE_ROWS - _LAG_ROWS :])
        if len(table) < _VOTE_ROWS + _LAG_ROWS or not np.isfinite(table).all():
            return False
        _, expected, reported, turning = table.T
        level_rad = turning[_LAG_ROWS:].mean()
        turning = turning[_LAG_ROWS:] - level_rad
        variance, by_report = float(turning.var()), _misfit(turning, reported)
        noise = roughness([row.turning_rad for row in self.rows][-32:]) ** 2
        telling_rad = (_TELLING_RAD if ours else _TELLING_ALONE_RAD) + _TYRES_SHARE * abs(level_rad)
        if variance < telling_rad**2 + 4 * noise:
            return False
        # The model of the commands may have learnt from the report, so a mirror image counts by itself.
        obeys = ours and min(_misfit(turning, expected), _misfit(turning, -reported)) < 0.25 * variance
        if by_report > 0.8 * variance and (obeys or not ours):
            notice = notices.REPORT_WRONG.format(_likely_cause(turning, reported[_LAG_ROWS:]))
            since_s = self._sums.rows[-1].time_s - len(table) * ROW_S
            self.finding = self.finding or Finding(("steering_angle",), notice, since_s, self._was_ever_right)
            if since_s - self.finding.since_s > len(table) * ROW_S:  # the first vote began before the fault did
                self.finding = self.finding._replace(notice=notice)
            self._agreed_s = 0.0
        elif close and by_report < 0.25 * variance:
            self._agreed_s += ROW_S
            self.finding = None if self._agreed_s > _TRUSTED_AGAIN_S else self.finding
        return obeys
