"""Learn from the filter's residuals how large a sensor's error is, and how much it drifts.

Each channel's error is modelled as e' = ρe + w. The change of the residual from one sample to the
next has variance 2σ²(1 − ρ), almost whatever the filter does, which gives ρ once σ is known.
σ is the largest of what is reported, what that change implies, what the residuals show, and what the
changes add up to over a few samples. The last shows a drift that the filter follows, and so hides.
"""

from typing import NamedTuple

import casadi as ca

from ..vehicle.symbols import clip

# By channel: x, y, yaw, v_lon, v_lat, yaw rate, steering angle.
_LEAST_SIGMA = ca.DM([0.005, 0.005, 0.001, 0.01, 0.01, 0.002, 0.0005])
_FIRST_SIGMA = ca.DM([0.1, 0.1, 0.04, 0.7, 0.3, 0.03, 0.007])
_LARGEST_SIGMA = ca.DM([1.0, 1.0, 0.2, 2.0, 2.0, 0.3, 0.1])
_FIRST_FADING = 0.6  # of that first variance, with each sample
_MAX_MEMORY = 0.95  # also keeps a lasting model error from being blamed on the sensor
_USUAL_MEMORY = 0.9  # the most that the changes alone can prove
_BY_CHANCE = 20.0  # over the count: the memory that the first few samples of white noise may seem to have
_WANDER_KEPT = 0.8  # from one sample to the next
_WINDOW_SAMPLES = 200
_OUTLIER_RUN_RATE = 0.1
_LEAN_RATE = 0.05
_LEAN_BY_CHANCE = 6.0  # a squared lean, in variances, that white innovations seldom reach
_MAX_MODEL_DOUBT = 300.0


class Learnt(NamedTuple):
    samples: ca.SX
    last_residual: ca.SX
    change_variance: ca.SX
    residual_variance: ca.SX
    wander: ca.SX  # the recent changes, added up
    wander_variance: ca.SX
    lean: ca.SX  # the recent mean of the innovations, in their own σ


def error_model(learnt: Learnt, reported: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Each channel's variance and its correlation from one sample to the next.

    The first samples are doubted whatever is reported: a filter never forgets what it was sure of.
    """
    first = ca.fmax(_FIRST_SIGMA**2, ca.fmin(reported, _LARGEST_SIGMA**2)) * _FIRST_FADING ** ca.fmin(
        learnt.samples, 50
    )
    white = learnt.change_variance / 2 + first
    share = _WANDER_KEPT**2 / (1 + _WANDER_KEPT) * learnt.change_variance / (learnt.wander_variance + 1e-18)
    memory = (1 - share) / _WANDER_KEPT - _BY_CHANCE / (learnt.samples + 1)
    drifting = (white - first) / clip(1 - memory, 1 - _USUAL_MEMORY, 1)
    seen = clip(ca.fmax(learnt.residual_variance, drifting), white, white / (1 - _MAX_MEMORY))
    variance = clip(ca.fmax(reported, seen), _LEAST_SIGMA**2, _LARGEST_SIGMA**2)
    # A few samples show little of a drift, so allow for one on top of what they do show.
    variance = variance * (1 + 10 / (learnt.samples + 3))
    return variance, clip(1 - white / variance, 0, _MAX_MEMORY) * (learnt.samples > 0)


def model_doubt(learnt: Learnt, yaw: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Factors on the longitudinal and the lateral process noise. Innovations that lean one way show a wrong model."""
    x, y, turn, v_lon, v_lat, yaw_rate, angle = ca.vertsplit(learnt.lean)
    along, across = ca.cos(yaw) * x + ca.sin(yaw) * y, ca.cos(yaw) * y - ca.sin(yaw) * x

    def doubt(*leans: ca.SX) -> ca.SX:
        excess = ca.fmax(ca.vertcat(*leans) ** 2 / (_LEAN_RATE / 2) - _LEAN_BY_CHANCE, 0)
        return ca.fmin(1 + ca.sumsqr(excess), _MAX_MODEL_DOUBT)

    return doubt(along, v_lon), doubt(across, turn, v_lat, yaw_rate, angle)


def heading_doubt(learnt: Learnt) -> ca.SX:
    """From 0 to 1. The heading's own innovations lean only when it parts from the gyro, which a slide does not do."""
    return clip((learnt.lean[2] ** 2 / (_LEAN_RATE / 2) - _LEAN_BY_CHANCE) / _LEAN_BY_CHANCE, 0, 1)


def learn(
    learnt: Learnt, change: ca.SX, residual: ca.SX, innovation_sigmas: ca.SX, present: ca.SX, outlier: ca.SX, run: ca.SX
) -> Learnt:
    """Take in one sample. A `run` of scattered outliers means that the sensor has become worse."""
    rate = present * (learnt.samples > 0) / clip(learnt.samples, 1, _WINDOW_SAMPLES)
    surprise = change**2 - learnt.change_variance
    change_rate = ca.if_else(outlier, present * run * _OUTLIER_RUN_RATE * (surprise > 0), rate)
    wander = _WANDER_KEPT * (learnt.wander + (1 - outlier) * (learnt.samples > 0) * change)
    return Learnt(
        samples=learnt.samples + present,
        last_residual=ca.if_else(present, residual, learnt.last_residual),
        change_variance=learnt.change_variance + change_rate * surprise,
        residual_variance=learnt.residual_variance + (1 - outlier) * rate * (residual**2 - learnt.residual_variance),
        wander=wander,
        wander_variance=learnt.wander_variance + (1 - outlier) * rate * (wander**2 - learnt.wander_variance),
        lean=learnt.lean + _LEAN_RATE * ((1 - outlier) * clip(innovation_sigmas, -4, 4) - learnt.lean),
    )
