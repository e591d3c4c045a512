"""All that the Kalman filter carries from one sample to the next, apart from the covariance, as symbols."""

from itertools import accumulate
from typing import NamedTuple

import casadi as ca

from snmpc_controller.controller.estimation.filter.layout import Activity, SensorNoise
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.symbols import named, stack


class Belief(NamedTuple):
    """The covariance is left to the loops of `model.c`, which are several times quicker over it than unrolled code."""

    estimate: Estimate
    errors: ca.SX  # of each channel
    noise: SensorNoise
    activity: Activity

    @staticmethod
    def of(vector: ca.SX) -> "Belief":
        channels = len(CHANNELS)
        sizes = (0, len(Estimate._fields), channels, len(SensorNoise._fields) * channels, len(Activity._fields))
        estimate, errors, noise, activity = ca.vertsplit(vector, list(accumulate(sizes)))
        return Belief(
            named(Estimate, estimate), errors, SensorNoise(*ca.vertsplit(noise, channels)), named(Activity, activity)
        )

    def vector(self) -> ca.SX:
        return stack(*self)
