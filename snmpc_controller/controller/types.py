"""What goes into one tick of the controller, and what comes out."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

MAX_COORDINATE_M = 1e8  # twice around the Earth


@dataclass(frozen=True, slots=True)
class Measurement:
    """One odometry sample in SI units, at the point that `vehicle.pose_at` names.

    None means not measured. `covariance` is 6×6 over x, y, yaw, v_lon, v_lat and yaw rate, and a
    variance of zero means unknown. `acceleration` is along the car's x axis, without gravity.
    `pitch` is positive nose down, as in ROS.
    """

    time: float
    x: float
    y: float
    yaw: float
    v_lon: float
    v_lat: float | None
    yaw_rate: float
    steering_angle: float | None = None
    covariance: ArrayLike | None = None
    acceleration: float | None = None
    pitch: float = 0.0


@dataclass(frozen=True, slots=True)
class Command:
    """Jerk and steering rate, and what they integrate to.

    In reverse `speed` is negative, and a positive `acceleration` still speeds the car up.
    """

    jerk: float
    steering_rate: float
    acceleration: float
    steering_angle: float
    speed: float


class State(IntEnum):
    """What the controller is doing. `msg/ControllerStatus.msg` explains each."""

    WAITING = 0  # for the first usable inputs
    FOLLOWING = 1  # somebody else drives, and the command follows what they do
    DRIVING = 2
    HOLDING = 3  # at a stop of the reference
    STOPPING = 4  # a controlled stop
    STOPPED = 5  # at rest after a controlled stop


class Status(NamedTuple):
    """One tick, as `ControllerStatus` publishes it. `msg/ControllerStatus.msg` explains each field."""

    state: State = State.WAITING
    cause: str = ""
    warning: str = ""
    lateral_error_m: float = 0.0
    heading_error_rad: float = 0.0
    speed_error_mps: float = 0.0
    sigma_w: tuple[float, float, float] = (0.0, 0.0, 0.0)
    constraint_margin: float = 1.0
    constraint_backoff: float = 0.0
    uph_s: float = 0.0
    grip: float = 1.0
    steering_offset_rad: float = 0.0
    longitudinal_bias_mps2: float = 0.0
    solver_status: int = 0
    qp_iterations: int = 0
    odometry_age_s: float = 0.0
    filter_time_s: float = 0.0
    reference_time_s: float = 0.0
    propagation_time_s: float = 0.0
    linearisation_time_s: float = 0.0
    solve_time_s: float = 0.0
    step_time_s: float = 0.0


class Estimated(NamedTuple):
    value: float
    sigma: float  # 0 for a value that is taken as stated


@dataclass(frozen=True, slots=True)
class VehicleEstimate:
    """What has been learnt of the car. Each field but `caution` has a `value` and a `sigma`.

    `msg/VehicleEstimate.msg` explains them.
    """

    steering_dead_time_s: Estimated
    steering_lag_s: Estimated
    steering_gain: Estimated
    steering_offset_rad: Estimated
    steering_rate_limit_radps: Estimated
    drive_dead_time_s: Estimated
    drive_lag_s: Estimated
    drive_gain: Estimated
    drive_dead_zone_mps2: Estimated
    front_stiffness_per_rad: Estimated
    rear_stiffness_per_rad: Estimated
    load_transfer: Estimated
    latency_s: Estimated
    heading_bias_rad: Estimated
    speed_scale: Estimated
    steering_report_gain: Estimated
    caution: float = 1.0


ESTIMATED = tuple(field.name for field in fields(VehicleEstimate) if field.type is Estimated)


@dataclass(frozen=True, slots=True)
class Details:
    """More of what has been learnt, the limits in force, and the room in the lane.

    `msg/ControllerDetails.msg` explains each field. Those up to `friction` have a `value` and a `sigma`.
    """

    brake_gain: Estimated
    lift_off_mps2: Estimated
    steering_report_offset_rad: Estimated
    yaw_rate_bias_radps: Estimated
    yaw_rate_delay_s: Estimated
    twist_skew_rad: Estimated
    pose_ahead_m: Estimated
    friction: Estimated
    friction_at_least: float
    engine_mps2: float
    engine_power_wpkg: float
    speed_limit_mps: float
    lateral_limit_mps2: float
    steering_lock_rad: float
    position_sigma_m: float
    room_left_m: float
    room_right_m: float
    edge_backoff_m: float


DETAILED = tuple(field.name for field in fields(Details) if field.type is Estimated)


@dataclass(frozen=True, slots=True, eq=False)
class Prediction:
    """The last plan. Each array has a row for each node, and is the caller's to keep.

    The states are x, y, yaw, v_lon, v_lat and yaw rate, at the point that `vehicle.pose_at` names.
    As in the paper, nothing is propagated beyond the UPH, so the covariance is zero there.
    """

    time: np.ndarray  # on the caller's clock. The first node is when the last command takes effect
    mean: np.ndarray  # of the six states
    covariance: np.ndarray  # 6×6
    backoff: np.ndarray  # from the acceleration ellipse, whose edge is 1
    edge_backoff: np.ndarray  # from the lane's edges, in metres; zero without edges
    steering_angle: np.ndarray  # as commanded, after the actuator's lag
    acceleration: np.ndarray  # likewise
    uph_nodes: int  # the last node in the UPH


def flat_names(kind: type[VehicleEstimate | Details]) -> list[str]:
    """The fields of its message, in which an estimate takes two: its value and its σ."""
    names = []
    for each in fields(kind):
        names.append(each.name)
        if each.type is Estimated:
            names.append(f"{each.name}_sigma")
    return names


def flat_numbers(figures: VehicleEstimate | Details) -> list[float]:
    """In the order of `flat_names`."""
    numbers: list[float] = []
    for name in figures.__slots__:
        figure = getattr(figures, name)
        numbers += figure if isinstance(figure, tuple) else [figure]
    return numbers
