"""What each signal alone says of the drive, added up ten times a second. No filter has touched these sums."""

import math
import operator
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import Sample

ROW_S = 0.1  # the period of the slowest odometry
ROWS_KEPT = 91  # for the longest window of the checks, which is nine seconds
NOISE_ROWS = 32  # whose median tells the noise to about a fifth
_EARLY_SHARE = 0.9  # a row may begin after this share of its period, for jitter
_LONGEST_GAP_S = 0.35  # just over the default timeout of the odometry


class Totals(Record):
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

    def since(self, earlier: "Totals") -> "Totals":
        return Totals._make(map(operator.sub, self, earlier))


@dataclass
class _Running:
    """The sums of `Totals`, from sample to sample."""

    along_m: float = 0.0
    across_m: float = 0.0
    turned_rad: float = 0.0
    rolled_m: float = 0.0
    slid_m: float = 0.0
    gyro_rad: float = 0.0

    def add(self, last: Sample, sample: Sample) -> None:
        step_s = sample.time_s - last.time_s
        turn_rad = math.remainder(sample.yaw - last.yaw, math.tau)
        dx = sample.x - last.x
        dy = sample.y - last.y
        cos = math.cos(last.yaw + turn_rad / 2)
        sin = math.sin(last.yaw + turn_rad / 2)
        self.along_m += cos * dx + sin * dy
        self.across_m += cos * dy - sin * dx
        self.turned_rad += turn_rad
        self.rolled_m += step_s * (sample.v_lon + last.v_lon) / 2
        has_no_gyro = math.isnan(sample.yaw_rate)  # the heading then stands in for it, and so never disagrees
        self.gyro_rad += turn_rad if has_no_gyro else step_s * (sample.yaw_rate + last.yaw_rate) / 2
        if not math.isnan(sample.v_lat):
            self.slid_m += step_s * sample.v_lat


def roughness(values: Sequence[float]) -> float:
    """A measure of noise that neither a steady change nor a few steps raise: the median second difference."""
    bends = [abs(a - 2 * b + c) for a, b, c in zip(values, values[1:], values[2:], strict=False)]
    return median([bend for bend in bends if not math.isnan(bend)] or [0.0])


class SignalSums:
    """The last nine seconds of those sums, a row every tenth of a second."""

    def __init__(self) -> None:
        self.rows: deque[Totals] = deque(maxlen=ROWS_KEPT)
        self._last: Sample | None = None
        self._running = _Running()
        self._reports_rad: list[float] = []  # since the last row

    @property
    def last_s(self) -> float:
        """The time of the last sample."""
        return self._last.time_s if self._last else -math.inf

    def add(self, sample: Sample, sigma_m: float = 0.0) -> bool:
        """Whether it has begun a new row. `sigma_m` is what the localiser reports for the position."""
        last = self._last
        self._last = sample
        if last is None or sample.time_s - last.time_s > _LONGEST_GAP_S:
            self.rows.clear()
        else:
            self._running.add(last, sample)
        reports_rad = self._reports_rad
        if not math.isnan(sample.steering_angle):
            reports_rad.append(sample.steering_angle)
        if self.rows and sample.time_s - self.rows[-1].time_s < _EARLY_SHARE * ROW_S:
            return False
        row = Totals(
            time_s=sample.time_s,
            **vars(self._running),
            x=sample.x,
            y=sample.y,
            report_rad=sum(reports_rad) / len(reports_rad) if reports_rad else math.nan,
            variance_m2=sigma_m**2,
        )
        self.rows.append(row)
        reports_rad.clear()
        return True

    def gained(self, rows: int, until: int = 0) -> Totals:
        """Over that many rows, up to `until` rows ago."""
        return self.rows[-1 - until].since(self.rows[-1 - until - rows])

    def since(self, row: Totals) -> Totals:
        return self.rows[-1].since(row)

    def recent(self, name: str) -> list[float]:
        """One field of the rows from which noise is judged."""
        index = Totals._fields.index(name)
        return [row[index] for row in list(self.rows)[-NOISE_ROWS:]]

    def rate_noise(self, name: str) -> float:
        """The roughness of the rate behind a sum of the twist, row by row."""
        steps = zip(pairwise(self.recent(name)), pairwise(self.recent("time_s")), strict=True)
        return roughness([(after - before) / (to_s - from_s) for (before, after), (from_s, to_s) in steps])
