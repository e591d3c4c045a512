"""All that the Kalman filter carries from one sample to the next, as symbols."""

from itertools import accumulate
from typing import NamedTuple

import casadi as ca

from ..vehicle.estimate import Estimate
from ..vehicle.symbols import named, stack
from .layout import CHANNELS, STATES, Activity
from .sensor_noise import Learnt


class Belief(NamedTuple):
    estimate: Estimate
    errors: ca.SX  # of each channel
    covariance: ca.SX
    noise: Learnt
    activity: Activity

    @staticmethod
    def of(vector: ca.SX) -> "Belief":
        channels = len(CHANNELS)
        sizes = (0, STATES - channels, channels, STATES**2, len(Learnt._fields) * channels, len(Activity._fields))
        estimate, errors, square, noise, activity = ca.vertsplit(vector, list(accumulate(sizes)))
        return Belief(
            named(Estimate, estimate),
            errors,
            symmetric(ca.reshape(square, STATES, STATES)),
            Learnt(*ca.vertsplit(noise, channels)),
            named(Activity, activity),
        )

    def vector(self) -> ca.SX:
        return stack(self.estimate, self.errors, ca.vec(symmetric(self.covariance)), self.noise, self.activity)


def symmetric(matrix: ca.SX) -> ca.SX:
    """Only the lower triangle is ever computed, which also keeps rounding from breaking symmetry."""
    return ca.densify(ca.tril2symm(ca.tril(matrix)))
