"""The filter's belief at run time: one array that C updates in place, and the ways in which Python may change it."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.estimation.filter.layout import (
    BELIEF,
    LEARNT_INDEX,
    LEARNT_PARAMETERS,
    STATES,
    Activity,
    SensorNoise,
)
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle.estimate import INDEX, LEARNT, Estimate
from snmpc_controller.controller.vehicle.layout import BODY

_CAR_STATES = len(Estimate._fields)
_CHANGE_VARIANCES = STATES + SensorNoise._fields.index("change_variance") * len(CHANNELS)  # where they begin
# What is known before the first sample, as σ: next to nothing, except that a car that grips hardly moves sideways.
_PRIOR_SIGMAS = {"x": 10.0, "y": 10.0, "yaw": 1.0, "v_lon": 10.0, "v_lat": 0.3, "yaw_rate": 0.3}


class Gaussian(NamedTuple):
    """What is believed of the learnt parameters, in the order of `LEARNT_PARAMETERS`."""

    mean: np.ndarray
    covariance: np.ndarray

    def copy(self) -> "Gaussian":
        return Gaussian(self.mean.copy(), self.covariance.copy())


class BeliefArray:
    """The belief and its covariance as one array, with views of its parts."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        self.mean = array[:_CAR_STATES]
        self.change_variances = array[_CHANGE_VARIANCES : _CHANGE_VARIANCES + len(CHANNELS)]
        self.activity = array[BELIEF - len(Activity._fields) : BELIEF]
        self.covariance = array[BELIEF:].reshape(STATES, STATES)
        self.body_covariance = self.covariance[:BODY, :BODY]
        self.learnt = Gaussian(self.mean[LEARNT], self.covariance[LEARNT, LEARNT])
        # Memory views give floats far sooner than numpy.
        self._values = self.mean.data
        self._variances = self.covariance.diagonal().data

    def estimate(self) -> Estimate:
        return Estimate._make(self.mean.tolist())

    def value(self, name: str) -> float:
        return self._values[INDEX[name]]

    def variance(self, name: str) -> float:
        return self._variances[INDEX[name]]

    def sigma(self, name: str) -> float:
        """Rounding can leave a variance just below zero."""
        return math.sqrt(abs(self.variance(name)))

    def shift(self, name: str, by: float) -> None:
        self.mean[INDEX[name]] += by

    def reopen(self, name: str, value: float) -> None:
        """Know no more of one state than before the first sample."""
        index = INDEX[name]
        self.mean[index] = value
        self._uncouple([index])
        self.covariance[index, index] = _PRIOR_SIGMAS[name] ** 2

    def widen(self, name: str, sigma: float) -> None:
        """Be no surer of one state than that."""
        index = INDEX[name]
        self.covariance[index, index] = max(self.variance(name), sigma**2)

    def replace_learnt(self, names: Collection[str], source: Gaussian) -> None:
        """Those parameters become as in `source`, and independent of all other states."""
        indices = [LEARNT_INDEX[name] for name in names]
        block = np.ix_(indices, indices)
        self._uncouple([LEARNT.start + index for index in indices])
        self.learnt.mean[indices] = source.mean[indices]
        self.learnt.covariance[block] = source.covariance[block]

    def restart(self, guess: Estimate, unknown_angles: list[str], angle_sigma_rad: float) -> None:
        """Forget the motion and the sensors' noise, and keep what is learnt. The angles share one error."""
        learnt = self.learnt.copy()
        self.array[:] = 0.0
        self.mean[:] = guess
        self.replace_learnt(LEARNT_PARAMETERS, learnt)
        for name, sigma in _PRIOR_SIGMAS.items():
            self.widen(name, sigma)
        angles = [INDEX[name] for name in unknown_angles]
        self.covariance[np.ix_(angles, angles)] = angle_sigma_rad**2

    def restore(self, saved: "BeliefArray") -> None:
        self.array[:] = saved.array

    def _uncouple(self, indices: list[int]) -> None:
        self.covariance[indices, :] = 0.0
        self.covariance[:, indices] = 0.0
