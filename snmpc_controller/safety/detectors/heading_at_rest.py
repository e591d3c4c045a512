"""A car that stands does not turn. A satellite receiver's heading does, until the car has moved again."""

import math

from .signal_sums import SignalSums, Totals, roughness

_SPAN_ROWS = 5
_STANDING_MPS, _STANDING_M = 0.15, 0.3  # by the twist and by the pose, over that span
_DRIFTED_RAD, _NOISE = 0.02, 6.0  # the latter on the heading's roughness
_JUMP_RAD = 0.05  # within one row: a relocalisation, which the estimator follows


class HeadingAtRest:
    """The drift ends when the heading has come back, or when the car has gone a wheelbase."""

    def __init__(self, sums: SignalSums) -> None:
        self.drifted, self.drift_rad = False, 0.0
        self.stood_at: Totals | None = None
        self.good_since_s = -math.inf  # when it last stood or had drifted
        self._sums, self._gyro_rad = sums, 0.0  # the turn since it set off

    def check(self, wheelbase_m: float) -> None:
        sums = self._sums
        if len(sums.rows) <= _SPAN_ROWS:
            self.drifted, self.stood_at = False, None
            return
        lately, last = sums.gained(_SPAN_ROWS), sums.gained(1)
        standing = abs(lately.rolled_m) < _STANDING_MPS * lately.time_s and abs(lately.along_m) < _STANDING_M
        if not (standing or self.drifted):
            self.stood_at = None
            return
        noise_rad = _NOISE * roughness(sums.recent("turned_rad"))
        if self.stood_at is None or abs(last.turned_rad) > _JUMP_RAD + noise_rad + 0.5 * abs(last.along_m):
            self.stood_at, self._gyro_rad, self.drifted = sums.rows[-1], 0.0, False
        # At rest the gyro only adds up its bias, but a car that creeps does turn.
        most_rad = abs(last.rolled_m) / wheelbase_m
        self._gyro_rad += min(max(last.gyro_rad, -most_rad), most_rad)
        gone = sums.since(self.stood_at)
        self.drift_rad = drift_rad = abs(gone.turned_rad - self._gyro_rad)
        self.drifted = drift_rad > (_DRIFTED_RAD + noise_rad) / (1 + self.drifted)
        if abs(gone.along_m) > wheelbase_m:
            self.drifted, self.stood_at = False, None
        self.good_since_s = sums.rows[-1].time_s
