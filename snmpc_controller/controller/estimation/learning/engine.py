"""Learn the most that the engine gives, as a ceiling on acceleration and on power.

A hill, a weak throttle and an engine at its limit all give less than was asked. Only at the limit does more
throttle give no more, so that is the test, over the last two and a half seconds.
"""

import math
from collections import deque
from typing import NamedTuple

_EVERY_S = 0.099  # ten times a second, with room for the jitter of a tick
_ROWS = 25  # two and a half seconds, which is longer than a change of gear
# The rest is tuned on random cars with weak engines and gearboxes.
_BASE_MPS = 5.0  # below it a limit is one of force, and above it one of power
_PULLING_MPS2 = 0.2  # the least request that counts
_VARIED_MPS2 = 0.1  # the least σ of the requests that gives a slope
_SHORT_MPS2 = 0.45  # the car must fall short of the request by this much
_SHORT_SHARE = 0.35  # and by this share of it
_FLAT_SLOPE = 0.2  # of the given over the asked acceleration: below it, more throttle gives no more
_FOLLOWING_SLOPE = 0.6  # above it, the engine is not at its limit
_LEAST_MPS2 = 0.1  # no ceiling is lower, so that the car can still set off
_SATURATED_MPS2 = 0.1  # a request this far above the ceiling tests it
_FOLLOWS_IN_S = 0.4  # the time constant with which a tested ceiling follows the pull
_RISES_PER_S = 0.02  # the share by which an untested one rises
_SMOOTH_MPS2 = 0.28  # a surge up to this is that of a smooth drivetrain
_ROUGH_MPS2 = 0.38  # and one from this on that of a rough one
_ROUGH_FOR_S = 90.0  # the time constant with which roughness is forgotten
_ROUGH_NOISE_SHARE = 0.5  # a filter that expects a rough drivetrain finds this much larger surges in its noise


class _Pull(NamedTuple):
    asked_mps2: float
    given_mps2: float


class Engine:
    """Both ceilings are infinite until the engine has been seen at its limit. They rise while it is not."""

    def __init__(self) -> None:
        self.force_mps2 = math.inf
        self.power_wpkg = math.inf
        self.roughness = 0.0  # 1 for a drivetrain that has lately been far from its model, as one with gears is
        self._pulls: deque[_Pull] = deque(maxlen=_ROWS)
        self._due_s = -math.inf

    def ceiling_mps2(self, speed_mps: float) -> float:
        return min(self.force_mps2, self.power_wpkg / max(speed_mps, _BASE_MPS))

    def due(self, now_s: float) -> bool:
        return now_s >= self._due_s

    def update(self, now_s: float, asked_mps2: float, surge_mps2: float, speed_mps: float) -> float:
        """`surge_mps2` is what the car gets beyond the model. Returns how much of that the new ceiling explains."""
        self._due_s = now_s + _EVERY_S
        self._note_roughness(surge_mps2)
        modelled_mps2 = min(asked_mps2, self.ceiling_mps2(speed_mps))
        pull = _Pull(asked_mps2, given_mps2=modelled_mps2 + surge_mps2)
        if asked_mps2 < _PULLING_MPS2:
            self._pulls.clear()
        self._pulls.append(pull)

        is_saturated = asked_mps2 > modelled_mps2 + _SATURATED_MPS2
        if is_saturated and self._follows_beyond(modelled_mps2):
            self.force_mps2 = self.power_wpkg = math.inf
        elif is_saturated:
            self._set_ceiling(modelled_mps2 + surge_mps2 * _EVERY_S / _FOLLOWS_IN_S, speed_mps)
        elif self._is_at_its_limit(pull):
            self._set_ceiling(pull.given_mps2, speed_mps)
        else:
            self.force_mps2 *= 1 + _RISES_PER_S * _EVERY_S
            self.power_wpkg *= 1 + _RISES_PER_S * _EVERY_S
        return min(asked_mps2, self.ceiling_mps2(speed_mps)) - modelled_mps2

    def _note_roughness(self, surge_mps2: float) -> None:
        size_mps2 = abs(surge_mps2) / (1 + _ROUGH_NOISE_SHARE * self.roughness)
        now = (size_mps2 - _SMOOTH_MPS2) / (_ROUGH_MPS2 - _SMOOTH_MPS2)
        self.roughness = max(self.roughness * (1 - _EVERY_S / _ROUGH_FOR_S), min(now, 1.0))

    def _follows_beyond(self, ceiling_mps2: float) -> bool:
        """Whether the pull has followed requests that were all above the ceiling, which is then none."""
        return self._slope() > _FOLLOWING_SLOPE and all(each.asked_mps2 > ceiling_mps2 for each in self._pulls)

    def _is_at_its_limit(self, pull: _Pull) -> bool:
        missing_mps2 = pull.asked_mps2 - pull.given_mps2
        falls_short = pull.given_mps2 > 0 and missing_mps2 > max(_SHORT_MPS2, _SHORT_SHARE * pull.asked_mps2)
        if not falls_short:
            return False
        slope = self._slope()
        # A request that stands shows no slope. The ceiling then lowers it, and is dropped again if the pull follows.
        has_stood = math.isnan(slope) and len(self._pulls) == _ROWS
        return slope < _FLAT_SLOPE or has_stood

    def _set_ceiling(self, ceiling_mps2: float, speed_mps: float) -> None:
        ceiling_mps2 = max(ceiling_mps2, _LEAST_MPS2)
        if speed_mps < _BASE_MPS:
            self.force_mps2 = ceiling_mps2
            self.power_wpkg = max(self.power_wpkg, ceiling_mps2 * _BASE_MPS)
        else:
            self.force_mps2 = max(self.force_mps2, ceiling_mps2)
            self.power_wpkg = ceiling_mps2 * speed_mps

    def _slope(self) -> float:
        """Cov[asked, given] / Var[asked], or NaN where the requests are few or have hardly varied."""
        pulls = self._pulls
        count = len(pulls)
        if count < _ROWS / 2:
            return math.nan
        mean_asked = sum(each.asked_mps2 for each in pulls) / count
        mean_given = sum(each.given_mps2 for each in pulls) / count
        variance = sum((each.asked_mps2 - mean_asked) ** 2 for each in pulls) / count
        if variance < _VARIED_MPS2**2:
            return math.nan
        covariance = sum((each.asked_mps2 - mean_asked) * (each.given_mps2 - mean_given) for each in pulls) / count
        return covariance / variance
