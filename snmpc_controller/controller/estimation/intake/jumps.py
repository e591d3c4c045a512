"""Tell a relocalisation from an outlier, and from a heading that has gone wrong."""

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

from snmpc_controller.controller.estimation.filter.layout import LARGEST_BIAS_STEP_RAD, TRACK_TELLS_FROM_MPS
from snmpc_controller.controller.sample import Sample

_LASTS_S = 0.09  # outliers that agree with each other for this long are a jump: two samples at 10 Hz
_BETWEEN_JUMPS_S = 0.5  # odometry that keeps jumping has failed
_TELLING_M = 0.15  # between where the two headings lead; over 3 σ of the step between two good positions
_LONGEST_WAIT_S = 0.25  # less than the default timeout of the odometry
# At speed, a position that jumps far is not steered by.
_FAST_MPS = 17.0  # above the speeds of a town
_FARTHEST_M = 3.5  # the width of a lane


class Jump(Enum):
    UNSURE = auto()  # leave the sample out
    REAL = auto()
    HEADING_WRONG = auto()
    TOO_FAR = auto()


class Expected(NamedTuple):
    """What the filter thought that the odometry would say."""

    position: complex
    yaw: float
    v_lon: float


class Jumps:
    """Follows a run of outliers in the pose."""

    def __init__(self) -> None:
        self.since_s: float | None = None  # the time of the run's first sample
        self._first = 0j  # its position
        self._believed_s = -math.inf
        self._clock_reset_s = -math.inf

    def expect_one(self, now_s: float) -> None:
        """The caller's clock has gone back, as when a bag loops or a simulator is reset. The car may be anywhere."""
        self._clock_reset_s = now_s

    def end_run(self) -> None:
        self.since_s = None

    def judge(self, sample: Sample, repeats_last: bool, expected: Expected) -> Jump:
        """`repeats_last` says that this outlier is off by as much as the sample before it."""
        time_s = sample.time_s
        position = complex(sample.x, sample.y)
        if self.since_s is None or not repeats_last:
            self.since_s = time_s
            self._first = position
        lasted_s = time_s - self.since_s
        if lasted_s < _LASTS_S or time_s - self._believed_s <= _BETWEEN_JUMPS_S:
            return Jump.UNSURE
        if abs(self.since_s - self._clock_reset_s) < _BETWEEN_JUMPS_S:
            self._believed_s = time_s
            return Jump.REAL
        if abs(expected.v_lon) > _FAST_MPS and abs(position - expected.position) > _FARTHEST_M:
            return Jump.TOO_FAR
        jump = _by_the_heading(sample.yaw, position - self._first, lasted_s, expected)
        if jump is Jump.REAL:
            self._believed_s = time_s
        return jump


def _by_the_heading(yaw: float, track: complex, lasted_s: float, expected: Expected) -> Jump:
    """A new heading is believed once the track over the ground bears it out."""
    speed_mps = abs(expected.v_lon)
    if speed_mps < TRACK_TELLS_FROM_MPS or math.isnan(yaw):
        return Jump.REAL
    turn_rad = math.remainder(yaw - expected.yaw, math.tau)
    if abs(turn_rad) < LARGEST_BIAS_STEP_RAD:  # the filter finds that out
        return Jump.REAL
    if speed_mps * lasted_s * abs(turn_rad) < _TELLING_M:
        return Jump.UNSURE if lasted_s < _LONGEST_WAIT_S else Jump.REAL
    off_the_old_rad = cmath.phase(track * expected.v_lon * cmath.exp(-1j * expected.yaw))
    off_the_new_rad = math.remainder(off_the_old_rad - turn_rad, math.tau)
    return Jump.REAL if abs(off_the_new_rad) < abs(off_the_old_rad) else Jump.HEADING_WRONG
