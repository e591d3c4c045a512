"""Learn from the filter's residuals how large a sensor's error is, and how much it drifts.

Each channel's error is modelled as e' = ρe + w. The change of the residual from one sample to the
next has variance 2σ²(1 − ρ), almost whatever the filter does, which gives ρ once σ is known.
σ is the largest of what is reported, what that change implies, and what the residuals show.
"""

from typing import NamedTuple

import casadi as ca

from ..vehicle.symbols import clip

# By channel: x, y, yaw, v_lon, v_lat, yaw rate, steering angle.
_LEAST_SIGMA = ca.DM([0.005, 0.005, 0.001, 0.01, 0.01, 0.002, 0.0005])
_FIRST_SIGMA = ca.DM([0.03, 0.03, 0.01, 0.1, 0.1, 0.01, 0.007])
_LARGEST_SIGMA = ca.DM([1.0, 1.0, 0.2, 2.0, 2.0, 0.3, 0.1])
_MAX_MEMORY = 0.95  # also keeps a lasting model error from being blamed on the sensor
_WINDOW_SAMPLES = 200
_PRIOR_SAMPLES = 2
_OUTLIER_RUN_RATE = 0.1


class Learnt(NamedTuple):
    samples: ca.SX
    last_residual: ca.SX
    change_variance: ca.SX
    residual_variance: ca.SX


def _with_prior(learnt: Learnt, reported: ca.SX) -> Learnt:
    first = ca.if_else(reported > 0, ca.fmin(reported, _LARGEST_SIGMA**2), _FIRST_SIGMA**2)
    fresh = learnt.samples < 1
    return learnt._replace(
        change_variance=ca.if_else(fresh, 2 * first, learnt.change_variance),
        residual_variance=ca.if_else(fresh, first, learnt.residual_variance),
    )


def error_model(learnt: Learnt, reported: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Each channel's variance and its correlation from one sample to the next."""
    learnt = _with_prior(learnt, reported)
    white = learnt.change_variance / 2
    seen = clip(learnt.residual_variance, white, white / (1 - _MAX_MEMORY))
    variance = clip(ca.fmax(reported, seen), _LEAST_SIGMA**2, _LARGEST_SIGMA**2)
    # Until both are learnt, allow for white noise of full size and for a drift on top of it.
    variance = variance * (1 + 10 / (learnt.samples + 3))
    return variance, clip(1 - white / variance, 0, _MAX_MEMORY)


def learn(
    learnt: Learnt, reported: ca.SX, change: ca.SX, residual: ca.SX, present: ca.SX, outlier: ca.SX, run: ca.SX
) -> Learnt:
    """Take in one sample. A run of scattered outliers means that the sensor has become worse."""
    before = _with_prior(learnt, reported)
    rate = present * (learnt.samples > 0) / ca.fmin(learnt.samples + _PRIOR_SAMPLES, _WINDOW_SAMPLES)
    surprise = change**2 - before.change_variance
    change_rate = ca.if_else(outlier, present * run * _OUTLIER_RUN_RATE * (surprise > 0), rate)
    return Learnt(
        samples=learnt.samples + present,
        last_residual=ca.if_else(present, residual, learnt.last_residual),
        change_variance=before.change_variance + change_rate * surprise,
        residual_variance=before.residual_variance + (1 - outlier) * rate * (residual**2 - before.residual_variance),
    )
