"""What is believed of the car before the drive: the stated values, and the σ of each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.estimation.filter.belief_array import Gaussian
from snmpc_controller.controller.estimation.filter.layout import LEARNT_PARAMETERS
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.road_car import STRANGERS_DOUBT, usual_doubt
from snmpc_controller.controller.types import DETAILED, ESTIMATED
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import BODY_AND_ACTUATORS, Car

# These are estimated whenever `filter.adapt` is on. The others need `filter.learn` too.
_ADAPTED = ("bias_mps2", "slipperiness", "compliance", "steering_offset_rad")
# A car that obeys the speed has a loop of its own, which hides these.
_SPEED_LOOP_CANCELS = ("bias_mps2", "drive_gain", "brake_gain", "drive_dead_zone_mps2", "lift_off_mps2")
# A car that was measured is taken to have neither. In any other only their walk finds them, after the delays:
# with a σ of their own, they would explain a wrong delay in the first second, and then hide it.
_OF_WEAR = ("steering_dead_band_rad", "steering_play_rad")
_BIAS_SIGMA_MPS2 = 0.2  # a slope of 2 % that the pitch does not show
_SLIPPERINESS_SIGMA = 2.25  # a wet road is then within 2 σ of a dry one; tuned on random cars on snow
_ON_A_TEST_TRACK = 0.11  # the share of that for a measured car; tuned on EDGAR's laps at the limit
_SLOWNESS_SIGMA = 2.0  # in units of the stated limit's own slowness: 2 σ reach under half of the stated rate
_AXLES_ALIKE = 0.85  # the correlation of their stiffnesses: a car has the same tyres all round


def _as_stated(parameters: Parameters) -> dict[str, float]:
    values = dict((*parameters.vehicle, *parameters.actuators, *parameters.sensors))
    values["brake_gain"] = parameters.actuators.gain_of_the_brakes
    return values


def stated_values(parameters: Parameters) -> dict[str, float]:
    """Those that `VehicleEstimate` and `Details` have too, under their names. A limit is only a ceiling."""
    values = _as_stated(parameters)
    values["front_stiffness_per_rad"], values["rear_stiffness_per_rad"] = Car.of(parameters).stiffnesses_per_rad()
    return {name: values[name] for name in (*ESTIMATED, *DETAILED) if name in values}


def expected_slipperiness(parameters: Parameters) -> float:
    """(the stated tyres' friction / the expected friction)², inside the range that is learnt."""
    friction = parameters.limits.expected_friction
    if not friction:
        return 1.0
    learnt = LEARNT_PARAMETERS["slipperiness"]
    return clamp((Car.of(parameters).friction() / friction) ** 2, learnt.lowest, learnt.highest)


class Prior(NamedTuple):
    """Each by learnt parameter. One that is not to be learnt has no variance and no walk."""

    belief: Gaussian
    walks: np.ndarray

    @staticmethod
    def of(parameters: Parameters) -> "Prior":
        at_rest = Estimate._make([0.0] * BODY_AND_ACTUATORS)
        means = at_rest._asdict() | _as_stated(parameters)
        means["slipperiness"] = expected_slipperiness(parameters)
        sigmas = _sigmas(parameters)
        walks = {name: learnt.walk for name, learnt in LEARNT_PARAMETERS.items()}
        walks["slipperiness"] *= _share_of_any_road(parameters)
        for name in LEARNT_PARAMETERS:
            if not _is_learnt(name, parameters):
                sigmas[name] = walks[name] = 0.0
        return Prior(Gaussian(_in_order(means), np.diag(_in_order(sigmas) ** 2)), _in_order(walks))


def _in_order(values: Mapping[str, float]) -> np.ndarray:
    return np.array([values[name] for name in LEARNT_PARAMETERS])


def _is_learnt(name: str, parameters: Parameters) -> bool:
    if name == "slipperiness" and not parameters.filter.friction:
        return False
    if name in _SPEED_LOOP_CANCELS and parameters.actuators.follow == "speed":
        return False
    if name in _OF_WEAR and usual_doubt(parameters) is not STRANGERS_DOUBT:
        return False
    return parameters.filter.adapt if name in _ADAPTED else parameters.filter.learning


def _share_of_any_road(parameters: Parameters) -> float:
    """To have measured the tyres says nothing of tomorrow's road. But on a test track, a wide σ adds noise."""
    return 1.0 if usual_doubt(parameters) is STRANGERS_DOUBT else _ON_A_TEST_TRACK


def _sigmas(parameters: Parameters) -> dict[str, float]:
    """The `doubt.*` parameters, and what follows from them for the states that have none of their own."""
    stated = parameters.doubt
    front = stated.front_stiffness
    rear = stated.rear_stiffness
    of_the_road = _SLIPPERINESS_SIGMA * _share_of_any_road(parameters)
    return dict(stated) | {
        "bias_mps2": _BIAS_SIGMA_MPS2,
        "slipperiness": of_the_road * expected_slipperiness(parameters) ** 0.5,
        "pose_shift_m": stated.pose_ahead_m,
        **dict.fromkeys(_OF_WEAR, 0.0),
        "compliance": rear,
        "front_share": (front**2 + rear**2 - 2 * _AXLES_ALIKE * front * rear) ** 0.5,  # of their difference
        "steering_slowness": _SLOWNESS_SIGMA / parameters.limits.steering_rate_radps**2,
    }
