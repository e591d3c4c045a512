"""Hold the steering report against the commands. Where they part and the report is right, somebody else is steering."""

import math
from collections import deque
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.safety.detectors.finding import Finding
from snmpc_controller.controller.safety.detectors.report_check import ReportCheck, Steering
from snmpc_controller.controller.safety.detectors.signal_sums import ROW_S, ROWS_KEPT, SignalSums, roughness

_PLAY_RAD = 0.004  # by which a report may differ for ever: the play of a real steering
_GAIN_SHARE = 0.3  # and this share of the angle; more than 3 σ of a stranger's gain
_NOISE = 6.5  # on the report's roughness: over 5 σ of an error that drifts
_LIMIT_RAD = 0.012  # a report that stays this far short of the command is at a limit; three times the play
_LARGEST_OFFSET_RAD = 0.03  # of a report; 2 σ of a stranger's
# The rest is tuned on the soak of random faults, and on recordings of real cars for false alarms.
_SPAN_ROWS = 3  # over which the report's motion is taken
_SLOWEST_RADPS = 0.012  # steering that comes towards the command this fast is slow, and not overridden
_CLOSING_SHARE = 0.1  # and so is one that closes this share of the gap in the span
_STANDS_SHARE = 0.2  # wheels that move by less than this share of what was asked stand
_RELEASED_S = 0.6  # of following, after which an override has ended
_SETTLING_S = 2.0  # after we begin to steer, in which the report's offset is learnt quickly
# The time constants of that offset:
_DRIFT_FOLLOWS_S = 1.0  # for an actuator that integrates
_FIRST_OFFSET_S = 0.3  # while it settles
_OFFSET_S = 8.0  # later, so that a slow override is not taken for one


class Delays(NamedTuple):
    """The dead times that an actuator may have."""

    shortest_s: float
    longest_s: float


class SteeringCheck:
    """Finds a steering that does not follow, or a report that is wrong."""

    def __init__(self, sums: SignalSums) -> None:
        self.overridden = False
        self.limit_rad = math.nan  # where the wheels stand while the commands go on outwards
        self.rows: deque[Steering] = deque(maxlen=ROWS_KEPT + 1)
        self._sums = sums
        self._report = ReportCheck(sums, self.rows)
        self._offset_rad = 0.0  # of the report
        # For how long each has been true:
        self._steered_s = 0.0
        self._followed_s = 0.0
        self._unreported_s = 0.0

    @property
    def finding(self) -> Finding | None:
        """Against the report."""
        return self._report.finding

    def release(self) -> None:
        """Somebody else has taken over openly."""
        self.overridden = False

    def check(self, row: Steering, we_steer: bool, delays: Delays, integrating: bool) -> None:
        self.rows.append(row)
        self._steered_s = self._steered_s + ROW_S if we_steer else 0.0
        if math.isnan(row.reported_rad):
            self._unreported_s += ROW_S
            self.overridden = self.overridden and we_steer and self._unreported_s < _RELEASED_S
            return
        self._unreported_s = 0.0

        gap_rad = self._gap_rad(row.reported_rad, row.expected_rad, integrating)
        slack_rad = _PLAY_RAD + _GAIN_SHARE * abs(row.expected_rad)
        if we_steer and abs(gap_rad) > slack_rad:  # the noise is dear to work out
            slack_rad += self._noise_rad()
        follows = not we_steer or abs(gap_rad) <= slack_rad
        is_at_its_limit = we_steer and self._is_at_its_limit(delays, gap_rad)
        has_parted = not follows and (self.overridden or self._is_out_of_reach(delays, slack_rad, integrating))
        self.limit_rad = row.reported_rad if is_at_its_limit else math.nan
        self._followed_s = self._followed_s + ROW_S if follows and not is_at_its_limit else 0.0

        turns_as_commanded = self._report.check(we_steer, follows)
        if self.finding or turns_as_commanded or not we_steer or self._followed_s > _RELEASED_S:
            self.overridden = False
        elif has_parted or is_at_its_limit:
            self.overridden = True
        self._track_offset(row, integrating)

    def _noise_rad(self) -> float:
        return _NOISE * roughness(self._sums.recent("report_rad"))

    def _gap_rad(self, reported_rad: float, commanded_rad: float, integrating: bool) -> float:
        """An actuator that integrates has no zero. Another's report is right with its offset or without."""
        gap_rad = reported_rad - commanded_rad
        less_the_offset_rad = gap_rad - self._offset_rad
        return less_the_offset_rad if integrating else min(gap_rad, less_the_offset_rad, key=abs)

    def _track_offset(self, row: Steering, integrating: bool) -> None:
        if self.overridden and not integrating:
            return
        if not self._steered_s:
            within_s = ROW_S  # at once
        elif integrating:
            within_s = _DRIFT_FOLLOWS_S
        else:
            within_s = _FIRST_OFFSET_S if self._steered_s < _SETTLING_S else _OFFSET_S
        self._offset_rad += (row.reported_rad - row.expected_rad - self._offset_rad) * ROW_S / within_s
        if not integrating:
            self._offset_rad = within(self._offset_rad, _LARGEST_OFFSET_RAD)

    def _has_steered_for(self, rows: int) -> bool:
        return self._steered_s >= rows * ROW_S and len(self.rows) > rows

    def _report_moved_rad(self) -> float:
        return self.rows[-1].reported_rad - self.rows[-1 - _SPAN_ROWS].reported_rad

    def _is_out_of_reach(self, delays: Delays, slack_rad: float, integrating: bool) -> bool:
        """All commands that can have acted lie to one side of the report, and it has not come towards them."""
        oldest = _SPAN_ROWS + math.ceil(delays.longest_s / ROW_S) + 1
        newest = int(delays.shortest_s / ROW_S)
        if not self._has_steered_for(oldest):
            return False
        reported_rad = self.rows[-1].reported_rad
        sent_rad = [self.rows[-1 - ago].sent_rad for ago in range(newest, oldest + 1)]
        gaps_rad = [self._gap_rad(reported_rad, each, integrating) for each in sent_rad]
        are_to_one_side = min(gaps_rad) > slack_rad / 2 or max(gaps_rad) < -slack_rad / 2
        gap_rad = gaps_rad[0]
        closed_rad = -self._report_moved_rad() * math.copysign(1.0, gap_rad)
        return are_to_one_side and closed_rad < min(_SLOWEST_RADPS * _SPAN_ROWS * ROW_S, _CLOSING_SHARE * abs(gap_rad))

    def _is_at_its_limit(self, delays: Delays, gap_rad: float) -> bool:
        """Commands that must have arrived went on outwards, or stay there, and the report has not gone with them."""
        arrived = math.ceil(delays.longest_s / ROW_S)
        outwards = math.copysign(1.0, self.rows[-1].reported_rad)
        falls_short = outwards * gap_rad <= -_LIMIT_RAD
        if not (falls_short and self._has_steered_for(arrived + _SPAN_ROWS)):
            return False
        moved_rad = outwards * self._report_moved_rad()
        was_at_its_limit = not math.isnan(self.limit_rad)
        if was_at_its_limit:
            return moved_rad < _LIMIT_RAD
        asked_rad = outwards * (self.rows[-1 - arrived].sent_rad - self.rows[-1 - arrived - _SPAN_ROWS].sent_rad)
        return asked_rad > _LIMIT_RAD / 2 + self._noise_rad() and abs(moved_rad) < _STANDS_SHARE * asked_rad
