"""The paper's filter: a moving average of each measured state."""

import math
from collections import deque

import numpy as np

from ..vehicle.estimate import Estimate
from .layout import Sample


class MovingAverage:
    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque(maxlen=50)

    def clear(self) -> None:
        self._rows.clear()

    def add(self, sample: Sample, fallback: Estimate, pose_behind_m: float, windows: tuple[int, ...]) -> np.ndarray:
        """The averaged estimate. What is not measured comes from `fallback`."""
        yaw = fallback.yaw + math.remainder(sample.yaw - fallback.yaw, math.tau)
        measured = sample._replace(
            x=sample.x + pose_behind_m * math.cos(yaw),
            y=sample.y + pose_behind_m * math.sin(yaw),
            yaw=yaw,
            v_lat=sample.v_lat + pose_behind_m * sample.yaw_rate,
            forward_acceleration=math.nan,
        )[: len(windows)]
        self._rows.appendleft(tuple(b if math.isnan(a) else a for a, b in zip(measured, fallback, strict=False)))
        counts = np.minimum(windows, len(self._rows))
        sums = np.cumsum(list(self._rows)[: max(windows)], axis=0)
        return np.append(sums[counts - 1, range(len(windows))] / counts, fallback[len(windows) :])
