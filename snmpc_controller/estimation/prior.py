"""What is believed of the car before the drive: the stated values, and the doubt about them."""

from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..vehicle.estimate import Estimate
from .layout import TRAITS

NAMES = tuple(TRAITS)
# These are estimated whenever `filter.adapt` is on. The others need `filter.learn` too.
_ADAPTED = ("bias_mps2", "grip", "steering_offset_rad")
_SIGMAS = {"bias_mps2": 0.2, "grip": 0.15}
_SLOWNESS_SIGMA = 2.0  # in units of the stated limit's own slowness
_AXLES_ALIKE = 0.85  # the correlation of their stiffnesses: a car has the same tyres all round


class Prior(NamedTuple):
    """Each by trait."""

    mean: np.ndarray
    covariance: np.ndarray
    walks: np.ndarray

    @staticmethod
    def of(parameters: Parameters) -> "Prior":
        stated = Estimate._field_defaults | dict((*parameters.vehicle, *parameters.actuators, *parameters.sensors))
        doubts = dict(parameters.doubt) | _SIGMAS
        front, rear = doubts["front_stiffness"], doubts["rear_stiffness"]
        doubts["compliance"], doubts["front_share"] = (
            rear,
            (front**2 + rear**2 - 2 * _AXLES_ALIKE * front * rear) ** 0.5,
        )
        doubts["steering_slowness"] = _SLOWNESS_SIGMA / parameters.limits.steering_rate_radps**2
        free = np.array([parameters.filter.adapt if name in _ADAPTED else parameters.filter.learning for name in NAMES])
        sigmas = free * np.array([doubts[name] for name in NAMES])
        return Prior(
            np.array([stated[name] for name in NAMES]),
            np.diag(sigmas**2),
            free * np.array([trait.walk for trait in TRAITS.values()]),
        )
