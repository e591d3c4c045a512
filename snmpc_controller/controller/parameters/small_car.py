"""What changes as a car shrinks from a kart to a model of 1:10: the first guess for what its user has not stated."""

import math

from snmpc_controller.controller.arithmetic import clamp

_FULL_SIZE_M = 1.5  # the wheelbase of a kart or a golf cart
_MODEL_M = 0.33  # that of an F1TENTH car
STIFFNESS_PER_RAD = {"front": 5.5, "rear": 7.0}  # foam and soft rubber
GYRATION = 0.5  # the mass sits between the axles
# Each of a road car behind a drive-by-wire system, and of the model. The latter are tuned on random models.
_VALUES = {
    "limits.steering_rate_radps": (0.65, 3.2),
    "limits.jerk_min_mps3": (-8.0, -40.0),
    "limits.jerk_max_mps3": (6.0, 40.0),
    "actuators.steering_dead_time_s": (0.24, 0.025),
    "actuators.steering_lag_s": (0.27, 0.03),
    "actuators.drive_dead_time_s": (0.1, 0.015),
    "actuators.drive_lag_s": (0.1, 0.15),
    "doubt.steering_dead_time_s": (0.12, 0.02),
    "doubt.steering_lag_s": (0.1, 0.02),
    "doubt.drive_dead_time_s": (0.1, 0.02),
    "doubt.front_stiffness": (0.45, 0.3),
    "doubt.rear_stiffness": (0.45, 0.3),
    "doubt.latency_s": (0.03, 0.015),
    "doubt.yaw_rate_delay_s": (0.02, 0.005),
    "doubt.pose_ahead_m": (0.1, 0.02),
    "solver.step_s": (0.08, 0.04),
    "weights.across": (300.0, 1000.0),
    "weights.jerk": (2.0, 0.2),
    "weights.steering_rate": (40.0, 2.0),
    "weights.steering_rate_at_mps": (20.0, 4.0),
    "uncertainty.horizon_s": (0.4, 0.2),
    "filter.yaw_noise": (0.001, 0.005),
    "filter.yaw_rate_noise": (0.006, 0.1),
    "supervisor.max_lateral_error_m": (3.0, 0.9),
    "supervisor.restart_distance_m": (0.5, 0.2),
}


def between(full_size: float, model: float, wheelbase_m: float) -> float:
    """Linear in the logarithms."""
    share = clamp(math.log(_FULL_SIZE_M / wheelbase_m) / math.log(_FULL_SIZE_M / _MODEL_M), 0.0, 1.0)
    return float(full_size * (model / full_size) ** share)


def guesses(wheelbase_m: float) -> dict[str, float]:
    """Nothing for a car of full size. These go over a preset's values, but never over the user's."""
    if wheelbase_m >= _FULL_SIZE_M:
        return {}
    values = {name: float(f"{between(*pair, wheelbase_m):.3g}") for name, pair in _VALUES.items()}
    return values | {"limits.lateral_jerk_mps3": 0.0}  # no gate for a road car stands before it
