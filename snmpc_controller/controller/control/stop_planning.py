"""Work out the stop that is kept ready for when the controller fails."""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.safety.ready_stop import ReadyStop
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal

_PLACES = 40  # along the way; a few metres apart from top speed
_SPARE_S = 1.0  # of way beyond the stop, for the brakes' delay
_WAITS_S = 0.5  # until it is replaced, until the watchdog takes over, and some reserve
_RETURNS_S = 0.9  # the time constant with which it comes back to the path; a lateral jerk that no gate clamps
_SHORTEST_RETURN_WHEELBASES = 1.5  # as for a stop by geometry
_STEEPEST_RETURN_RAD = 0.2  # likewise
_LEAST_DECELERATION_MPS2 = 0.1  # keeps the stop finite on a slope that the brakes cannot hold


def plan_stop(
    parameters: Parameters, tracking: Tracking, ahead: Estimate, downhill_mps2: float, grip_mps2: float
) -> ReadyStop:
    """On the learnt car. `ahead` is the car when a command that is sent now takes effect."""
    leg = tracking.leg
    limits = parameters.limits
    car = ahead.car(Car.of(parameters))
    speed_mps = max(leg.direction * ahead.v_lon, 0.0)
    delay_s = ahead.steering_dead_time_s + ahead.latency_s

    # The sharpest bend that any stop could reach sets the braking, and the braking sets the way.
    def way(deceleration_mps2: float) -> np.ndarray:
        length_m = speed_mps * (_WAITS_S + _SPARE_S) + speed_mps**2 / (2 * deceleration_mps2) + leg.path.wheelbase_m
        return np.linspace(0.0, length_m, _PLACES)

    usual_mps2 = min(parameters.supervisor.stop_deceleration_mps2, *limits.everyday.brake_mps2)
    places_m = way(usual_mps2)
    squares = np.maximum(speed_mps**2 - 2 * usual_mps2 * np.maximum(places_m - speed_mps * _WAITS_S, 0.0), 0.0)
    lateral_mps2 = float((squares * np.abs(leg.path.curvatures(tracking.ahead.s_m + places_m))).max())
    braking_mps2 = Longitudinal(parameters).firm_mps2(speed_mps, lateral_mps2, grip_mps2)
    deceleration_mps2 = braking_mps2
    if parameters.actuators.follow != "speed":
        pull_mps2 = leg.direction * (ahead.bias_mps2 + downhill_mps2)
        deceleration_mps2 = max(car.brake_gain * braking_mps2 + car.lift_off_mps2 - pull_mps2, _LEAST_DECELERATION_MPS2)
    places_m = way(deceleration_mps2)

    curvatures = leg.path.curvatures(tracking.ahead.s_m + places_m)
    curvatures += _returning_curvatures(parameters, tracking, ahead, places_m)
    falls_s = (braking_mps2 + ahead.acceleration) / -limits.lowest_jerk_mps3
    return ReadyStop(
        speed_mps=speed_mps,
        direction=leg.direction,
        braking_mps2=braking_mps2,
        deceleration_mps2=deceleration_mps2,
        brakes_act_s=max(ahead.drive_dead_time_s + ahead.drive_lag_s + ahead.latency_s + falls_s / 2 - delay_s, 0.0),
        hold_mps2=min(parameters.supervisor.hold_deceleration_mps2, limits.hardest_braking_mps2),
        lowest_jerk_mps3=limits.lowest_jerk_mps3,
        highest_jerk_mps3=limits.jerk_max_mps3,
        spacing_m=places_m.item(1),
        curvatures=(leg.direction * curvatures).tolist(),
        steering_acts_s=ahead.steering_lag_s + _yaw_lag_s(car, speed_mps),
        wheelbase_m=leg.path.wheelbase_m,
        understeer_rad_per_mps2=car.understeer_rad_per_mps2(),
        braked_understeer_rad_per_mps2=car.braked_understeer_rad_per_mps2(deceleration_mps2),
        steering_gain=car.steering_gain,
        steering_offset_rad=ahead.steering_offset_rad + (ahead.steering_drift * car.steering_gain),
        left_lock_rad=limits.steering_angle_rad,
        right_lock_rad=limits.right_lock_rad,
        steering_rate_radps=limits.steering_rate_radps,
        integrates=parameters.actuators.follow == "rates",
    )


def _returning_curvatures(
    parameters: Parameters, tracking: Tracking, ahead: Estimate, places_m: np.ndarray
) -> np.ndarray:
    """The second derivative of an offset that dies away like a critically damped spring.

    offset(s) = (e + (slope + e / L) s) exp(−s / L)
    """
    vehicle = parameters.vehicle
    length_m = max(_RETURNS_S * abs(ahead.v_lon), _SHORTEST_RETURN_WHEELBASES * vehicle.wheelbase_m)
    course_rad = ahead.course_error_rad(tracking.ahead.heading_rad, vehicle.pose_behind_m)
    slope = math.copysign(min(abs(course_rad), _STEEPEST_RETURN_RAD), course_rad)
    offset_m = math.copysign(min(abs(tracking.ahead.left_m), _STEEPEST_RETURN_RAD * length_m), tracking.ahead.left_m)
    growth = slope + offset_m / length_m
    gone = np.maximum(places_m / length_m, 0.0)
    return ((offset_m / length_m + growth * (gone - 2)) / length_m) * np.exp(-gone)


def _yaw_lag_s(car: Car, speed_mps: float) -> float:
    """The time that the tyres take to build up their force."""
    _, rear_per_rad = car.stiffnesses_per_rad()
    return float(speed_mps / (GRAVITY_MPS2 * rear_per_rad))
