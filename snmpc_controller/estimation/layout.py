"""Named vectors that the symbolic Kalman filter and the running estimator share."""

from typing import Any, NamedTuple

from ..vehicle.estimate import Estimate

CHANNELS = ("x", "y", "yaw", "v_lon", "v_lat", "yaw_rate", "steering_angle")


STATES = len(Estimate._fields) + len(CHANNELS)
# The belief is the mean, its covariance, and five things learnt about each channel's error.
LEARNT = 5 * len(CHANNELS)
BELIEF = STATES + STATES**2 + LEARNT

# Prior σ, random walk per √s, lowest and highest value.
ADAPTED = {
    "grip": (0.15, 0.006, 0.4, 1.3),
    "balance": (0.03, 0.001, -0.15, 0.15),
    "steering_offset_rad": (0.01, 1e-4, -0.05, 0.05),
    "bias_mps2": (0.2, 0.02, -1.5, 1.5),
}


class FilterTuning(NamedTuple):
    position_noise: Any
    yaw_noise: Any
    v_lon_noise: Any
    v_lat_noise: Any
    yaw_rate_noise: Any
    adapt: Any
    rate_actuators: Any


class Situation(NamedTuple):
    downhill_mps2: Any
    direction: Any
    following: Any  # 1 while somebody else drives, so that our commands say nothing


class Segment(NamedTuple):
    """A short time in which the commands that reach the actuators change linearly."""

    duration_s: Any
    steering_from: Any
    steering_to: Any
    acceleration_from: Any
    acceleration_to: Any


class Sample(NamedTuple):
    """The CHANNELS and what goes with them. NaN stands for not measured."""

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any
    forward_acceleration: Any
    believe: Any  # 1 to take it even if it looks like an outlier
    after_outlier: Any


class Verdict(NamedTuple):
    outlier: Any  # 0, or 1 + the index of a channel that is too far from the prediction
    repeats_last: Any  # whether it is off by as much as the sample before
    covariance_valid: Any
