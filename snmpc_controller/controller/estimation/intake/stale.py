"""Find the parts of a sample that are old though their stamp is fresh."""

import math

from snmpc_controller.controller.sample import Sample

_MOVING_MPS = 0.3  # above any localiser's noise at rest
_TURNING_RADPS = 0.02  # above a gyro's bias
# A position stands while it stays within the first of these, or within the second's share of the twist's distance.
_JITTER_M = 0.06  # 3 σ of the tremble that the promise on blind distance allows
_STANDS_SHARE = 0.15  # a speed in km/h, which is the largest usual error, still gives 0.28
_STALE_M = 0.3  # of the twist's distance; ten times a good localiser's σ
# It is frozen once it has stood for both of these:
_FROZEN_S = 0.3  # a pose at 5 Hz is held for less
_FROZEN_M = 1.0  # a twist that is late at a stop runs on for less
_REPORT_STEP_RAD = 0.002  # a steering that is commanded this far has left its play

_NO_SAMPLE = Sample._make([math.nan] * len(Sample._fields))


class StalePose:
    """The one detector of frozen odometry: the position stands while the twist shows motion."""

    def __init__(self) -> None:
        self.frozen_since_s: float | None = None  # set once it has stood for too long to drive on
        self._last = _NO_SAMPLE
        self._stands_at = _NO_SAMPLE
        self._by_twist_m = 0.0  # since then

    def without(self, sample: Sample, twist_mps: float) -> Sample:
        """The sample, less a pose that stands, and less a heading that repeats in a turn."""
        last = self._last
        self._last = sample
        is_moving = abs(twist_mps) > _MOVING_MPS
        if is_moving:
            self._by_twist_m += twist_mps * (sample.time_s - last.time_s)
        by_pose_m = math.hypot(sample.x - self._stands_at.x, sample.y - self._stands_at.y)
        # Written so that a position of NaN counts as having moved.
        has_moved = not by_pose_m < max(_JITTER_M, _STANDS_SHARE * abs(self._by_twist_m))
        if has_moved or (self.frozen_since_s is not None and not is_moving):
            self._stands_at = sample
            self._by_twist_m = 0.0
            self.frozen_since_s = None
        elif abs(self._by_twist_m) > _FROZEN_M and sample.time_s - self._stands_at.time_s > _FROZEN_S:
            self.frozen_since_s = self._stands_at.time_s

        repeats = is_moving and sample.x == last.x and sample.y == last.y
        if repeats or abs(self._by_twist_m) > _STALE_M:
            return sample._replace(x=math.nan, y=math.nan, yaw=math.nan)
        if sample.yaw == last.yaw and abs(sample.yaw_rate) > _TURNING_RADPS:
            return sample._replace(yaw=math.nan)
        return sample


class StaleReport:
    """A steering report that repeats while the commands move on says nothing, until a slower check knows why."""

    def __init__(self) -> None:
        self._report_rad = math.nan
        self._expected_rad = 0.0  # when that report first came
        self._stands = False

    def stands(self, report_rad: float, expected_rad: float) -> bool:
        if report_rad == self._report_rad:
            if abs(expected_rad - self._expected_rad) > _REPORT_STEP_RAD:
                self._stands = True
        elif not math.isnan(report_rad):
            self._report_rad = report_rad
            self._expected_rad = expected_rad
            self._stands = False
        return self._stands
