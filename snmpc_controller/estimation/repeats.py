"""Find the parts of a sample that are old though their stamp is fresh, from the first sample on."""

import math

from .layout import CHANNELS, Sample

_FROZEN_M, _FROZEN_S, _MOVING_MPS, _TURNING_RADPS = 1.0, 0.3, 0.3, 0.02
_JITTER_M, _LEFT_BEHIND_M = 0.06, 0.3
_REPORT_STEP_RAD = 0.002


class Repeats:
    """Takes repeated values out of each sample."""

    def __init__(self) -> None:
        self.frozen = False  # for too long to drive on
        self._last = self._anchor = Sample._make([math.nan] * len(Sample._fields))
        self._last_s = self._moved_s = self._unmoved_m = self._past_anchor_m = 0.0
        self._report_rad, self._expected_rad, self._report_stands = math.nan, 0.0, False

    def report_stands(self, report_rad: float, expected_rad: float) -> bool:
        """While the commands move on. It then says nothing, until the slower check knows whether the wheels stand."""
        if report_rad == self._report_rad:
            self._report_stands |= abs(expected_rad - self._expected_rad) > _REPORT_STEP_RAD
        elif not math.isnan(report_rad):
            self._report_rad, self._expected_rad, self._report_stands = report_rad, expected_rad, False
        return self._report_stands

    def without(self, sample: Sample, time_s: float, twist_mps: float, believed_mps: float) -> Sample:
        """A position that is the same to the last bit in a moving car is old, and so is all that repeats with it."""
        last, step_s, self._last, self._last_s = self._last, time_s - self._last_s, sample, time_s
        if sample.x != last.x or sample.y != last.y:
            self._moved_s, self._unmoved_m, self.frozen = time_s, 0.0, False
            if sample.yaw == last.yaw and abs(sample.yaw_rate) > _TURNING_RADPS:
                sample = sample._replace(yaw=math.nan)
            return self._without_jitter(sample, believed_mps * step_s)
        self._unmoved_m += twist_mps * step_s
        self.frozen |= abs(self._unmoved_m) > _FROZEN_M and time_s - self._moved_s > _FROZEN_S
        if not self.frozen and abs(twist_mps) < _MOVING_MPS:
            return sample
        repeated = [name for name, now, before in zip(CHANNELS[:6], sample, last, strict=False) if now == before]
        return sample._replace(**dict.fromkeys(repeated, math.nan))

    def _without_jitter(self, sample: Sample, gone_m: float) -> Sample:
        """One that only trembles on the spot is not steered by, while the slower check decides who is right."""
        if not math.hypot(sample.x - self._anchor.x, sample.y - self._anchor.y) < _JITTER_M:
            self._anchor, self._past_anchor_m = sample, 0.0
            return sample
        self._past_anchor_m += gone_m
        return sample._replace(x=math.nan, y=math.nan) if abs(self._past_anchor_m) > _LEFT_BEHIND_M else sample
