"""Named vectors that the symbolic Kalman filter and the running estimator share."""

from typing import Any, NamedTuple

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle.estimate import Estimate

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


class SensorNoise(NamedTuple):
    """What has been learnt of the sensors' errors. Each field has a row for each of the CHANNELS."""

    samples: Any  # that have been counted
    last_residual: Any
    change_variance: Any  # of the residual, from one sample to the next
    residual_variance: Any
    wander: Any  # the recent changes, added up
    wander_variance: Any
    lean: Any  # the recent mean of the innovations, in their own σ


# The states are those of `Estimate`, and one error for each of the CHANNELS.
STATES = len(Estimate._fields) + len(CHANNELS)
# The belief is their mean, the sensors' noise and the activity. In memory, the covariance follows it.
BELIEF = STATES + len(SensorNoise._fields) * len(CHANNELS) + len(Activity._fields)


class LearntParameter(NamedTuple):
    """Something of the car that is learnt."""

    lowest: float
    highest: float
    walk: float  # how fast it may change, per √s of a drive that shows it
    shown_by: str  # a key of `excitation.shown`
    least_sigma: float = 0.0  # for what the model leaves out, which no length of drive averages away


# The ranges are those of the parameters. The walks are tuned on random cars.
# The least σ are about a quarter of how far each value wandered on recordings of real cars, where those show it.
LEARNT_PARAMETERS = {
    "bias_mps2": LearntParameter(-2.5, 2.5, walk=0.035, shown_by="driving"),
    "slipperiness": LearntParameter(0.5, 150.0, walk=0.25, shown_by="gripping"),
    "steering_offset_rad": LearntParameter(-0.05, 0.05, walk=1e-4, shown_by="rolling", least_sigma=0.001),
    "compliance": LearntParameter(0.05, 4.0, walk=0.007, shown_by="slipping", least_sigma=0.13),
    "front_share": LearntParameter(0.3, 3.0, walk=0.002, shown_by="cornering", least_sigma=0.06),
    "load_transfer": LearntParameter(0.0, 0.6, walk=0.001, shown_by="cornering_under_load", least_sigma=0.04),
    "steering_gain": LearntParameter(0.5, 1.6, walk=0.001, shown_by="turning", least_sigma=0.025),
    "steering_dead_time_s": LearntParameter(0.0, 1.0, walk=0.001, shown_by="steering", least_sigma=0.01),
    "steering_lag_s": LearntParameter(0.0, 2.0, walk=0.001, shown_by="steering", least_sigma=0.01),
    "steering_slowness": LearntParameter(0.0, 2500.0, walk=0.1, shown_by="slewing"),
    "steering_dead_band_rad": LearntParameter(0.0, 0.01, walk=2e-4, shown_by="going_straight"),
    "steering_play_rad": LearntParameter(0.0, 0.01, walk=3e-4, shown_by="going_straight"),
    "drive_gain": LearntParameter(0.4, 2.0, walk=0.003, shown_by="pulling_along", least_sigma=0.03),
    "drive_dead_time_s": LearntParameter(0.0, 1.0, walk=0.002, shown_by="jerking", least_sigma=0.02),
    "drive_lag_s": LearntParameter(0.0, 2.0, walk=0.002, shown_by="jerking", least_sigma=0.02),
    "drive_dead_zone_mps2": LearntParameter(0.0, 1.5, walk=0.003, shown_by="pulling", least_sigma=0.04),
    "brake_gain": LearntParameter(0.4, 2.0, walk=0.003, shown_by="braking", least_sigma=0.04),
    "lift_off_mps2": LearntParameter(0.0, 3.0, walk=0.005, shown_by="braking", least_sigma=0.05),
    "latency_s": LearntParameter(-0.2, 0.4, walk=0.0005, shown_by="swerving", least_sigma=0.015),
    "heading_bias_rad": LearntParameter(-0.1, 0.1, walk=5e-5, shown_by="travelling", least_sigma=0.0025),
    "speed_scale": LearntParameter(0.85, 1.15, walk=1e-4, shown_by="travelling", least_sigma=0.0015),
    "steering_report_gain": LearntParameter(0.6, 1.5, walk=0.0003, shown_by="holding_a_turn", least_sigma=0.005),
    "steering_report_offset_rad": LearntParameter(-0.1, 0.1, walk=5e-5, shown_by="reporting", least_sigma=0.0005),
    "yaw_rate_bias_radps": LearntParameter(-0.05, 0.05, walk=5e-5, shown_by="always", least_sigma=0.0005),
    "yaw_rate_delay_s": LearntParameter(-0.1, 0.25, walk=0.0005, shown_by="swinging", least_sigma=0.01),
    "twist_skew_rad": LearntParameter(-0.1, 0.1, walk=5e-5, shown_by="travelling", least_sigma=0.0025),
    "pose_shift_m": LearntParameter(-3.0, 3.0, walk=0.006, shown_by="circling", least_sigma=0.1),
}
LEARNT_INDEX = {name: index for index, name in enumerate(LEARNT_PARAMETERS)}


class FilterTuning(NamedTuple):
    """The `filter.*` parameters of the same names, and two more."""

    position_noise: Any
    yaw_noise: Any
    v_lon_noise: Any
    v_lat_noise: Any
    yaw_rate_noise: Any
    side_noise: Any
    drive_noise: Any
    expected_slipperiness: Any
    rate_actuators: Any  # 1 where they integrate jerk and steering rate


NO_ENGINE_LIMIT_MPS2 = 1e3  # more than any engine gives; the generated code takes no infinity


class Situation(Record):
    """What the filter is told of the moment, besides the sample."""

    downhill_mps2: Any = 0.0
    direction: Any = 1.0
    steering_free: Any = 0.0  # 1 while somebody else steers, so that our commands say nothing of the angle
    drive_free: Any = 0.0  # likewise for drive and brakes
    drive_blocked: Any = 0.0  # 1 while we drive, but the speed may not answer
    engine_mps2: Any = NO_ENGINE_LIMIT_MPS2  # the most that it gives at this speed
    roughness: Any = 0.0  # of the drivetrain, from 0 to 1
    slippery: Any = 0.0  # 1 once a skid has shown that the grip is low
    learning: Any = 1.0  # 0 while the input is in doubt


class Delayed(NamedTuple):
    """A command as it reaches its actuator, at both ends of a segment. Filled by `model.c`."""

    delay_s: Any  # at which it was looked up
    start: Any
    end: Any
    start_slope: Any  # in time, over a span as wide as the uncertainty of that delay
    end_slope: Any


class Verdict(Record):
    """What the filter made of one sample."""

    outlier: Any  # 0, or 1 + the index of a channel of the pose that is so far off that nothing was taken
    left_out: Any  # likewise of another channel, without which the rest was taken
    repeats_last: Any  # whether it is off by as much as the sample before
    covariance_valid: Any
    step_x_m: Any  # a correction by the localiser
    step_y_m: Any
    misprediction: Any  # the factor on the lateral process noise: 1 while the model fits


def channel_name(code: float) -> str:
    """Of a verdict's `outlier` or `left_out`."""
    return CHANNELS[int(code) - 1]
