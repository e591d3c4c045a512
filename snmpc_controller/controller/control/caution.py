"""How softly to steer, given the uncertainty about the car.

A loop whose delay is wrong by Δ weaves once its bandwidth nears 1 / Δ. The bandwidth goes with about the sixth
root of the weights, so it takes a large factor on the steering rate's weight to keep clear of that.
"""

import math

from snmpc_controller.controller.estimation.learning.learnt_car import SteeringSigmas
from snmpc_controller.controller.parameters import Parameters

_TOLERATED = SteeringSigmas(delay_s=0.05, gain=0.1)  # what the brisk weights of the `autoware` preset cope with
_BRISK = 40 / 300  # their weight of the steering rate over that of the lateral error
_BRISK_AT_MPS = 20.0  # the speed at which that holds
# These are tuned on random cars of which only the wheelbase is stated.
_POWER = 4  # of each σ over the tolerated one
_SOFTEST = 300.0  # the largest factor; it leaves two fifths of the bandwidth
_SOFTENS_S = 0.2  # the time constant with which the factor rises
_TIGHTENS_S = 1.5  # and with which it falls


class Caution:
    """Gain scheduling on the σ of the steering's delay and gain."""

    def __init__(self, parameters: Parameters) -> None:
        self._level: float | None = None  # the logarithm of the factor
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        """Weights that are soft already need less. A small car's short delays leave it more gain margin."""
        weights = parameters.weights
        scale = (_BRISK_AT_MPS / (weights.steering_rate_at_mps or _BRISK_AT_MPS)) ** 2
        self._needed_share = min(_BRISK * weights.across / (scale * weights.steering_rate), 1.0)
        self._tolerated = _TOLERATED._replace(gain=_TOLERATED.gain / parameters.vehicle.size)

    @property
    def factor(self) -> float:
        return 1.0 if self._level is None else math.exp(self._level)

    def update(self, sigmas: SteeringSigmas, least: float, tick_s: float) -> float:
        """The factor on `weights.steering_rate`. It changes gradually, so the command does too."""
        excess = (sigmas.delay_s / self._tolerated.delay_s) ** _POWER + (sigmas.gain / self._tolerated.gain) ** _POWER
        wanted = math.log(max(min(self._needed_share * excess, _SOFTEST), least))
        if self._level is None:
            self._level = wanted
        within_s = _SOFTENS_S if wanted > self._level else _TIGHTENS_S
        self._level += (wanted - self._level) * min(tick_s / within_s, 1.0)
        return self.factor
