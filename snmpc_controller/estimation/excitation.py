"""How much the drive tells about each parameter of the car, from 0 to 1. All symbolic.

On a straight road the steering only answers to noise. A filter that went on learning there would fit the
car to that noise, and be sure of it by the next bend.
"""

from typing import Any

import casadi as ca

from ..vehicle.estimate import Estimate
from ..vehicle.layout import GRAVITY_MPS2, Car
from ..vehicle.symbols import clip, named, stack
from .layout import LEARNT_PARAMETERS, Activity, Situation

_JITTER_SIGMAS = 2.0
_STEERING_SHARE = 0.06  # by which a real steering's ratio varies
_SMALL_CAR_M = 2.3
_GATES_PASS_MPS2 = 4.0  # Autoware's clamps the brakes at 4 to 5 m/s²
_CLAMP_EDGE_MPS2 = 0.4
_MEMORY_S = 0.7  # the answer to a manoeuvre outlasts it


def _above(value: Any, least: float) -> Any:
    """Nothing up to `least`, and all from twice that."""
    return clip(value / least - 1, 0, 1)


def _beyond(value: Any, noise: Any) -> Any:
    return ca.fmax(ca.fabs(value) - noise, 0)


def _skid_rad(estimate: Estimate, stated: Car) -> Any:
    """Of the axle that slips most beyond what linear tyres would."""
    car, speed_mps = estimate.car(stated), ca.fmax(ca.fabs(estimate.v_lon), 2.0)
    wheels_rad = car.steering_gain * estimate.steering_angle + estimate.steering_offset_rad
    slips = (
        ca.fabs(wheels_rad - ca.atan((estimate.v_lat + car.front_axle_m * estimate.yaw_rate) / speed_mps)),
        ca.fabs(estimate.v_lat - car.rear_axle_m * estimate.yaw_rate) / speed_mps,
    )
    used = ca.fabs(estimate.v_lon * estimate.yaw_rate) / GRAVITY_MPS2
    front, rear = (slip - used / stiffness for slip, stiffness in zip(slips, car.stiffnesses_per_rad(), strict=True))
    return (estimate.v_lon > 2) * ca.fmax(ca.fmax(front - _STEERING_SHARE * ca.fabs(wheels_rad), rear), 0)


def remember(activity: Activity, before: Estimate, after: Estimate, car: Car, duration_s: Any, jitter: Any) -> Activity:
    """`jitter` is the σ of the yaw rate's quick changes, such as a steering that chatters makes. They show nothing."""
    per_rad = after.v_lon**2 / (car.front_axle_m + car.rear_axle_m)
    now = Activity(
        steering_rate=after.steering_rate,
        lateral_jerk=per_rad * after.steering_rate,
        lateral_mps2=after.v_lon * _beyond(after.yaw_rate, _JITTER_SIGMAS * jitter),
        steering_angle=after.steering_angle + after.steering_offset_rad,
        jerk=(after.acceleration - before.acceleration) / duration_s,
        acceleration=after.acceleration,
        skid_rad=_skid_rad(after, car),
    )
    return named(Activity, ca.fmax(ca.fabs(stack(now)), stack(activity) * ca.exp(-duration_s / _MEMORY_S)))


def uses_its_grip(activity: Activity, friction: Any) -> Any:
    return _above(activity.lateral_mps2 / (friction * GRAVITY_MPS2), 0.22)


def may_be_clamped(estimate: Estimate, activity: Activity) -> Any:
    """Brakes that give less than so hard a command may be behind a gate, so they tell nothing of car or road."""
    return (estimate.acceleration < 0) * clip((activity.acceleration - _GATES_PASS_MPS2) / _CLAMP_EDGE_MPS2, 0, 1)


def skids(activity: Activity) -> Any:
    return _above(activity.skid_rad, 0.02)


def slewing(activity: Activity) -> Any:
    return _above(activity.steering_rate, 0.01)


def shown(estimate: Estimate, activity: Activity, situation: Situation, reported: Any, car: Car) -> list[Any]:
    """In the order of `LEARNT_PARAMETERS`. `reported` says whether there is a steering report."""
    speed_mps = ca.fabs(estimate.v_lon)
    moving, fast = _above(speed_mps, 0.15), _above(speed_mps, 1.0)
    # The yaw rate of a shorter car answers the steering at a lower speed. Its sensors are no better, hence the floor.
    yawing = _above(speed_mps, clip((car.front_axle_m + car.rear_axle_m) / _SMALL_CAR_M, 0.4, 1.0))
    we_steer, we_drive = 1 - situation.steering_free, (1 - situation.drive_free) * (1 - situation.drive_blocked)
    we_drive *= 1 - may_be_clamped(estimate, activity)
    angle_known = ca.fmax(we_steer, reported)
    bending = _above(activity.lateral_mps2, 0.6)
    turned = ca.fmax(bending, _above(activity.steering_angle, 0.03))
    swerving = ca.fmax(_above(activity.lateral_jerk, 0.4), yawing * _above(activity.steering_rate, 0.02)) * turned
    by = {
        "travelling": fast,
        "rolling": moving * angle_known,
        "slipping": bending,
        "cornering": bending * angle_known,
        "cornering_under_load": bending * angle_known * _above(activity.acceleration, 0.3),
        "turning": moving * turned * angle_known,
        "holding_a_turn": turned * we_steer * reported,
        "swerving": swerving * reported,
        # A report shows even small commands as they arrive. Without one, only the car's own turning does.
        "steering": we_steer * ca.fmax(reported * _above(activity.steering_rate, 0.004), swerving),
        "slewing": we_steer * ca.fmax(reported, fast) * slewing(activity),
        "driving": moving * we_drive,
        "pulling": moving * we_drive * _above(estimate.acceleration, 0.15),
        # A clutch or a torque converter makes a start unlike the rest of the drive.
        "pulling_along": _above(speed_mps, 2.0) * we_drive * _above(estimate.acceleration, 0.15),
        "braking": moving * we_drive * _above(-estimate.acceleration, 0.1),
        "gripping": ca.fmax(bending * angle_known, fast * we_drive * _above(-estimate.acceleration, 1.0)),
        "circling": moving * turned,
        "swinging": swerving,
        "reporting": reported * ca.fmax(we_steer, moving),
        "always": 1,
        "jerking": moving * we_drive * _above(activity.jerk, 0.25) * _above(activity.acceleration, 0.2),
    }
    return [situation.learning * by[learnt.shown_by] for learnt in LEARNT_PARAMETERS.values()]
