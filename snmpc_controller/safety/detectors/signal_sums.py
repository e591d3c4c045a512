"""What each signal alone says of the drive, added up ten times a second. No filter has touched these sums."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ...estimation.layout import Sample

ROW_S = 0.1
_ROWS, _NOISE_ROWS = 91, 32
_LONGEST_GAP_S = 0.35


class Totals(NamedTuple):
    """One row: the sums since the first sample."""

    time_s: float
    along_m: float  # by the pose, in the direction of its heading
    across_m: float
    turned_rad: float
    rolled_m: float  # by the twist
    slid_m: float
    gyro_rad: float
    x: float
    y: float
    report_rad: float  # the mean since the last row, or NaN
    variance_m2: float  # that the localiser reports for the position


def roughness(values: Sequence[float]) -> float:
    """A measure of noise that neither a steady change nor a few steps raise: the median second difference."""
    bends = [abs(a - 2 * b + c) for a, b, c in zip(values, values[1:], values[2:], strict=False)]
    return median([bend for bend in bends if bend == bend] or [0.0])


class SignalSums:
    """The last nine seconds of those sums, a row every tenth of a second."""

    def __init__(self) -> None:
        self.rows: deque[Totals] = deque(maxlen=_ROWS)
        self._last: Sample | None = None
        self.last_s = -math.inf
        self._along = self._across = self._turned = self._rolled = self._slid = self._gyro = self._angles = 0.0
        self._reports = 0

    def add(self, sample: Sample, time_s: float, sigma_m: float = 0.0) -> bool:
        """Whether it has begun a new row."""
        last, step_s = self._last, time_s - self.last_s
        self._last, self.last_s = sample, time_s
        if last is None or step_s > _LONGEST_GAP_S:
            self.rows.clear()
        else:
            turn_rad, dx, dy = math.remainder(sample.yaw - last.yaw, math.tau), sample.x - last.x, sample.y - last.y
            cos, sin = math.cos(last.yaw + turn_rad / 2), math.sin(last.yaw + turn_rad / 2)
            self._along += cos * dx + sin * dy
            self._across += cos * dy - sin * dx
            self._turned += turn_rad
            self._rolled += step_s * (sample.v_lon + last.v_lon) / 2
            self._gyro += step_s * (sample.yaw_rate + last.yaw_rate) / 2
            self._slid += step_s * sample.v_lat if sample.v_lat == sample.v_lat else 0.0
        if sample.steering_angle == sample.steering_angle:
            self._angles, self._reports = self._angles + sample.steering_angle, self._reports + 1
        if self.rows and time_s - self.rows[-1].time_s < 0.9 * ROW_S:
            return False
        report_rad, self._angles, self._reports = self._angles / self._reports if self._reports else math.nan, 0.0, 0
        totals = (self._along, self._across, self._turned, self._rolled, self._slid, self._gyro)
        self.rows.append(Totals(time_s, *totals, sample.x, sample.y, report_rad, sigma_m**2))
        return True

    def gained(self, rows: int, until: int = 0) -> Totals:
        """Over that many rows, up to `until` rows ago."""
        return Totals._make(map(float.__sub__, self.rows[-1 - until], self.rows[-1 - until - rows]))

    def since(self, row: Totals) -> Totals:
        return Totals._make(map(float.__sub__, self.rows[-1], row))

    def recent(self, field: str) -> list[float]:
        index = Totals._fields.index(field)
        return [row[index] for row in list(self.rows)[-_NOISE_ROWS:]]

    def rate_noise(self, field: str) -> float:
        """The roughness of the rate behind a sum of the twist, row by row."""
        sums, times_s = self.recent(field), self.recent("time_s")
        return roughness([(sums[i] - sums[i - 1]) / (times_s[i] - times_s[i - 1]) for i in range(1, len(sums))])
