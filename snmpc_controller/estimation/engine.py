"""Learn the most that the engine gives, as a ceiling on acceleration and on power.

A hill, a weak throttle and an engine at its limit all give less than was asked. Only at the limit does more
throttle give no more, so that is the test, over the last two and a half seconds.
"""

import math
from collections import deque

_EVERY_S, _ROWS = 0.099, 25
_BASE_MPS = 5.0  # below it a limit is one of force, and above it one of power
_PULLING_MPS2, _VARIED_MPS2 = 0.2, 0.1  # the least request that counts, and the least σ of the requests
_SHORT_MPS2, _SHORT_SHARE = 0.45, 0.35  # what must be missing, in both ways
_FLAT, _FOLLOWS = 0.2, 0.6  # of the given over the asked acceleration's change
_LEAST_MPS2, _SATURATED_MPS2 = 0.1, 0.1
_SMOOTH_MPS2, _ROUGH_MPS2, _ROUGH_FOR_S = 0.28, 0.38, 90.0
_FOLLOWS_IN_S, _RISES_PER_S = 0.4, 0.02


class Engine:
    """Both ceilings are infinite until the engine has been seen at its limit. They rise while it is not."""

    def __init__(self) -> None:
        self.force_mps2 = self.power_wpkg = math.inf
        self.roughness = 0.0  # 1 for a drivetrain that has lately been far from its model, as one with gears is
        self._rows: deque[tuple[float, float]] = deque(maxlen=_ROWS)
        self._due_s = -math.inf

    def ceiling_mps2(self, speed_mps: float) -> float:
        return min(self.force_mps2, self.power_wpkg / max(speed_mps, _BASE_MPS))

    def due(self, now_s: float) -> bool:
        return now_s >= self._due_s

    def update(self, now_s: float, asked_mps2: float, surge_mps2: float, speed_mps: float) -> float:
        """`surge_mps2` is what the car gets beyond the model. Returns how much of that the new ceiling explains."""
        self._due_s, before_mps2 = now_s + _EVERY_S, min(asked_mps2, self.ceiling_mps2(speed_mps))
        given_mps2, saturated = before_mps2 + surge_mps2, asked_mps2 > before_mps2 + _SATURATED_MPS2
        # A filter that expects a rough drivetrain also finds larger surges in its noise.
        rough = (abs(surge_mps2) / (1 + 0.5 * self.roughness) - _SMOOTH_MPS2) / (_ROUGH_MPS2 - _SMOOTH_MPS2)
        self.roughness = max(self.roughness * (1 - _EVERY_S / _ROUGH_FOR_S), min(rough, 1.0))
        if asked_mps2 < _PULLING_MPS2:
            self._rows.clear()
        self._rows.append((asked_mps2, given_mps2))
        slope, missing_mps2 = self._slope(), asked_mps2 - given_mps2
        # A request that stands shows nothing. The ceiling lowers it, and is dropped again if the pull follows.
        flat = slope < _FLAT or (math.isnan(slope) and len(self._rows) == _ROWS)
        if saturated and slope > _FOLLOWS and all(asked > before_mps2 for asked, _ in self._rows):
            self.force_mps2 = self.power_wpkg = math.inf
        elif saturated:
            self._found(before_mps2 + surge_mps2 * _EVERY_S / _FOLLOWS_IN_S, speed_mps)
        elif flat and missing_mps2 > max(_SHORT_MPS2, _SHORT_SHARE * asked_mps2) and given_mps2 > 0:
            self._found(given_mps2, speed_mps)
        else:
            self.force_mps2 *= 1 + _RISES_PER_S * _EVERY_S
            self.power_wpkg *= 1 + _RISES_PER_S * _EVERY_S
        return min(asked_mps2, self.ceiling_mps2(speed_mps)) - before_mps2

    def _found(self, ceiling_mps2: float, speed_mps: float) -> None:
        ceiling_mps2 = max(ceiling_mps2, _LEAST_MPS2)
        if speed_mps < _BASE_MPS:
            self.force_mps2, self.power_wpkg = ceiling_mps2, max(self.power_wpkg, ceiling_mps2 * _BASE_MPS)
        else:
            self.force_mps2, self.power_wpkg = max(self.force_mps2, ceiling_mps2), ceiling_mps2 * speed_mps

    def _slope(self) -> float:
        """By least squares, or NaN where the requests have hardly varied."""
        count = len(self._rows)
        if count < _ROWS / 2:
            return math.nan
        asked, given = (sum(column) / count for column in zip(*self._rows, strict=True))
        variance = sum((each - asked) ** 2 for each, _ in self._rows) / count
        if variance < _VARIED_MPS2**2:
            return math.nan
        return sum((a - asked) * (g - given) for a, g in self._rows) / count / variance
