"""Learn from the filter's residuals how large a sensor's error is, and how much it drifts.

Each channel's error is modelled as e' = ρe + w. The change of the residual from one sample to the
next has variance 2σ²(1 − ρ), almost whatever the filter does, which gives ρ once σ is known.
σ is the largest of what is reported, what that change implies, what the residuals show, and what the
changes add up to over a few samples. The last shows a drift that the filter follows, and so hides.
"""

from typing import NamedTuple

import casadi as ca

from snmpc_controller.controller.estimation.filter.layout import SensorNoise
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle.symbols import all_of, clip, negated, only_if

# By channel: x, y, yaw, v_lon, v_lat, yaw rate, steering angle.
_LEAST_SIGMA = ca.DM([0.005, 0.005, 0.001, 0.01, 0.01, 0.002, 0.0005])  # about the best that sensors reach
_FIRST_SIGMA = ca.DM([0.1, 0.1, 0.04, 0.7, 0.3, 0.03, 0.007])  # about the paper's noise
_LARGEST_SIGMA = ca.DM([1.0, 1.0, 0.2, 2.0, 2.0, 0.3, 0.1])  # a sensor that is worse has failed
# The rest is tuned on the simulator's kinds of noise, from none to strong and drifting.
_FIRST_FADING = 0.6  # of the first variance, with each sample
_FIRST_FADED_SAMPLES = 50  # from here it is below rounding, and a higher power would underflow
_MAX_MEMORY = 0.95  # the largest ρ; it also keeps a lasting model error from being blamed on the sensor
_USUAL_MEMORY = 0.9  # the most that the changes alone can prove
_MEMORY_BY_CHANCE = 20.0  # over the count: the ρ that the first few samples of white noise may seem to have
_UNSEEN_DRIFT = 10  # over the count: the share of the variance that is added for a drift that has yet to show
_UNSEEN_DRIFT_SAMPLES = 3  # added to that count, so that the first sample's share is finite
_WANDER_KEPT = 0.8  # from one sample to the next
_WINDOW_SAMPLES = 200  # over which the variances are averaged: four seconds at 50 Hz
_OUTLIER_RUN_RATE = 0.1  # the weight of each of a run of scattered outliers in the variance of the change
_LEAN_RATE = 0.05  # the weight of one innovation in the lean
_LARGEST_LEAN_SIGMAS = 4  # that one innovation counts for
_LEAN_BY_CHANCE = 6.0  # a squared lean, in its variances, that white innovations seldom reach
_MOST_INFLATION = 300.0  # of the process noise; the filter then follows the sensors alone


class Inflation(NamedTuple):
    """Factors on the process noise: 1 while the model fits."""

    longitudinal: ca.SX
    lateral: ca.SX


def error_model(noise: SensorNoise, reported: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Each channel's variance σ², and its correlation ρ from one sample to the next.

    The first samples get a wide σ whatever is reported: a filter never forgets what it was sure of.
    """
    fading = _FIRST_FADING ** ca.fmin(noise.samples, _FIRST_FADED_SAMPLES)
    first = ca.fmax(_FIRST_SIGMA**2, ca.fmin(reported, _LARGEST_SIGMA**2)) * fading
    white = noise.change_variance / 2 + first  # σ² (1 − ρ)

    # With k for `_WANDER_KEPT`: Var[wander] = Var[change] k² / ((1 + k)(1 − kρ)). Solve that for ρ.
    share = _WANDER_KEPT**2 / (1 + _WANDER_KEPT) * noise.change_variance / (noise.wander_variance + 1e-18)
    memory = (1 - share) / _WANDER_KEPT - _MEMORY_BY_CHANCE / (noise.samples + 1)
    drifting = (white - first) / clip(1 - memory, 1 - _USUAL_MEMORY, 1)

    seen = clip(ca.fmax(noise.residual_variance, drifting), white, white / (1 - _MAX_MEMORY))
    variance = clip(ca.fmax(reported, seen), _LEAST_SIGMA**2, _LARGEST_SIGMA**2)
    variance = variance * (1 + _UNSEEN_DRIFT / (noise.samples + _UNSEEN_DRIFT_SAMPLES))
    return variance, only_if(noise.samples > 0, clip(1 - white / variance, 0, _MAX_MEMORY))


def _beyond_chance(lean: ca.SX) -> ca.SX:
    """The lean of white innovations has a variance of half the rate."""
    return lean**2 / (_LEAN_RATE / 2) - _LEAN_BY_CHANCE


def inflation(noise: SensorNoise, yaw: ca.SX) -> Inflation:
    """Innovations that lean one way show a wrong model."""
    x, y, heading, v_lon, v_lat, yaw_rate, angle = ca.vertsplit(noise.lean)
    along = ca.cos(yaw) * x + ca.sin(yaw) * y
    across = ca.cos(yaw) * y - ca.sin(yaw) * x

    def factor(*leans: ca.SX) -> ca.SX:
        excess = ca.fmax(_beyond_chance(ca.vertcat(*leans)), 0)
        return ca.fmin(1 + ca.sumsqr(excess), _MOST_INFLATION)

    return Inflation(factor(along, v_lon), factor(across, heading, v_lat, yaw_rate, angle))


def heading_leans(noise: SensorNoise) -> ca.SX:
    """From 0 to 1. The heading's own innovations lean only when it parts from the gyro, which a slide does not do."""
    return clip(_beyond_chance(noise.lean[CHANNELS.index("yaw")]) / _LEAN_BY_CHANCE, 0, 1)


def learn(
    noise: SensorNoise,
    *,
    change: ca.SX,
    residual: ca.SX,
    innovation_sigmas: ca.SX,
    is_present: ca.SX,
    is_unusual: ca.SX,
    is_scattered: ca.SX,
) -> SensorNoise:
    """Take in one sample. An unusual one does not count, but a run of scattered ones shows a worse sensor."""
    has_history = noise.samples > 0
    is_usual = negated(is_unusual)
    rate = all_of(is_present, has_history) / clip(noise.samples, 1, _WINDOW_SAMPLES)
    usual_rate = only_if(is_usual, rate)
    surprise = change**2 - noise.change_variance
    worsening_rate = only_if(all_of(is_present, is_scattered, surprise > 0), _OUTLIER_RUN_RATE)
    wander = _WANDER_KEPT * (noise.wander + only_if(all_of(is_usual, has_history), change))
    leaning = only_if(is_usual, clip(innovation_sigmas, -_LARGEST_LEAN_SIGMAS, _LARGEST_LEAN_SIGMAS))
    return SensorNoise(
        samples=noise.samples + only_if(is_present, 1),
        last_residual=ca.if_else(is_present, residual, noise.last_residual),
        change_variance=noise.change_variance + ca.if_else(is_unusual, worsening_rate, rate) * surprise,
        residual_variance=noise.residual_variance + usual_rate * (residual**2 - noise.residual_variance),
        wander=wander,
        wander_variance=noise.wander_variance + usual_rate * (wander**2 - noise.wander_variance),
        lean=noise.lean + _LEAN_RATE * (leaning - noise.lean),
    )
