"""Judge the steering report by the car's turning. If the car turns as commanded and not as reported, it is wrong."""

from collections import deque
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.safety.detectors.finding import Finding
from snmpc_controller.controller.safety.detectors.signal_sums import NOISE_ROWS, ROW_S, SignalSums, roughness

_VOTE_ROWS = 14  # of turning that one vote looks at; longer than a swing of the steering
_LAG_ROWS = 4  # by which the turning may follow the angle; a slow car's yaw lag
_LEVEL_ROWS = 5  # longer than the car takes to answer its steering
_GAINS = (0.4, 2.0)  # of the turning over the angle, for a car that is not yet learnt
_PROVEN_RAD = 0.05  # a report that has followed so large a command was right once; several times any offset
# The rest is tuned on the soak of random faults, and on recordings of real cars for false alarms.
_TELLING_RAD = 0.0015  # the σ of the turning that settles a vote
_TELLING_ALONE_RAD = 0.008  # likewise, while there are no commands of ours to compare with
_TYRES_SHARE = 0.08  # by which the turning varies with speed and load while the wheels stand still
_NOISE_VARIANCES = 4  # the turning must also vary by this many times the square of its roughness
_EXPLAINED = 0.25  # angles that leave less than this share of the turning's variance explain it
_UNEXPLAINED = 0.8  # and those that leave more than this do not
_STUCK_SLOPE = 0.25  # of the report over the turning
_TRUSTED_AGAIN_S = 3.0  # of votes that bear the report out
_LEVEL_TELLS_FROM_MPS = 15.0  # from here a few milliradians give a clear yaw rate
_LEVEL_TELLING_RAD = 0.006  # one and a half times the play
_LEVEL_ODD_ONE_OUT = 3  # the report is this many times farther from the turning than the commands are


class Steering(NamedTuple):
    """One row, each as an angle of the actuator."""

    sent_rad: float
    expected_rad: float  # the commands, through dead time and lag
    reported_rad: float
    turning_rad: float  # that the yaw rate stands for, by the learnt car; NaN at a crawl


class ReportCheck:
    """`rows` are kept up to date by the steering check."""

    def __init__(self, sums: SignalSums, rows: deque[Steering]) -> None:
        self.finding: Finding | None = None
        self._sums = sums
        self._rows = rows
        self._has_followed = False  # the report has shown a clear angle that was commanded
        self._agreed_s = 0.0

    def check(self, we_steer: bool, follows: bool) -> bool:
        """Returns whether the car is seen to turn as it is commanded. `follows` says that the report does."""
        all_is_well = we_steer and follows
        if all_is_well and abs(self._rows[-1].expected_rad) > _PROVEN_RAD:
            self._has_followed = True
        if all_is_well and not self.finding:
            return False
        obeys = self._vote_on_the_changes(we_steer, follows)
        if we_steer and not follows and not self.finding:
            self._vote_on_the_level()
        return obeys

    def _vote_on_the_changes(self, we_steer: bool, follows: bool) -> bool:
        table = np.array(list(self._rows)[-_VOTE_ROWS - _LAG_ROWS :])
        if len(table) < _VOTE_ROWS + _LAG_ROWS or not np.isfinite(table).all():
            return False
        columns = Steering._make(table.T)
        turning = np.asarray(columns.turning_rad)[_LAG_ROWS:]
        reported = np.asarray(columns.reported_rad)
        level_rad = turning.mean()
        turning = turning - level_rad
        variance = float(turning.var())
        noise_rad = roughness([row.turning_rad for row in self._rows][-NOISE_ROWS:])
        telling_rad = (_TELLING_RAD if we_steer else _TELLING_ALONE_RAD) + _TYRES_SHARE * abs(level_rad)
        if variance < telling_rad**2 + _NOISE_VARIANCES * noise_rad**2:
            return False

        left_by_the_report = _misfit(turning, reported)
        # The model of the commands may have learnt from the report, so a mirror image counts by itself.
        witnesses = (np.asarray(columns.expected_rad), -reported)
        obeys = we_steer and min(_misfit(turning, each) for each in witnesses) < _EXPLAINED * variance
        if left_by_the_report > _UNEXPLAINED * variance and (obeys or not we_steer):
            self._condemn(_likely_cause(turning, reported[_LAG_ROWS:]), len(table) * ROW_S)
        elif follows and left_by_the_report < _EXPLAINED * variance:
            self._agreed_s += ROW_S
            if self._agreed_s > _TRUSTED_AGAIN_S:
                self.finding = None
        return obeys

    def _vote_on_the_level(self) -> None:
        """At speed the angles hardly vary, but the smallest difference between them shows in the turning."""
        if len(self._sums.rows) <= _LEVEL_ROWS:
            return
        gained = self._sums.gained(_LEVEL_ROWS)
        if abs(gained.along_m) < _LEVEL_TELLS_FROM_MPS * gained.time_s:
            return
        mean = Steering._make(np.mean(list(self._rows)[-_LEVEL_ROWS:], axis=0).tolist())
        from_the_report_rad = abs(mean.turning_rad - mean.reported_rad)
        from_the_commands_rad = abs(mean.turning_rad - mean.expected_rad)
        if from_the_report_rad > max(_LEVEL_ODD_ONE_OUT * from_the_commands_rad, _LEVEL_TELLING_RAD):
            self._condemn("shows an angle that the car does not turn by", _VOTE_ROWS * ROW_S)

    def _condemn(self, cause: str, window_s: float) -> None:
        notice = notices.REPORT_WRONG.format(cause)
        since_s = self._sums.rows[-1].time_s - window_s
        if self.finding is None:
            was_ever_right = self._has_followed or self._agreed_s > 0
            self.finding = Finding(("steering_angle",), notice, since_s, was_ever_right)
        elif since_s - self.finding.since_s > window_s:  # the first vote began before the fault did
            self.finding = self.finding._replace(notice=notice)
        self._agreed_s = 0.0


def _misfit(turning: np.ndarray, angles: np.ndarray) -> float:
    """The variance of the turning that those angles leave unexplained, at the best plausible lag and gain."""
    by_lag = np.lib.stride_tricks.sliding_window_view(angles, len(turning))
    by_lag = by_lag - by_lag.mean(axis=1, keepdims=True)
    gains = np.clip(by_lag @ turning / ((by_lag**2).sum(axis=1) + 1e-12), *_GAINS)
    return float(((turning - gains[:, None] * by_lag) ** 2).mean(axis=1).min())


def _likely_cause(turning: np.ndarray, reported: np.ndarray) -> str:
    slope = float((reported - reported.mean()) @ turning / (turning @ turning + 1e-12))
    if abs(slope) < _STUCK_SLOPE:
        return "is stuck"
    return "is inverted" if slope < 0 else "has another scale, such as the steering wheel's"
