"""The angles and accelerations that were commanded, over more than any dead time.

A drive that answers sooner than the steering has its commands held back, so its times run a little into the future.
The compiled filter reads the same arrays, to find the command that is reaching each actuator.
"""

from bisect import bisect
from typing import Any

import numpy as np

from snmpc_controller.controller.record import Record

_CAPACITY = 2048  # half of it outlasts the longest odometry timeout and dead time at 200 Hz
_SAME_TIME_S = 1e-3  # a fifth of the shortest tick


class _Channel(Record):
    """Views of the steering's two arrays, or of the drive's."""

    times_s: "memoryview[Any]"
    values: "memoryview[Any]"

    def put(self, index: int, time_s: float, value: float) -> None:
        self.times_s[index] = time_s
        self.values[index] = value

    def at(self, time_s: float, count: int) -> float:
        """As `np.interp` over the first `count` entries, which takes far longer over one recent time."""
        after = bisect(self.times_s, time_s, 0, count - 1)
        after_s = self.times_s[after]
        value: float = self.values[after]
        if after == 0 or time_s >= after_s:
            return value
        share = (after_s - time_s) / (after_s - self.times_s[after - 1])
        return value + share * (self.values[after - 1] - value)


class CommandHistory:
    """Each channel is linear between its entries."""

    def __init__(self) -> None:
        self.arrays = np.zeros((4, _CAPACITY))
        self._steering_times_s, self._angles_rad, self._drive_times_s, self._accelerations_mps2 = self.arrays
        # Memory views take and give single floats far sooner than numpy.
        self._steering = _Channel(self._steering_times_s.data, self._angles_rad.data)
        self._drive = _Channel(self._drive_times_s.data, self._accelerations_mps2.data)
        self.count = 1  # of the entries that are filled

    @property
    def newest_angle_rad(self) -> float:
        return self._angles_rad.item(self.count - 1)

    @property
    def newest_acceleration_mps2(self) -> float:
        return self._accelerations_mps2.item(self.count - 1)

    def angle_at(self, time_s: float) -> float:
        return self._steering.at(time_s, self.count)

    def acceleration_at(self, time_s: float) -> float:
        return self._drive.at(time_s, self.count)

    def append(self, time_s: float, angle_rad: float, drive_time_s: float, acceleration_mps2: float) -> None:
        if self.count == _CAPACITY:
            self.count = _CAPACITY // 2
            self.arrays[:, : self.count] = self.arrays[:, self.count :]
        self._steering.put(self.count, time_s, angle_rad)
        self._drive.put(self.count, drive_time_s, acceleration_mps2)
        self.count += 1

    def retime_newest(self, time_s: float, drive_time_s: float) -> None:
        self._steering.times_s[self.count - 1] = time_s
        self._drive.times_s[self.count - 1] = drive_time_s

    def fill(self, angle_rad: float, acceleration_mps2: float) -> None:
        """As if nothing else had ever been commanded."""
        self._angles_rad[: self.count] = angle_rad
        self._accelerations_mps2[: self.count] = acceleration_mps2

    def shift_angles(self, by_rad: float) -> None:
        self._angles_rad[: self.count] += by_rad

    def shift_newest(self, by_rad: float, by_mps2: float) -> None:
        """Change the newest command, and the accelerations that are held back behind it."""
        newest = self.count - 1
        first = self._first_drive_after(self._steering_times_s[newest] - _SAME_TIME_S)
        self._angles_rad[newest] += by_rad
        self._accelerations_mps2[first : self.count] += by_mps2

    def set_newest_acceleration(self, acceleration_mps2: float) -> None:
        self._accelerations_mps2[self.count - 1] = acceleration_mps2

    def replace_held_back(self, acceleration_mps2: float) -> None:
        """All accelerations that were to follow the one before the newest."""
        before_s = self._steering_times_s[max(self.count - 2, 0)]
        first = self._first_drive_after(before_s + _SAME_TIME_S)
        self._accelerations_mps2[first : self.count] = acceleration_mps2

    def cap_coming(self, now_s: float, most_mps2: float) -> None:
        """Lower the accelerations that have yet to be sent."""
        coming = self._accelerations_mps2[self._first_drive_after(now_s + _SAME_TIME_S) : self.count]
        np.minimum(coming, most_mps2, out=coming)

    def _first_drive_after(self, time_s: float) -> int:
        index = int(self._drive_times_s[: self.count].searchsorted(time_s))
        return min(index, self.count - 1)
