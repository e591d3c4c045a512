"""The covariances that the rest of the controller asks for: the source of σ_w, and the localiser's own."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snmpc_controller.controller.estimation.filter.kalman import KalmanFilter
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.sample import POSE
from snmpc_controller.controller.vehicle.layout import BODY

_POSE = slice(0, len(POSE))
_NOISE_KNOWN_AFTER_S = 1.5  # 15 samples at 10 Hz, by when the filter's first, wide σ has faded to 2 mm
_LARGEST_VARIANCE = 1e6  # a σ of a kilometre; it keeps products finite
# The filter hardly heeds a sensor that is worse than the simulator's strong noise, so more moves the plan no further.
_HEEDED_VARIANCES = [sigma**2 for sigma in (0.3, 0.3, 0.05, 1.0, 0.8, 0.1)]
_NOISE_MOVED = 0.02  # by this share, before those are weighed again; σ_w is known no better


class ChannelNoise(NamedTuple):
    """Two σ of one channel of the odometry."""

    reported: float
    seen: float  # from one sample to the next


class Covariances:
    """Keeps the covariance that the odometry last reported."""

    def __init__(self, parameters: Parameters, kalman: KalmanFilter) -> None:
        self.reported = np.zeros((BODY, BODY))
        self.reported_sigma_m = 0.0  # of the position, along its worst axis; 0 for unknown
        self._filter = kalman
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._uncertainty = parameters.uncertainty
        self._fixed = np.diag(np.square(parameters.uncertainty.fixed_sigma))
        self._sensor_shares = np.zeros((BODY, BODY))
        self._weighed_for = math.nan  # the sum of the sensors' variances, when those shares were worked out

    def take_reported(self, covariance: ArrayLike | None) -> bool:
        """Whether it has the right form. One that has not is taken as unknown."""
        is_well_formed = True
        if covariance is None or not self._uncertainty.trust_covariance:
            self.reported[:] = 0.0
        else:
            try:
                self.reported[:] = np.asarray(covariance).reshape(BODY, BODY)
            except (TypeError, ValueError, OverflowError):
                self.reported[:] = 0.0
                is_well_formed = False
        self.reported_sigma_m = _position_sigma_m(self.reported)
        return is_well_formed

    def of_the_disturbance(self) -> np.ndarray:
        """The source of σ_w.

        The filter's own is the error of this moment. Over the UPH, noise that has yet to arrive
        will move the estimate, and the plan with it: the sensor's share stands for that.
        """
        source = self._uncertainty.source
        of_the_sensors = self._filter.sensor_covariance
        if source == "fixed":
            return self._fixed
        if source == "odometry":
            return of_the_sensors
        variances = of_the_sensors.diagonal().tolist()
        if not math.isclose(sum(variances), self._weighed_for, rel_tol=_NOISE_MOVED):
            heeded = np.sqrt(_HEEDED_VARIANCES / np.maximum(variances, _HEEDED_VARIANCES))
            shares = self._uncertainty.sensor_share * heeded
            self._sensor_shares = np.outer(shares, shares)
            self._weighed_for = sum(variances)
        return of_the_sensors * self._sensor_shares + self._filter.belief.body_covariance

    def of_the_pose(self) -> np.ndarray:
        """The localiser's own, of x, y and heading: as it is reported, or as it was learnt where that is more."""
        learnt = self._filter.sensor_covariance[_POSE, _POSE]
        if self._filter.time_s - self._filter.started_s < _NOISE_KNOWN_AFTER_S:
            learnt = np.zeros_like(learnt)
        reported = np.clip(np.nan_to_num(self.reported[_POSE, _POSE]), -_LARGEST_VARIANCE, _LARGEST_VARIANCE)
        if reported.diagonal().min() < 0:
            return learnt
        return np.where(np.abs(reported) > np.abs(learnt), reported, learnt)

    def by_channel(self) -> list[ChannelNoise]:
        """For each row of the odometry's covariance."""
        changes = self._filter.belief.change_variances[:BODY]
        pairs = zip(self.reported.diagonal().tolist(), changes.tolist(), strict=True)
        return [ChannelNoise(abs(reported) ** 0.5, abs(change / 2) ** 0.5) for reported, change in pairs]


def _position_sigma_m(covariance: np.ndarray) -> float:
    """The root of the position's larger eigenvalue. With a variance that is zero or invalid, it is unknown."""
    xx = covariance.item(0, 0)
    xy = covariance.item(0, 1)
    yy = covariance.item(1, 1)
    is_possible = xy * xy <= xx * yy
    largest = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy if is_possible else 0.0)
    return math.sqrt(largest) if min(xx, yy) > 0 and largest < math.inf else 0.0
