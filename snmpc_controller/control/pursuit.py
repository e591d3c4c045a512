"""Steer along the path by geometry, in a controlled stop: the solver has failed, or the model is in doubt."""

import math

from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..vehicle.estimate import Estimate
from ..vehicle.layout import Car, Conditions
from ..vehicle.limits import PLANNED_GRIP, OperatingLimits

_CONVERGE_S = 0.6
_STEER_S = 0.1
_PULL_SHARE = 0.35  # of the lateral limit, so that the way back leaves the grip to the brakes
_STEEPEST_RETURN_RAD = 0.2


def steering_rate(
    parameters: Parameters, tracking: Tracking, now: Estimate, target_rad: float, limits: OperatingLimits
) -> float:
    """The path's curvature, plus a critically damped pull towards it that is no quicker than the limits allow.

    It takes the present pose, and predicts nothing. It takes the stated car where the learnt one is in doubt, or
    may have been learnt in a slide.
    """
    vehicle, actuators, leg, at, speed_mps = (
        parameters.vehicle,
        parameters.actuators,
        tracking.leg,
        tracking.here,
        abs(now.v_lon),
    )
    heading_error = tracking.heading_error_rad
    if abs(heading_error) > math.pi / 2:
        return -target_rad / _STEER_S  # no use turning towards it: stop in a straight line
    v_lat = now.sideways_mps(vehicle.pose_behind_m)
    course_error = heading_error + math.atan(v_lat * now.v_lon / (now.v_lon**2 + 1))

    car, offset_rad = Car.of(parameters), actuators.steering_offset_rad
    late_s = actuators.steering_dead_time_s + actuators.steering_lag_s
    if limits.caution == 1 and limits.grip_mps2 == math.inf:
        car, offset_rad = now.car(car), now.steering_offset_rad
        late_s = max(late_s, now.steering_dead_time_s + now.steering_lag_s + now.latency_s)
    delay_s = max(late_s + _STEER_S, limits.merge_time_s / 3)
    length_m = max(1.5 * vehicle.wheelbase_m, (_CONVERGE_S + 2 * delay_s) * speed_mps)
    along = math.copysign(1.0, now.v_lon * leg.direction)
    bend = leg.path.curvature(at.s_m + along * (delay_s + 0.1) * speed_mps)
    most = min(*parameters.limits.envelope.lateral_mps2, PLANNED_GRIP * limits.grip_mps2) / max(speed_mps**2, 1e-3)
    return_rad = min(max(at.left_m / (2 * length_m), -_STEEPEST_RETURN_RAD), _STEEPEST_RETURN_RAD)
    bend -= min(max(2 * (return_rad + along * course_error) / length_m, -_PULL_SHARE * most), _PULL_SHARE * most)
    bend = leg.direction * min(max(bend, -most), most)
    angle_rad = car.steady_angle_rad(bend, now.v_lon, Conditions(steering_offset_rad=offset_rad))
    if limits.grip_mps2 < math.inf:  # counter-steer by as much as the rear axle slides
        angle_rad += math.atan((now.v_lat - vehicle.rear_axle_m * now.yaw_rate) * now.v_lon / (now.v_lon**2 + 1))
    return (angle_rad - target_rad) / _STEER_S
