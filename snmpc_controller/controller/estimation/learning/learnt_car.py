"""What has been learnt of the car, in the terms of its users and of the control law, and how sure that is."""

import math

import numpy as np

from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray
from snmpc_controller.controller.estimation.filter.layout import LEARNT_INDEX, LEARNT_PARAMETERS
from snmpc_controller.controller.estimation.learning.learner import Learner
from snmpc_controller.controller.estimation.learning.road import RoadFriction
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.tyres import understeer_rad_per_mps2
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.types import ESTIMATED, Estimated, VehicleEstimate
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import Car

_SURE_SIGMAS = 2.0  # 98 % on one side
_RATE_RESERVE = 0.6  # of the learnt limit: the filter's soft one lies well above the rate that it ever reaches
_LEAST_VARIANCES = np.square([each.least_sigma for each in LEARNT_PARAMETERS.values()])
_DELAYS = [LEARNT_INDEX[name] for name in ("steering_dead_time_s", "steering_lag_s", "latency_s")]
_COMPLIANCE = LEARNT_INDEX["compliance"]
_FRONT_SHARE = LEARNT_INDEX["front_share"]
_GAIN = LEARNT_INDEX["steering_gain"]


class SteeringSigmas(Record):
    """Of how the yaw rate answers to a command at the present speed."""

    delay_s: float = 0.0
    gain: float = 0.0  # as a share


class LearntCar:
    """It only reads the belief."""

    def __init__(self, parameters: Parameters, belief: BeliefArray, learner: Learner, road: RoadFriction) -> None:
        self._belief = belief
        self._learner = learner
        self._road = road
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._front_per_rad, self._rear_per_rad = Car.of(parameters).stiffnesses_per_rad()

    def steering_sigmas(self, estimate: Estimate) -> SteeringSigmas:
        """Each is √(gᵀ P g), with its gradient g by the learnt parameters.

        delay = dead time + lag + latency + v × compliance × K_rear, of which the last is the tyres' own lag
        log gain = log steering gain − log(L + K v²), with K = compliance × (front share × K_front − K_rear)
        """
        front = understeer_rad_per_mps2(self._front_per_rad, math.inf)
        rear = understeer_rad_per_mps2(self._rear_per_rad, math.inf)
        understeer = estimate.compliance * (front * estimate.front_share - rear)
        square = estimate.v_lon**2
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        by_understeer = square / max(wheelbase_m + understeer * square, wheelbase_m / 2)

        gradients = np.zeros((2, len(LEARNT_PARAMETERS)))
        of_the_delay, of_the_gain = gradients
        of_the_delay[_DELAYS] = 1.0
        of_the_delay[_COMPLIANCE] = abs(estimate.v_lon) * rear
        of_the_gain[_GAIN] = 1 / estimate.steering_gain
        of_the_gain[_FRONT_SHARE] = -by_understeer * front * estimate.compliance
        of_the_gain[_COMPLIANCE] = -by_understeer * understeer / estimate.compliance
        delay_s2, gain_squared = (gradients @ self._belief.learnt.covariance @ gradients.T).diagonal().tolist()
        return SteeringSigmas(delay_s=abs(delay_s2) ** 0.5, gain=abs(gain_squared) ** 0.5)

    def steering_rate_radps(self) -> float:
        """The stated limit, or less where the steering is surely slower than that. The slowness is 1 / rate²."""
        stated_radps = self._parameters.limits.steering_rate_radps
        least = self._belief.value("steering_slowness") - _SURE_SIGMAS * self._belief.sigma("steering_slowness")
        return min(stated_radps, _RATE_RESERVE / math.sqrt(least)) if least > 0 else stated_radps

    def values(self) -> dict[str, Estimated]:
        """By the names of `VehicleEstimate` and `Details`. Each σ allows for the errors of the model itself."""
        learnt = self._belief.learnt
        variances = np.abs(learnt.covariance.diagonal())
        gained = np.maximum(self._learner.prior_variances - variances, 0.0)
        unmodelled = np.minimum(_LEAST_VARIANCES, gained)
        sigmas = np.sqrt(variances + unmodelled)
        values = dict(zip(LEARNT_PARAMETERS, map(Estimated, learnt.mean.tolist(), sigmas.tolist()), strict=True))
        shift = values["pose_shift_m"]
        return values | {
            "front_stiffness_per_rad": self._stiffness(self._front_per_rad, [_COMPLIANCE, _FRONT_SHARE], unmodelled),
            "rear_stiffness_per_rad": self._stiffness(self._rear_per_rad, [_COMPLIANCE], unmodelled),
            "steering_rate_limit_radps": self._steering_rate(values["steering_slowness"]),
            "friction": self._road.friction(),
            "pose_ahead_m": Estimated(self._parameters.sensors.pose_ahead_m + shift.value, shift.sigma),
        }

    def estimate(self, caution: float = 1.0) -> VehicleEstimate:
        values = self.values()
        return VehicleEstimate(**{name: values[name] for name in ESTIMATED}, caution=caution)

    def _stiffness(self, stated_per_rad: float, factors: list[int], unmodelled: np.ndarray) -> Estimated:
        """The stated one over those learnt factors f. Its relative variance is Σ P_ij / (f_i f_j)."""
        mean, covariance = self._belief.learnt
        value = stated_per_rad / math.prod(mean.item(i) for i in factors)
        relative = sum(covariance.item(i, j) / (mean.item(i) * mean.item(j)) for i in factors for j in factors)
        relative = abs(relative) + sum(unmodelled.item(i) for i in factors)
        return Estimated(value, value * relative**0.5)

    def _steering_rate(self, slowness: Estimated) -> Estimated:
        """The likeliest, once it is surely below the stated one. σ_rate / rate = σ_slowness / (2 slowness), or ½."""
        rate_radps = self.steering_rate_radps()
        if rate_radps < self._parameters.limits.steering_rate_radps:
            rate_radps = _RATE_RESERVE / math.sqrt(slowness.value)
        scale = max(slowness.value, rate_radps**-2, slowness.sigma)
        return Estimated(rate_radps, rate_radps * slowness.sigma / (2 * scale))
