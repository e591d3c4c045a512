"""The envelope's own account of the car's speed, and of the distance that was ordered but not seen.

The speed is the integral of the commands, pulled towards the raw odometry only as far as that is seen to change.
Odometry that stands still therefore corrects nothing, and the account shows what the commands would have done to a
car that obeys them.
"""

import math
from collections import deque
from statistics import median

from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.types import Command
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2
from snmpc_controller.controller.vehicle.longitudinal import START_REQUEST_MPS

WINDOW_S = 0.19  # over which the odometry is averaged: two samples at 10 Hz
# Dead bands, so that noise counts as no motion.
_DEAD_BAND_M = 0.1  # 3 σ of a good localiser's position
_DEAD_BAND_MPS = 0.1  # and 2 σ of its speed
# The rest is tuned on the town's campaign of faults.
_CONVINCING_M = 0.05  # a change beyond the dead band that would earn a full pull towards the odometry
_LEAST_MOTION_M = 0.01  # a smaller one does not count as seen
_STRONGEST_PULL = 0.6  # the share of the speed's error that one window mends
_TWIST_AGREES = 0.25  # the share by which it may differ from the speed that the pose shows
_POSE_ALONE_MPS = 1.0  # the most that one window mends without the twist, which bounds what a jump of the pose can do
_REPAID = 10.0  # metres of the unseen distance, by each metre seen


class Odometer:
    """Speeds and accelerations are in the direction of the gear."""

    def __init__(self, obeys_speed: bool) -> None:
        self.speed_mps = 0.0
        self.acceleration_mps2 = 0.0  # that the last command gives
        self.downhill_mps2 = 0.0
        self.commanded_mps = 0.0  # the last command's speed
        self.position = complex(math.nan)
        self.unseen_m = 0.0
        self.moved_s = -math.inf  # when the odometry last showed motion
        self.is_confirmed = False  # the last window showed all the distance that was ordered
        self._obeys_speed = obeys_speed
        self._pitch = 0.0
        self._positions: deque[tuple[float, float]] = deque(maxlen=3)  # whose median drops an outlier
        self._twists_mps: list[float] = []  # of this window
        self._window_s = -math.inf  # when it began
        self._banded_position = complex(math.nan)
        self._banded_twist_mps = 0.0

    @property
    def sees_motion(self) -> bool:
        return self.moved_s >= self._window_s

    def reset(self) -> None:
        """Somebody else has taken over, and answers for where the car is."""
        self.speed_mps = min(self.speed_mps, self._banded_twist_mps)
        self.unseen_m = 0.0

    def advance(self, received: Command, direction: float, tick_s: float) -> None:
        """By what the car was sent in the last tick."""
        self.commanded_mps = abs(received.speed)
        self.downhill_mps2 = direction * GRAVITY_MPS2 * math.sin(self._pitch)
        if self._obeys_speed:  # its own loop makes up for a slope
            self.acceleration_mps2 = (self.commanded_mps - self.speed_mps) / max(WINDOW_S, tick_s)
        else:
            self.acceleration_mps2 = received.acceleration + self.downhill_mps2
        self.speed_mps = max(self.speed_mps + self.acceleration_mps2 * tick_s, 0.0)
        # A car may obey the speed although nobody said so.
        asked_mps = self.commanded_mps - START_REQUEST_MPS if self.acceleration_mps2 > 0 else 0.0
        self.unseen_m += tick_s * max(self.speed_mps, asked_mps)

    def observe(self, raw: Sample) -> None:
        self._positions.append((raw.x, raw.y))
        self._twists_mps.append(raw.v_lon)
        span_s = raw.time_s - self._window_s
        if span_s < WINDOW_S:
            return
        xs, ys = zip(*self._positions, strict=True)
        self.position = complex(median(xs), median(ys))
        twist_mps = abs(sum(self._twists_mps)) / len(self._twists_mps)
        self._twists_mps.clear()
        self._pitch = raw.pitch
        self._window_s = raw.time_s
        if span_s == math.inf:  # the first sample
            self._banded_position = self.position
            self._banded_twist_mps = self.speed_mps = twist_mps
            self.moved_s = raw.time_s
        else:
            self._correct(twist_mps, span_s)

    def _correct(self, twist_mps: float, span_s: float) -> None:
        offset = self.position - self._banded_position
        gone_m = max(abs(offset) - _DEAD_BAND_M, 0.0)
        self._banded_position += gone_m * offset / max(abs(offset), _DEAD_BAND_M)
        change_mps = twist_mps - self._banded_twist_mps
        changed_mps = max(abs(change_mps) - _DEAD_BAND_MPS, 0.0)
        self._banded_twist_mps += math.copysign(changed_mps, change_mps)

        motion_m = gone_m + changed_mps  # a change of speed counts as what it does in a second
        pull = min(motion_m / _CONVINCING_M, _STRONGEST_PULL)
        self.speed_mps = max(self.speed_mps + pull * self._error_mps(twist_mps, gone_m / span_s), 0.0)
        self.unseen_m = max(self.unseen_m - _REPAID * gone_m, 0.0)
        self.is_confirmed = gone_m > 0 and self.unseen_m == 0
        if motion_m > _LEAST_MOTION_M:
            self.moved_s = self._window_s

    def _error_mps(self, twist_mps: float, by_pose_mps: float) -> float:
        """How much faster than the account the odometry shows the car to be."""
        if by_pose_mps < _DEAD_BAND_M / WINDOW_S:  # too slow for the pose to bear out a higher speed
            return min(twist_mps - self.speed_mps, 0.0)
        if abs(twist_mps - by_pose_mps) <= _TWIST_AGREES * by_pose_mps:
            return twist_mps - self.speed_mps
        return min(max(by_pose_mps - self.speed_mps, -_POSE_ALONE_MPS), _POSE_ALONE_MPS) / _STRONGEST_PULL
