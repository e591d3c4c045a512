"""How softly to steer, given the doubt about the car.

A loop whose delay is wrong by Δ weaves once its bandwidth nears 1 / Δ. The bandwidth goes with about the sixth
root of the weights, so it takes a large factor on the steering rate's weight to keep clear of that.
"""

import math

from ..estimation.learner import SteeringDoubt

_TOLERATED = SteeringDoubt(delay_s=0.05, gain=0.1)  # what the weights for a known car cope with
_SOFTEST, _POWER = 300.0, 4
_SOFTENS_S, _TIGHTENS_S = 0.2, 1.5


class Caution:
    """Gain scheduling on the doubt about the steering."""

    def __init__(self, size: float = 1.0) -> None:
        self._tolerated = _TOLERATED._replace(
            gain=_TOLERATED.gain / size
        )  # a small car's short delays leave more gain margin
        self._level = math.nan  # the logarithm of the factor

    @property
    def factor(self) -> float:
        return 1.0 if math.isnan(self._level) else math.exp(self._level)

    def update(self, doubt: SteeringDoubt, least: float, tick_s: float) -> float:
        """The factor on `weights.steering_rate`. It changes gradually, so the command does too."""
        excess = (doubt.delay_s / self._tolerated.delay_s) ** _POWER + (doubt.gain / self._tolerated.gain) ** _POWER
        wanted = math.log(max(min(excess, _SOFTEST), least))
        if math.isnan(self._level):
            self._level = wanted
        self._level += (wanted - self._level) * min(tick_s / (_SOFTENS_S if wanted > self._level else _TIGHTENS_S), 1.0)
        return self.factor
