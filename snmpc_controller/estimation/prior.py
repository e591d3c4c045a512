"""What is believed of the car before the drive: the stated values, and the doubt about them."""

from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..parameters.road_car import STRANGERS_DOUBT, usual_doubt
from ..types import DETAILED, ESTIMATED
from ..vehicle.estimate import Estimate
from ..vehicle.layout import Car
from .layout import LEARNT_PARAMETERS

NAMES = tuple(LEARNT_PARAMETERS)
# These are estimated whenever `filter.adapt` is on. The others need `filter.learn` too.
_ADAPTED = ("bias_mps2", "slipperiness", "compliance", "steering_offset_rad")
_BIAS_SIGMA_MPS2, _SLIPPERINESS_SIGMA, _ON_A_TEST_TRACK = 0.2, 2.25, 0.11
_SPEED_LOOP_CANCELS = ("bias_mps2", "drive_gain", "brake_gain", "drive_dead_zone_mps2", "lift_off_mps2")
_SLOWNESS_SIGMA = 2.0  # in units of the stated limit's own slowness
_AXLES_ALIKE = 0.85  # the correlation of their stiffnesses: a car has the same tyres all round


def stated_values(parameters: Parameters) -> dict[str, float]:
    """Those that `VehicleEstimate` and `Details` have too, under their names. A limit is only a ceiling."""
    values = dict((*parameters.vehicle, *parameters.actuators, *parameters.sensors))
    values["front_stiffness_per_rad"], values["rear_stiffness_per_rad"] = Car.of(parameters).stiffnesses_per_rad()
    values["brake_gain"] = parameters.actuators.gain_of_the_brakes
    return {name: values[name] for name in (*ESTIMATED, *DETAILED) if name in values}


def expected_slipperiness(parameters: Parameters) -> float:
    friction, (lowest, highest, *_) = parameters.limits.expected_friction, LEARNT_PARAMETERS["slipperiness"]
    return min(max((Car.of(parameters).friction() / friction) ** 2, lowest), highest) if friction else 1.0


class Prior(NamedTuple):
    """Each by learnt parameter."""

    mean: np.ndarray
    covariance: np.ndarray
    walks: np.ndarray

    @staticmethod
    def of(parameters: Parameters) -> "Prior":
        stated = Estimate._field_defaults | dict((*parameters.vehicle, *parameters.actuators, *parameters.sensors))
        stated["brake_gain"], doubts = parameters.actuators.gain_of_the_brakes, dict(parameters.doubt)
        front, rear = doubts["front_stiffness"], doubts["rear_stiffness"]
        # To have measured the tyres says nothing of tomorrow's road. But near a test track's limit, doubt adds noise.
        any_road = 1.0 if usual_doubt(parameters) is STRANGERS_DOUBT else _ON_A_TEST_TRACK
        doubts |= {
            "bias_mps2": _BIAS_SIGMA_MPS2,
            "slipperiness": _SLIPPERINESS_SIGMA * any_road,
            "pose_shift_m": doubts["pose_ahead_m"],
        }
        doubts["compliance"], doubts["front_share"] = (
            rear,
            (front**2 + rear**2 - 2 * _AXLES_ALIKE * front * rear) ** 0.5,
        )
        doubts["steering_slowness"] = _SLOWNESS_SIGMA / parameters.limits.steering_rate_radps**2
        stated["slipperiness"] = expected_slipperiness(parameters)
        doubts["slipperiness"] *= stated["slipperiness"] ** 0.5
        free = np.array([parameters.filter.adapt if name in _ADAPTED else parameters.filter.learning for name in NAMES])
        free[NAMES.index("slipperiness")] &= parameters.filter.friction
        if parameters.actuators.follow == "speed":
            free &= np.isin(NAMES, _SPEED_LOOP_CANCELS, invert=True)
        sigmas = free * np.array([doubts[name] for name in NAMES])
        walks = np.array([learnt.walk for learnt in LEARNT_PARAMETERS.values()])
        walks[NAMES.index("slipperiness")] *= any_road
        return Prior(
            np.array([stated[name] for name in NAMES]),
            np.diag(sigmas**2),
            free * walks,
        )
