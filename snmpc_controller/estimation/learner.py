"""Look after what the Kalman filter learns of the car: start it, take it back, and say how sure it is."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..parameters.catalogue import DOUBTED, flatten
from ..parameters.layers import with_overrides
from ..parameters.road_car import STRANGERS_DOUBT, usual_doubt
from ..parameters.tyres import understeer_rad_per_mps2
from ..types import ESTIMATED, Estimated, VehicleEstimate
from ..vehicle.estimate import INDEX, LEARNT, Estimate
from ..vehicle.layout import GRAVITY_MPS2, Car
from .kalman import KalmanFilter
from .layout import BELIEF, LEARNT_PARAMETERS, Activity
from .prior import NAMES, Prior

_SURE_SIGMAS = 2.0
# A dry road gives 0.8 or more. The second figure ends the finding, since the estimate's σ is large by then.
_SLIPPERY_BELOW, _DRY_FROM = 0.7, 0.75
_SKID_RAD = 0.035  # recordings on dry roads show up to 0.025, and a slide on snow twice that in a quarter of a second
_LEAST_VARIANCES = np.square([each.least_sigma for each in LEARNT_PARAMETERS.values()])
_RATE_RESERVE = 0.6  # of the learnt limit: the filter's soft one lies well above the rate that it ever reaches
_DELAY = [NAMES.index(name) for name in ("steering_dead_time_s", "steering_lag_s", "latency_s")]
_FRONT, _REAR, _GAIN, _BIAS = map(NAMES.index, ("front_share", "compliance", "steering_gain", "bias_mps2"))
_AXLE_PARAMETERS = ([_REAR, _FRONT], [_REAR])
_ANY_SLOPE_MPS2 = (1.7, 0.8)  # the pull of a steep street, and its σ
_DEAD_ZONE, _ANY_DEAD_ZONE = NAMES.index("drive_dead_zone_mps2"), 0.6
_SLOWNESS, _SLIPPERINESS = INDEX["steering_slowness"], INDEX["slipperiness"]


class SteeringDoubt(NamedTuple):
    """About how the yaw rate answers to a command at the present speed, as σ."""

    delay_s: float = 0.0
    gain: float = 0.0  # as a share


class Learner:
    def __init__(self, parameters: Parameters, kalman: KalmanFilter) -> None:
        self._filter, self._parameters = kalman, parameters
        self._mean, self._covariance = kalman.mean[LEARNT], kalman.covariance[LEARNT, LEARNT]
        self.slippery = False
        self.skidding = False
        self._weights = np.zeros((2, len(NAMES)))
        self._weights[0, _DELAY] = 1.0
        self._take(parameters, Prior.of(parameters), range(len(NAMES)))

    def set_parameters(self, parameters: Parameters) -> None:
        """What is stated anew is learnt anew. A σ that was stated with the old value does not hold for the new one."""
        before, after = flatten(self._parameters), flatten(parameters)
        restated = [doubt for doubt, names in DOUBTED.items() if any(before[name] != after[name] for name in names)]
        usual = {f"doubt.{name}": sigma for name, sigma in usual_doubt(parameters)}
        outdated = {doubt: max(usual[doubt], after[doubt]) for doubt in restated if before[doubt] == after[doubt]}
        old, new, prior = map(Prior.of, (self._parameters, parameters, with_overrides(parameters, outdated)))
        changed = (old.mean != new.mean) | (old.covariance.diagonal() != new.covariance.diagonal())
        changed[[_FRONT, _REAR]] |= any("stiffness" in doubt for doubt in restated)
        changed[NAMES.index("pose_shift_m")] |= "doubt.pose_ahead_m" in restated
        self._take(parameters, prior, np.flatnonzero(changed).tolist())

    def forget(self) -> None:
        """Start again from what is stated: a signal has turned out to be wrong, for all we know from the start."""
        self._take(self._parameters, Prior.of(self._parameters), range(len(NAMES)))

    def forget_slow_steering(self) -> None:
        """Whatever slowed it may have gone with the driver who took over."""
        prior = Prior.of(self._parameters)
        self._replace([_SLOWNESS - LEARNT.start], prior.mean, prior.covariance)

    def suspect_dead_zone(self) -> None:
        """The car did not answer the throttle at first. What it does next shows whether that was the reason."""
        if self._parameters.filter.learning and self._parameters.actuators.follow != "speed":
            self._covariance[_DEAD_ZONE, _DEAD_ZONE] = max(self._covariance[_DEAD_ZONE, _DEAD_ZONE], _ANY_DEAD_ZONE**2)

    def suspect_slope(self, direction: float) -> None:
        """The car does not start, and the pitch may hide a hill. If the next try moves it, it shows how steep."""
        self._level = self._mean.copy(), self._covariance.copy()
        if self._parameters.actuators.follow == "speed":
            return
        mean, covariance = self._mean.copy(), self._covariance.copy()
        mean[_BIAS], covariance[_BIAS, _BIAS] = -direction * _ANY_SLOPE_MPS2[0], _ANY_SLOPE_MPS2[1] ** 2
        self._replace([_BIAS], mean, covariance)

    def clear_slope(self) -> None:
        """That try did not move it either."""
        self._replace([_BIAS], *self._level)

    def take_back(self, belief: np.ndarray | None) -> None:
        """Go back to what was learnt in that earlier belief of the filter, or else to what is stated."""
        if belief is None or not np.isfinite(belief).all():
            self.forget()
            return
        covariance = belief[BELIEF:].reshape(self._filter.covariance.shape)
        self._replace(range(len(NAMES)), belief[LEARNT], covariance[LEARNT, LEARNT])

    def doubt_again(self) -> None:
        """The car is not what it seemed. Keep the estimates, and be no surer of them than of a stranger's."""
        usual = Prior.of(self._parameters.model_copy(update={"doubt": STRANGERS_DOUBT})).covariance
        # A slow steering or a slippery road that has been found stays in force.
        self._replace(
            [index for index in range(len(NAMES)) if LEARNT.start + index not in (_SLOWNESS, _SLIPPERINESS)],
            self._mean.copy(),
            usual,
        )

    def steering_doubt(self, estimate: Estimate) -> SteeringDoubt:
        front, rear = (understeer_rad_per_mps2(each, math.inf) for each in self._stiffnesses)
        understeer, square = estimate.compliance * (front * estimate.front_share - rear), estimate.v_lon**2
        wheelbase_m = self._wheelbase_m
        by_understeer = square / max(wheelbase_m + understeer * square, wheelbase_m / 2)
        weights = self._weights
        weights[0, _REAR] = abs(estimate.v_lon) * rear  # the time that the tyres take to build up their force
        weights[1, _GAIN] = 1 / estimate.steering_gain
        weights[1, _FRONT] = -by_understeer * front * estimate.compliance
        weights[1, _REAR] = -by_understeer * understeer / estimate.compliance
        variances = weights @ self._covariance @ weights.T
        return SteeringDoubt(abs(variances.item(0)) ** 0.5, abs(variances.item(3)) ** 0.5)

    def steering_rate_radps(self) -> float:
        """The stated limit, or less where the steering is surely slower than that."""
        stated, kalman = self._parameters.limits.steering_rate_radps, self._filter
        least = kalman.mean.item(_SLOWNESS) - _SURE_SIGMAS * abs(kalman.covariance.item(_SLOWNESS, _SLOWNESS)) ** 0.5
        return min(stated, _RATE_RESERVE / math.sqrt(least)) if least > 0 else stated

    def friction(self) -> Estimated:
        """The road's friction coefficient. Its σ reaches up: the tyres show a low one far sooner than a high one."""
        slipperiness, sigma = (
            self._filter.mean.item(_SLIPPERINESS),
            abs(self._filter.covariance.item(_SLIPPERINESS, _SLIPPERINESS)) ** 0.5,
        )
        value = self._tyres_friction / math.sqrt(slipperiness)
        return Estimated(value, self._tyres_friction / math.sqrt(max(slipperiness - sigma, slipperiness / 4)) - value)

    def judge_the_road(self, car: Estimate) -> None:
        """It is slippery once the friction is surely low and the tyres have skidded, and until it is high again."""
        (friction, sigma), skid_rad = self.friction(), Activity._make(self._filter.activity.tolist()).skid_rad
        locking = -car.brake_gain * car.acceleration > friction * GRAVITY_MPS2 and abs(car.v_lon) > 1
        self.skidding = skid_rad > _SKID_RAD or locking
        found = friction + sigma < _SLIPPERY_BELOW and self.skidding
        self.slippery = friction < _DRY_FROM if self.slippery else found

    def values(self) -> dict[str, Estimated]:
        """By the names of `VehicleEstimate` and `Details`. Each σ allows for the errors of the model itself."""
        variances = np.abs(self._covariance.diagonal())
        unmodelled = np.minimum(_LEAST_VARIANCES, np.maximum(self._prior_variances - variances, 0.0))
        sigmas = np.sqrt(variances + unmodelled).tolist()
        values = dict(zip(NAMES, map(Estimated, self._mean.tolist(), sigmas), strict=True))
        for axle, indices, stated in zip(("front", "rear"), _AXLE_PARAMETERS, self._stiffnesses, strict=True):
            compliances, entry = [values[NAMES[index]].value for index in indices], self._covariance.item
            pairs = itertools.product(zip(indices, compliances, strict=True), repeat=2)
            value, spread = stated / math.prod(compliances), abs(sum(entry(i, j) / (a * b) for (i, a), (j, b) in pairs))
            spread += sum(unmodelled.item(i) for i in indices)
            values[f"{axle}_stiffness_per_rad"] = Estimated(value, value * spread**0.5)
        limit, (slowness, sigma) = self.steering_rate_radps(), values["steering_slowness"]
        values["steering_rate_limit_radps"] = Estimated(limit, limit * sigma / (2 * max(slowness, limit**-2, sigma)))
        values["friction"] = self.friction()
        shift_m, sigma = values["pose_shift_m"]
        values["pose_ahead_m"] = Estimated(self._parameters.sensors.pose_ahead_m + shift_m, sigma)
        return values

    def estimate(self, caution: float = 1.0) -> VehicleEstimate:
        values = self.values()
        return VehicleEstimate(**{name: values[name] for name in ESTIMATED}, caution=caution)

    def _take(self, parameters: Parameters, prior: Prior, indices: Sequence[int]) -> None:
        self._parameters, self._filter.walks[:] = parameters, prior.walks
        self._stiffnesses, self._wheelbase_m = Car.of(parameters).stiffnesses_per_rad(), parameters.vehicle.wheelbase_m
        self._prior_variances = prior.covariance.diagonal()
        self._tyres_friction = Car.of(parameters).friction()
        if indices:
            self._replace(indices, prior.mean, prior.covariance)

    def _replace(self, indices: Sequence[int], mean: np.ndarray, covariance: np.ndarray) -> None:
        states, block = [LEARNT.start + index for index in indices], np.ix_(indices, indices)
        self._filter.covariance[states, :] = self._filter.covariance[:, states] = 0.0
        self._mean[indices], self._covariance[block] = mean[indices], covariance[block]
