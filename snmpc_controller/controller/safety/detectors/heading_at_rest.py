"""A car that stands does not turn. A satellite receiver's heading does, until the car has moved again."""

import math

from snmpc_controller.controller.arithmetic import between_zero_and, within
from snmpc_controller.controller.safety.detectors.signal_sums import SignalSums, Totals, roughness

# These are tuned on simulated receivers, and on recordings of real cars for false alarms.
_SPAN_ROWS = 5  # over which the car must stand
_STANDING_MPS = 0.15  # by the twist
_STANDING_M = 0.3  # and by the pose
_ROLLING_NOISE = 3.0  # times the speed's roughness, from which the twist shows a creep
_DRIFTED_RAD = 0.02  # it ends again at half of this
_NOISE = 6.0  # and more, times the heading's roughness
_JUMP_RAD = 0.05  # within one row: a relocalisation, which the estimator follows
_TIGHTEST_PER_M = 0.5  # beyond what the car may have turned in that row


class HeadingAtRest:
    """The drift ends when the heading has come back, or when the car has gone a wheelbase."""

    def __init__(self, sums: SignalSums) -> None:
        self.drifted = False
        self.drift_rad = 0.0
        self.stood_at: Totals | None = None
        self.good_since_s = -math.inf  # when it last stood or had drifted
        self._sums = sums
        self._gyro_rad = 0.0  # the turn since it set off

    def check(self, wheelbase_m: float) -> None:
        sums = self._sums
        if len(sums.rows) <= _SPAN_ROWS:
            self._end()
            return
        lately = sums.gained(_SPAN_ROWS)
        is_standing = abs(lately.rolled_m) < _STANDING_MPS * lately.time_s and abs(lately.along_m) < _STANDING_M
        if not (is_standing or self.drifted):
            self._end()
            return
        last = sums.gained(1)
        noise_rad = _NOISE * roughness(sums.recent("turned_rad"))
        has_jumped = abs(last.turned_rad) > _JUMP_RAD + noise_rad + _TIGHTEST_PER_M * abs(last.along_m)
        if self.stood_at is None or has_jumped:
            self.stood_at = sums.rows[-1]
            self._gyro_rad = 0.0
            self.drifted = False
        # At rest the gyro only adds up its bias, but a car that creeps does turn.
        is_rolling = abs(lately.rolled_m) > _ROLLING_NOISE * sums.rate_noise("rolled_m") * lately.time_s
        if is_rolling or not is_standing:
            self._gyro_rad += within(last.gyro_rad, abs(last.rolled_m) / wheelbase_m)
        gone = sums.since(self.stood_at)
        explained_rad = between_zero_and(self._gyro_rad, gone.turned_rad)
        self.drift_rad = abs(gone.turned_rad - explained_rad)
        allowed_rad = _DRIFTED_RAD + noise_rad
        self.drifted = self.drift_rad > (allowed_rad / 2 if self.drifted else allowed_rad)
        if abs(gone.along_m) > wheelbase_m:
            self._end()
        self.good_since_s = sums.rows[-1].time_s

    def _end(self) -> None:
        self.drifted = False
        self.stood_at = None
