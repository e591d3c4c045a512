"""Steer along the path by geometry, in a controlled stop: the solver has failed, or the model is in doubt."""

import math
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.vehicle.estimate import Estimate, slip_angle_rad
from snmpc_controller.controller.vehicle.layout import Car, Conditions
from snmpc_controller.controller.vehicle.limits import PLANNED_GRIP, OperatingLimits

# These are tuned on stops from random faults, in town and on the motorway.
_STEER_S = 0.1  # the time constant with which the command moves to the wanted angle
_CONVERGE_S = 0.6  # of the return to the path, beyond twice the delay
_SHORTEST_RETURN_WHEELBASES = 1.5  # at a crawl, so that it can be steered
_MERGE_TIME_DELAYS = 3  # a loosened merge counts as a delay of its time over this
_YAW_LAG_S = 0.1  # beyond the steering's delay, by which the bend is taken ahead
_PULL_SHARE = 0.35  # of the lateral limit, so that the way back leaves the grip to the brakes
_STEEPEST_RETURN_RAD = 0.2  # from far out


class _Steering(NamedTuple):
    """The car that it steers."""

    car: Car
    offset_rad: float
    delay_s: float


def steering_rate(
    parameters: Parameters, tracking: Tracking, now: Estimate, target_rad: float, limits: OperatingLimits
) -> float:
    """Towards the angle for the wanted curvature, from `target_rad`. It predicts nothing."""
    if abs(tracking.heading_error_rad) > math.pi / 2:
        return -target_rad / _STEER_S  # no use turning towards it: stop in a straight line
    steering = _trusted_steering(parameters, now, limits)
    curvature = _curvature(parameters, tracking, now, steering.delay_s, limits)
    angle_rad = steering.car.steady_angle_rad(curvature, now.v_lon, Conditions(steering_offset_rad=steering.offset_rad))
    if limits.grip_mps2 < math.inf:  # counter-steer by as much as the rear axle slides
        angle_rad += slip_angle_rad(now.v_lat - parameters.vehicle.rear_axle_m * now.yaw_rate, now.v_lon)
    return (angle_rad - target_rad) / _STEER_S


def _trusted_steering(parameters: Parameters, now: Estimate, limits: OperatingLimits) -> _Steering:
    """The stated car where the learnt one is in doubt, or may have been learnt in a slide."""
    actuators = parameters.actuators
    stated_s = actuators.steering_dead_time_s + actuators.steering_lag_s
    if limits.caution > 1 or limits.grip_mps2 < math.inf:
        return _Steering(Car.of(parameters), actuators.steering_offset_rad, stated_s)
    learnt_s = now.steering_dead_time_s + now.steering_lag_s + now.latency_s
    return _Steering(now.car(Car.of(parameters)), now.steering_offset_rad, max(stated_s, learnt_s))


def _curvature(
    parameters: Parameters, tracking: Tracking, now: Estimate, late_s: float, limits: OperatingLimits
) -> float:
    """The path's, less a critically damped pull towards it that is no quicker than the limits allow.

    pull = offset / L² + 2 × course error / L
    """
    leg = tracking.leg
    vehicle = parameters.vehicle
    speed_mps = abs(now.v_lon)
    along = math.copysign(1.0, now.v_lon * leg.direction)  # −1 for a car that goes the wrong way
    delay_s = max(late_s + _STEER_S, limits.merge_time_s / _MERGE_TIME_DELAYS)
    length_m = max(_SHORTEST_RETURN_WHEELBASES * vehicle.wheelbase_m, (_CONVERGE_S + 2 * delay_s) * speed_mps)
    lateral_mps2 = min(*parameters.limits.everyday.lateral_mps2, PLANNED_GRIP * limits.grip_mps2)
    sharpest = lateral_mps2 / max(speed_mps**2, 1e-3)

    course_error_rad = tracking.heading_error_rad + slip_angle_rad(now.sideways_mps(vehicle.pose_behind_m), now.v_lon)
    return_rad = within(tracking.here.left_m / (2 * length_m), _STEEPEST_RETURN_RAD)
    pull = within(2 * (return_rad + along * course_error_rad) / length_m, _PULL_SHARE * sharpest)
    of_the_path = leg.path.curvature(tracking.here.s_m + along * (delay_s + _YAW_LAG_S) * speed_mps)
    return leg.direction * within(of_the_path - pull, sharpest)
