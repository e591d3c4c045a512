"""What may lie behind a bad drive: its name, what to do about it, and the plots that show it."""

from enum import Enum
from typing import NamedTuple


class Advice(NamedTuple):
    name: str
    remedy: str
    shown_by: tuple[str, ...]  # a column of each plot


_STEERING = ("commanded_steering_rad", "lateral_error_m")
_PEDALS = ("commanded_acceleration_mps2", "commanded_speed_mps")


class Cause(Enum):
    SLIPPERY_ROAD = Advice(
        "a slippery road",
        "Set limits.expected_friction to that, so that the car slows down before it finds out.",
        ("friction", "reported_lateral_mps2", *_PEDALS, "lateral_error_m"),
    )
    STEERING_DELAY = Advice(
        "a steering whose delay is not the stated one",
        "State those as actuators.steering_dead_time_s and actuators.steering_lag_s, or run snmpc identify on a bag.",
        ("steering_dead_time_s", *_STEERING),
    )
    STEERING_SLOW = Advice(
        "a steering that turns more slowly than is stated",
        "Lower limits.steering_rate_radps to that.",
        ("commanded_steering_rate_radps", *_STEERING),
    )
    STEERING_GAIN = Advice(
        "a wrong wheelbase or steering ratio",
        "Check wheel_base, and then state actuators.steering_gain, or run snmpc identify on a bag.",
        ("steering_gain", *_STEERING),
    )
    STEERING_TAKEN = Advice(
        "a driver or a gate on the steering",
        "If it was a gate, keep limits.lateral_mps2 and limits.lateral_jerk_mps3 below its limits.",
        _STEERING,
    )
    PEDALS_TAKEN = Advice(
        "a driver or a gate on the pedals",
        "Look for a stop request, a parking brake or the wrong gear at that time.",
        _PEDALS,
    )
    WEAK_ENGINE = Advice(
        "an engine that gives less than the reference asks for",
        "Lower limits.drive_mps2 or limits.power_w, and the planner's acceleration with them.",
        (*_PEDALS, "engine_mps2"),
    )
    INPUT_CEASED = Advice(
        "an input that ceased",
        "Look at its publisher and its QoS with snmpc check. The supervisor.*_timeout_s say how long a gap may be.",
        ("commanded_speed_mps", "lateral_error_m"),
    )
    POSE_WRONG = Advice(
        "a wrong pose from the localiser",
        "No setting mends that: look at the localiser's own log at that time.",
        ("heading_error_rad", "lateral_error_m", "position_sigma_m"),
    )
    TWIST_WRONG = Advice(
        "a wrong twist in the odometry",
        "Mend its unit, sign or frame at the source. sensors.has_yaw_rate is for one that has no yaw rate.",
        ("commanded_speed_mps", "reported_lateral_mps2"),
    )
    REPORT_WRONG = Advice(
        "a wrong steering report",
        "It must be the angle of the front wheels in radians, positive to the left. Mend it, or leave it out.",
        ("commanded_steering_rad",),
    )
    STATED_VALUE = Advice(
        "a stated value that is not this car's",
        "State the measured value, or run snmpc identify on a bag.",
        ("lateral_error_m", "steering_gain", "steering_offset_rad"),
    )
    TIGHT_TURN = Advice(
        "a turn that is tighter than the steering lock allows",
        "Check max_steer_angle and wheel_base, or widen the turn.",
        _STEERING,
    )
    HARD_REFERENCE = Advice(
        "a reference that asks for more than the limits allow",
        "Give the planner the same limits as limits.brake_mps2 and limits.lateral_mps2, or lower ones.",
        (*_PEDALS, "reported_lateral_mps2"),
    )
    NO_ROOM = Advice(
        "a lane that leaves too little room",
        "Check vehicle.width_m and the localiser's covariance. A higher uncertainty.edge_risk needs less room.",
        ("room_left_m", "position_sigma_m", "commanded_speed_mps"),
    )
