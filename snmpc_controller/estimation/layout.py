"""Named vectors that the symbolic Kalman filter and the running estimator share."""

from typing import Any, NamedTuple

from ..vehicle.estimate import Estimate

CHANNELS = ("x", "y", "yaw", "v_lon", "v_lat", "yaw_rate", "steering_angle")
TRACK_TELLS_FROM_MPS = 3.0  # below it the track is too short to show a heading, and a wrong one does little harm
HEADING_CHECKED_FROM_MPS = 10.0  # from here the track shows the heading as well as the heading itself does
LARGEST_BIAS_STEP_RAD = 0.07  # of the heading; with a usual bias, that stays inside the range that is learnt


class Activity(NamedTuple):
    """Recent peaks of what makes a drive tell something about the car."""

    steering_rate: Any
    lateral_jerk: Any
    lateral_mps2: Any
    steering_angle: Any
    jerk: Any
    acceleration: Any
    skid_rad: Any  # the slip of an axle beyond what linear tyres and the play of a real steering explain


# The states are those of `Estimate`, and one error for each of the CHANNELS.
STATES = len(Estimate._fields) + len(CHANNELS)
# The belief is the mean, seven things learnt about each channel's error, and the activity. The covariance follows it.
BELIEF = STATES + 7 * len(CHANNELS) + len(Activity._fields)


class LearntParameter(NamedTuple):
    """Something of the car that is learnt."""

    lowest: float
    highest: float
    walk: float  # how fast it may change, per √s of a drive that shows it
    shown_by: str  # a key of `excitation.shown`
    least_sigma: float = 0.0  # for what the model leaves out, which no length of drive averages away


# The least σ are about a quarter of how far each value wandered on recordings of real cars, where those show it.
LEARNT_PARAMETERS = {
    "bias_mps2": LearntParameter(-2.5, 2.5, 0.035, "driving"),
    "slipperiness": LearntParameter(0.5, 150.0, 0.25, "gripping"),
    "steering_offset_rad": LearntParameter(-0.05, 0.05, 1e-4, "rolling", 0.001),
    "compliance": LearntParameter(0.05, 4.0, 0.007, "slipping", 0.13),
    "front_share": LearntParameter(0.3, 3.0, 0.002, "cornering", 0.06),
    "load_transfer": LearntParameter(0.0, 0.6, 0.001, "cornering_under_load", 0.04),
    "steering_gain": LearntParameter(0.5, 1.6, 0.001, "turning", 0.025),
    "steering_dead_time_s": LearntParameter(0.0, 1.0, 0.001, "steering", 0.01),
    "steering_lag_s": LearntParameter(0.0, 2.0, 0.001, "steering", 0.01),
    "steering_slowness": LearntParameter(0.0, 2500.0, 0.1, "slewing"),
    "drive_gain": LearntParameter(0.4, 2.0, 0.003, "pulling_along", 0.03),
    "drive_dead_time_s": LearntParameter(0.0, 1.0, 0.002, "jerking", 0.02),
    "drive_lag_s": LearntParameter(0.0, 2.0, 0.002, "jerking", 0.02),
    "drive_dead_zone_mps2": LearntParameter(0.0, 1.5, 0.003, "pulling", 0.04),
    "brake_gain": LearntParameter(0.4, 2.0, 0.003, "braking", 0.04),
    "lift_off_mps2": LearntParameter(0.0, 3.0, 0.005, "braking", 0.05),
    "latency_s": LearntParameter(-0.2, 0.4, 0.0005, "swerving", 0.015),
    "heading_bias_rad": LearntParameter(-0.1, 0.1, 5e-5, "travelling", 0.0025),
    "speed_scale": LearntParameter(0.85, 1.15, 1e-4, "travelling", 0.0015),
    "steering_report_gain": LearntParameter(0.6, 1.5, 0.0003, "holding_a_turn", 0.005),
    "steering_report_offset_rad": LearntParameter(-0.1, 0.1, 5e-5, "reporting", 0.0005),
    "yaw_rate_bias_radps": LearntParameter(-0.05, 0.05, 5e-5, "always", 0.0005),
    "yaw_rate_delay_s": LearntParameter(-0.1, 0.25, 0.0005, "swinging", 0.01),
    "twist_skew_rad": LearntParameter(-0.1, 0.1, 5e-5, "travelling", 0.0025),
    "pose_shift_m": LearntParameter(-3.0, 3.0, 0.006, "circling", 0.1),
}


class FilterTuning(NamedTuple):
    position_noise: Any
    yaw_noise: Any
    v_lon_noise: Any
    v_lat_noise: Any
    yaw_rate_noise: Any
    side_noise: Any
    drive_noise: Any
    expected_slipperiness: Any
    rate_actuators: Any


class Situation(NamedTuple):
    downhill_mps2: Any = 0.0
    direction: Any = 1.0
    steering_free: Any = 0.0  # 1 while somebody else steers, so that our commands say nothing of the angle
    drive_free: Any = 0.0  # likewise for drive and brakes
    drive_blocked: Any = 0.0  # 1 while we drive, but the speed may not answer
    engine_mps2: Any = 1e3  # the most that it gives at this speed
    roughness: Any = 0.0  # of the drivetrain, from 0 to 1
    slippery: Any = 0.0  # 1 once a skid has shown that the grip is low
    learning: Any = 1.0  # 0 while the input is in doubt


class Delayed(NamedTuple):
    """A command as it reaches its actuator, at both ends of a segment. Filled by `model.c`."""

    delay_s: Any  # at which it was looked up
    start: Any
    end: Any
    start_slope: Any  # in time, over a span as wide as the doubt about that delay
    end_slope: Any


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
    outlier: Any  # 0, or 1 + the index of a channel of the pose that is so far off that nothing was taken
    left_out: Any  # likewise of another channel, without which the rest was taken
    repeats_last: Any  # whether it is off by as much as the sample before
    covariance_valid: Any
    step_x_m: Any  # a correction by the localiser
    step_y_m: Any
    misprediction: Any  # the factor on the lateral process noise: 1 while the model fits
