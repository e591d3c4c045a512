"""Start what the Kalman filter learns of the car, and take it back when it turns out to be wrong."""

from collections.abc import Collection

import numpy as np

from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray, Gaussian
from snmpc_controller.controller.estimation.filter.kalman import KalmanFilter
from snmpc_controller.controller.estimation.filter.layout import LEARNT_INDEX, LEARNT_PARAMETERS
from snmpc_controller.controller.estimation.filter.prior import Prior
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import DOUBTED, flatten
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.parameters.road_car import STRANGERS_DOUBT, usual_doubt

_STEEP_STREET_MPS2 = 1.7  # the pull of a slope of 17 %
_ANY_SLOPE_SIGMA_MPS2 = 0.8  # so that level ground and the steepest street are about 2 σ from that
_ANY_DEAD_ZONE_SIGMA_MPS2 = 0.6  # so that the largest one, 1.5 m/s², is within 2.5 σ
# A slow steering or a slippery road that has been found stays in force when the car is learnt anew.
_RELEARNT = [name for name in LEARNT_PARAMETERS if name not in ("steering_slowness", "slipperiness")]
# The learnt parameters that stand for a stated one under another name.
_STANDS_FOR = {
    "doubt.front_stiffness": ("compliance", "front_share"),
    "doubt.rear_stiffness": ("compliance", "front_share"),
    "doubt.pose_ahead_m": ("pose_shift_m",),
}


class Learner:
    """Every change of the learnt parameters from outside the filter."""

    def __init__(self, parameters: Parameters, kalman: KalmanFilter) -> None:
        self._filter = kalman
        self._belief = kalman.belief
        self._parameters = parameters
        self.forget()
        self._before_the_slope = self._belief.learnt.copy()

    def set_parameters(self, parameters: Parameters) -> None:
        """What is stated anew is learnt anew. A σ that was stated with the old value does not hold for the new one."""
        before = flatten(self._parameters)
        after = flatten(parameters)
        restated = [doubt for doubt, names in DOUBTED.items() if any(before[name] != after[name] for name in names)]
        usual = {f"doubt.{name}": sigma for name, sigma in usual_doubt(parameters)}
        widened = {doubt: max(usual[doubt], after[doubt]) for doubt in restated if before[doubt] == after[doubt]}
        changed = _differing(Prior.of(self._parameters).belief, Prior.of(parameters).belief)
        for doubt in restated:
            changed.update(_STANDS_FOR.get(doubt, ()))
        self._parameters = parameters
        self._start_from(Prior.of(with_overrides(parameters, widened)), changed)

    def forget(self) -> None:
        """Start again from what is stated: a signal has turned out to be wrong, for all we know from the start."""
        self._start_from(Prior.of(self._parameters), LEARNT_PARAMETERS)

    def forget_slow_steering(self) -> None:
        """Whatever slowed it may have gone with the driver who took over."""
        self._belief.replace_learnt(["steering_slowness"], Prior.of(self._parameters).belief)

    def take_back(self, earlier: BeliefArray | None) -> None:
        """Go back to what was learnt in that earlier belief, or else to what is stated."""
        if earlier is not None and np.isfinite(earlier.array).all():
            self._belief.replace_learnt(LEARNT_PARAMETERS, earlier.learnt)
        else:
            self.forget()

    def relearn(self) -> None:
        """The car is not what it seemed. Keep the estimates, and be no surer of them than of a stranger's."""
        strangers = Prior.of(self._parameters.model_copy(update={"doubt": STRANGERS_DOUBT})).belief
        self._belief.replace_learnt(_RELEARNT, Gaussian(self._belief.learnt.mean.copy(), strangers.covariance))

    def suspect_dead_zone(self) -> None:
        """The car did not answer the throttle at first. What it does next shows whether that was the reason."""
        if self._parameters.filter.learning and self._parameters.actuators.follow != "speed":
            self._belief.widen("drive_dead_zone_mps2", _ANY_DEAD_ZONE_SIGMA_MPS2)

    def suspect_slope(self, direction: float) -> None:
        """The car does not start, and the pitch may hide a hill. If the next try moves it, it shows how steep."""
        self._before_the_slope = self._belief.learnt.copy()
        if self._parameters.actuators.follow == "speed":
            return
        mean, covariance = self._belief.learnt.copy()
        bias = LEARNT_INDEX["bias_mps2"]
        mean[bias] = -direction * _STEEP_STREET_MPS2
        covariance[bias, bias] = _ANY_SLOPE_SIGMA_MPS2**2
        self._belief.replace_learnt(["bias_mps2"], Gaussian(mean, covariance))

    def clear_slope(self) -> None:
        """That try did not move it either."""
        self._belief.replace_learnt(["bias_mps2"], self._before_the_slope)

    def _start_from(self, prior: Prior, names: Collection[str]) -> None:
        self.prior_variances = prior.belief.covariance.diagonal()
        self._filter.set_walks(prior.walks)
        if names:
            self._belief.replace_learnt(names, prior.belief)


def _differing(old: Gaussian, new: Gaussian) -> set[str]:
    differs = (old.mean != new.mean) | (old.covariance.diagonal() != new.covariance.diagonal())
    return {name for name, index in LEARNT_INDEX.items() if differs[index]}
