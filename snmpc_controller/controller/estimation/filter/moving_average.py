"""The paper's filter: a moving average of each measured state."""

import math
from collections import deque

import numpy as np

from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.vehicle.estimate import Estimate

_LONGEST_WINDOW = 50  # the most that `filter.windows` allows


class MovingAverage:
    """Keeps the last samples, newest first, as states at the centre of gravity."""

    def __init__(self) -> None:
        self._rows: deque[list[float]] = deque(maxlen=_LONGEST_WINDOW)

    def clear(self) -> None:
        self._rows.clear()

    def add(self, sample: Sample, fallback: Estimate, pose_behind_m: float, windows: tuple[int, ...]) -> np.ndarray:
        """The averaged estimate. There is a window for each leading state. What is not measured is `fallback`'s."""
        yaw = fallback.yaw + math.remainder(sample.yaw - fallback.yaw, math.tau)
        measured = sample._replace(
            x=sample.x + pose_behind_m * math.cos(yaw),
            y=sample.y + pose_behind_m * math.sin(yaw),
            yaw=yaw,
            v_lat=sample.v_lat + pose_behind_m * sample.yaw_rate,
            forward_acceleration=math.nan,
        )
        states = len(windows)
        pairs = zip(measured[:states], fallback[:states], strict=True)
        self._rows.appendleft([filtered if math.isnan(value) else value for value, filtered in pairs])
        counts = np.minimum(windows, len(self._rows))
        sums = np.cumsum(list(self._rows)[: max(windows)], axis=0)
        means = sums[counts - 1, range(states)] / counts
        return np.append(means, fallback[states:])
