"""How softly to steer, given the doubt about the car.

A loop whose delay is wrong by Δ weaves once its bandwidth nears 1 / Δ. The bandwidth goes with about the sixth
root of the weights, so it takes a large factor on the steering rate's weight to keep clear of that.
"""

import math

from ..estimation.learner import SteeringDoubt
from ..parameters import Parameters

_TOLERATED = SteeringDoubt(delay_s=0.05, gain=0.1)  # what the brisk weights of the `autoware` preset cope with
_BRISK, _BRISK_AT_MPS = 40 / 300, 20.0  # their steering rate over their lateral error, at that speed
_SOFTEST, _POWER = 300.0, 4
_SOFTENS_S, _TIGHTENS_S = 0.2, 1.5


class Caution:
    """Gain scheduling on the doubt about the steering."""

    def __init__(self) -> None:
        self._level = math.nan  # the logarithm of the factor

    def set_parameters(self, parameters: Parameters) -> None:
        """Weights that are soft already need less. A small car's short delays leave it more gain margin."""
        weights = parameters.weights
        scale = (_BRISK_AT_MPS / (weights.steering_rate_at_mps or _BRISK_AT_MPS)) ** 2
        self._needed = min(_BRISK * weights.across / (scale * weights.steering_rate), 1.0)
        self._tolerated = _TOLERATED._replace(gain=_TOLERATED.gain / parameters.vehicle.size)

    @property
    def factor(self) -> float:
        return 1.0 if math.isnan(self._level) else math.exp(self._level)

    def update(self, doubt: SteeringDoubt, least: float, tick_s: float) -> float:
        """The factor on `weights.steering_rate`. It changes gradually, so the command does too."""
        excess = (doubt.delay_s / self._tolerated.delay_s) ** _POWER + (doubt.gain / self._tolerated.gain) ** _POWER
        wanted = math.log(max(min(self._needed * excess, _SOFTEST), least))
        if math.isnan(self._level):
            self._level = wanted
        self._level += (wanted - self._level) * min(tick_s / (_SOFTENS_S if wanted > self._level else _TIGHTENS_S), 1.0)
        return self.factor
