"""What is fitted: where each value starts, how well it can be known at best, and what shows it."""

from typing import NamedTuple

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, DOUBTED, flatten
from snmpc_controller.controller.parameters.road_car import STRANGERS_DOUBT
from snmpc_controller.tools.identification.fit import Unknown

_PRIOR_DOUBTS = 2.0  # wide, so that the drive decides, whatever was stated
_LEAST_SLIP = 0.02

MANOEUVRES = {
    "travelling": "Drive a few hundred metres forwards",
    "moving": "Drive a few hundred metres, with the speed in the odometry's twist",
    "rolling": "Drive a few hundred metres, with the steering reported or under command",
    "turning": "Drive some tight bends slowly, with the steering reported or under command",
    "cornering": "Drive bends both ways at 2 m/s² or more, some slow and some fast",
    "cornering_under_load": "Accelerate and brake in bends",
    "steering": "Steer a slalom under command, and record the command and the steering report",
    "swerving": "Steer a brisk slalom at a low speed, and record the steering report",
    "pulling": "Accelerate and brake under command several times, abruptly, and record the command",
    "braking": "Brake under command several times, gently and firmly, and record the command",
    "holding_straight": "The steering offset holds the sum of both. "
    "To part them, drive straight under command, and record the command and the report",
    "timing": "Drive a few hundred metres, with the yaw rate in the odometry's twist",
    "swinging": "Steer a brisk slalom, with the yaw rate in the odometry's twist",
}


class Wanted(NamedTuple):
    label: str
    unit: str
    shown_by: str  # a key of MANOEUVRES
    least_sigma: float  # for what the model leaves out, which no length of drive averages away


# By the name of each one's `doubt`. A stiffness is fitted as its slip over that of the stated tyres.
WANTED = {
    "steering_dead_time_s": Wanted("steering dead time", "s", "steering", 0.002),
    "steering_lag_s": Wanted("steering lag", "s", "steering", 0.002),
    "steering_gain": Wanted("steering gain", "", "turning", 0.002),
    "steering_offset_rad": Wanted("steering offset", "rad", "rolling", 5e-5),
    "drive_dead_time_s": Wanted("drive dead time", "s", "pulling", 0.005),
    "drive_lag_s": Wanted("drive lag", "s", "pulling", 0.005),
    "drive_gain": Wanted("drive gain", "", "pulling", 0.003),
    "drive_dead_zone_mps2": Wanted("throttle dead zone", "m/s²", "pulling", 0.005),
    "brake_gain": Wanted("brake gain", "", "braking", 0.005),
    "lift_off_mps2": Wanted("lift-off braking", "m/s²", "braking", 0.01),
    "front_stiffness": Wanted("front stiffness over load", "1/rad", "cornering", 0.01),
    "rear_stiffness": Wanted("rear stiffness over load", "1/rad", "cornering", 0.01),
    "load_transfer": Wanted("load transfer", "", "cornering_under_load", 0.02),  # the axles' loads are a guess
    "latency_s": Wanted("odometry latency", "s", "swerving", 0.004),
    "heading_bias_rad": Wanted("heading bias", "rad", "travelling", 5e-5),
    "speed_scale": Wanted("speed scale", "", "moving", 1e-4),
    "steering_report_gain": Wanted("steering report gain", "", "steering", 0.001),
    "steering_report_offset_rad": Wanted("steering report offset", "rad", "holding_straight", 1e-4),
    "yaw_rate_bias_radps": Wanted("yaw rate bias", "rad/s", "timing", 5e-5),
    "yaw_rate_delay_s": Wanted("yaw rate delay", "s", "swinging", 0.002),
}

# Fitted only so that they do not bias the rest.
_OTHERS = {
    "inertia": Unknown(1.0, 0.15, 0.3, 3.0),
    "front_slipperiness": Unknown(1.0, 0.5, 0.05, 4.0),
    "rear_slipperiness": Unknown(1.0, 0.5, 0.05, 4.0),
    "kg_per_w": Unknown(0.012, 0.02, 0.0, 0.5),  # the engine's limit, which is reported where it shows
    "play_rad": Unknown(0.0, 0.002, -0.01, 0.02),
    "pose_shift": Unknown(0.0, 0.03, -1.0, 1.0),  # in wheelbases
    "bias_mps2": Unknown(0.0, 0.2, -2.0, 2.0),
    "more_drag_per_m": Unknown(0.0, 1e-4, -0.01, 0.01),
    "cornering_drag": Unknown(1.0, 0.5, 0.0, 5.0),
}


def parameter_of(name: str) -> str:
    return DOUBTED[f"doubt.{name}"][0]


def unknowns(parameters: Parameters) -> dict[str, Unknown]:
    values = flatten(parameters)
    found = dict(_OTHERS)
    for name in WANTED:
        start = values[parameter_of(name)]
        (low, high) = CATALOGUE[parameter_of(name)].bounds or (0.0, 0.0)
        if name == "brake_gain":
            start = parameters.actuators.gain_of_the_brakes
            low = 0.4
        if name.endswith("stiffness"):
            start, low, high = 1.0, _LEAST_SLIP, max(start / low, 2.0)
        found[name] = Unknown(start, _PRIOR_DOUBTS * getattr(STRANGERS_DOUBT, name), low, high)
    if parameters.actuators.follow == "speed":
        found["kg_per_w"] = found["kg_per_w"]._replace(start=0.0)
    return found
