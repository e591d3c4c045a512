"""Steer along the path without the solver, in a controlled stop: it has failed, or the car has strayed."""

import math

import numpy as np

from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..solver.layout import Setup
from ..vehicle.estimate import Estimate

_CONVERGE_S = 0.6
_STEER_S = 0.1
_PULL_SHARE = 0.35  # of the lateral limit, so that the way back leaves the grip to the brakes
_STEEPEST_RETURN_RAD = 0.2


def steering_rate(parameters: Parameters, setup: Setup, tracking: Tracking, car: Estimate, target_rad: float) -> float:
    """The path's curvature, plus a critically damped pull towards it, through the car's understeer."""
    vehicle, lag_s, leg, at = parameters.vehicle, car.steering_lag_s + _STEER_S, tracking.leg, tracking.ahead
    speed_mps = abs(car.v_lon)
    heading_error = math.remainder(car.yaw - at.heading_rad - (math.pi if leg.direction < 0 else 0.0), math.tau)
    if abs(heading_error) > math.pi / 2:
        return -target_rad / _STEER_S  # no use turning towards it: stop in a straight line
    v_lat = car.v_lat - vehicle.pose_behind_m * car.yaw_rate
    course_error = heading_error + math.atan(v_lat * car.v_lon / (car.v_lon**2 + 1))

    length_m = max(1.5 * vehicle.wheelbase_m, (_CONVERGE_S + 1.5 * lag_s) * speed_mps)
    along = math.copysign(1.0, car.v_lon * leg.direction)
    bend = float(leg.path.curvatures(np.array([at.s_m + along * (lag_s + 0.1) * speed_mps]))[0])
    most = min(parameters.limits.envelope.lateral_mps2) / max(speed_mps**2, 1e-3)
    return_rad = min(max(at.left_m / (2 * length_m), -_STEEPEST_RETURN_RAD), _STEEPEST_RETURN_RAD)
    bend -= min(max(2 * (return_rad + along * course_error) / length_m, -_PULL_SHARE * most), _PULL_SHARE * most)
    bend = leg.direction * min(max(bend, -most), most)
    return (setup.car.steady_angle_rad(bend, car.v_lon, setup.conditions) - target_rad) / _STEER_S
