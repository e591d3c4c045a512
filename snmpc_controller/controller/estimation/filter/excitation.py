"""How much the drive tells about each parameter of the car, from 0 to 1. All symbolic.

On a straight road the steering only answers to noise. A filter that went on learning there would fit the
car to that noise, and be sure of it by the next bend.
"""

from typing import Any

import casadi as ca

from snmpc_controller.controller.estimation.filter.layout import LEARNT_PARAMETERS, Activity, Situation
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car
from snmpc_controller.controller.vehicle.symbols import all_of, any_of, clip, named, negated, only_if, stack

_JITTER_SIGMAS = 2.0  # of the yaw rate's quick changes, which covers nearly all of them
_STEERING_SHARE = 0.06  # by which a real steering's ratio varies
_SMALL_CAR_M = 2.3  # the shortest wheelbase of a usual road car
_GATES_PASS_MPS2 = 4.0  # Autoware's clamps the brakes at 4 to 5 m/s²
_CLAMP_EDGE_MPS2 = 0.4  # a tenth of that, over which the learning fades
_MEMORY_S = 0.7  # the answer to a manoeuvre outlasts it by about a road car's delays
_SKIDS_FROM_MPS = 2.0  # below it a slip angle is mostly noise

# From each of these a signal begins to show something, and from twice that it does so in full.
# They are tuned on random cars, so that the noise of a straight drive stays below them.
_MOVING_MPS = 0.15  # 3 σ of a localiser's speed
_FAST_MPS = 1.0  # the track then shows the heading and the speed
_LEAST_YAWING_MPS = 0.4  # for the shortest cars, whose sensors are no better
_UNDER_WAY_MPS = 2.0  # a clutch or a torque converter makes a start unlike the rest of the drive
_PLAY_MATTERS_MPS = 10.0  # below it, a steering's play moves the car too little to be told from a delay
_BENDING_MPS2 = 0.6  # the tyres slip measurably
_GRIP_USED = 0.22  # as a share of the friction; their curve begins to show
_SKID_RAD = 0.02  # beyond linear tyres
_TURNED_RAD = 0.03  # several times any offset
_SWERVING_MPS3 = 0.4  # lateral jerk, at speed
_SWERVING_RADPS = 0.02  # steering rate, at any speed
_SLEWING_RADPS = 0.01  # half of that shows a limit on the rate
_REPORTED_RADPS = 0.004  # a steering report shows even so small a command
_PULLING_MPS2 = 0.15  # the end of the rounded dead zone
_BRAKING_MPS2 = 0.1  # beyond what holds a speed
_HARD_BRAKING_MPS2 = 1.0  # enough to lock the wheels on ice
_LOADED_MPS2 = 0.3  # moves a measurable load between the axles
_JERKING_MPS3 = 0.25  # shows the drive's delays
_JERKING_MPS2 = 0.2  # if the acceleration also gets this far


def _above(value: Any, least: Any) -> Any:
    """Nothing up to `least`, and all from twice that."""
    return clip(value / least - 1, 0, 1)


def _skid_rad(estimate: Estimate, stated: Car) -> Any:
    """Of the axle that slips most beyond what linear tyres would."""
    car = estimate.car(stated)
    speed_mps = ca.fmax(ca.fabs(estimate.v_lon), _SKIDS_FROM_MPS)
    wheels_rad = car.steering_gain * estimate.steering_angle + estimate.steering_offset_rad
    front_rad = ca.fabs(wheels_rad - ca.atan((estimate.v_lat + car.front_axle_m * estimate.yaw_rate) / speed_mps))
    rear_rad = ca.fabs(estimate.v_lat - car.rear_axle_m * estimate.yaw_rate) / speed_mps
    lateral_g = ca.fabs(estimate.v_lon * estimate.yaw_rate) / GRAVITY_MPS2
    front_per_rad, rear_per_rad = car.stiffnesses_per_rad()
    front_skid_rad = front_rad - lateral_g / front_per_rad - _STEERING_SHARE * ca.fabs(wheels_rad)
    rear_skid_rad = rear_rad - lateral_g / rear_per_rad
    return only_if(estimate.v_lon > _SKIDS_FROM_MPS, ca.fmax(ca.fmax(front_skid_rad, rear_skid_rad), 0))


def remember(activity: Activity, before: Estimate, after: Estimate, car: Car, duration_s: Any, jitter: Any) -> Activity:
    """`jitter` is the σ of the yaw rate's quick changes, such as a steering that chatters makes. They show nothing."""
    mps2_per_rad = after.v_lon**2 / car.wheelbase_m
    turning_radps = ca.fmax(ca.fabs(after.yaw_rate) - _JITTER_SIGMAS * jitter, 0)
    now = Activity(
        steering_rate=after.steering_rate,
        lateral_jerk=mps2_per_rad * after.steering_rate,
        lateral_mps2=after.v_lon * turning_radps,
        steering_angle=after.steering_angle + after.steering_offset_rad,
        jerk=(after.acceleration - before.acceleration) / duration_s,
        acceleration=after.acceleration,
        skid_rad=_skid_rad(after, car),
    )
    faded = stack(activity) * ca.exp(-duration_s / _MEMORY_S)
    return named(Activity, ca.fmax(ca.fabs(stack(now)), faded))


def uses_its_grip(activity: Activity, friction: Any) -> Any:
    return _above(activity.lateral_mps2 / (friction * GRAVITY_MPS2), _GRIP_USED)


def may_be_clamped(estimate: Estimate, activity: Activity) -> Any:
    """Brakes that give less than so hard a command may be behind a gate, so they tell nothing of car or road."""
    is_hard = clip((activity.acceleration - _GATES_PASS_MPS2) / _CLAMP_EDGE_MPS2, 0, 1)
    return all_of(estimate.acceleration < 0, is_hard)


def skids(activity: Activity) -> Any:
    return _above(activity.skid_rad, _SKID_RAD)


def slewing(activity: Activity) -> Any:
    return _above(activity.steering_rate, _SLEWING_RADPS)


def shown(estimate: Estimate, activity: Activity, situation: Situation, reported: Any, car: Car) -> dict[str, Any]:
    """For each of the `LEARNT_PARAMETERS`. `reported` says whether there is a steering report."""
    speed_mps = ca.fabs(estimate.v_lon)
    moving = _above(speed_mps, _MOVING_MPS)
    fast = _above(speed_mps, _FAST_MPS)
    # The yaw rate of a shorter car answers the steering at a lower speed.
    yawing = _above(speed_mps, clip(car.wheelbase_m / _SMALL_CAR_M, _LEAST_YAWING_MPS, _FAST_MPS))
    we_steer = negated(situation.steering_free)
    we_drive = all_of(
        negated(situation.drive_free), negated(situation.drive_blocked), negated(may_be_clamped(estimate, activity))
    )
    angle_known = any_of(we_steer, reported)
    bending = _above(activity.lateral_mps2, _BENDING_MPS2)
    cornering = all_of(bending, angle_known)
    turned = any_of(bending, _above(activity.steering_angle, _TURNED_RAD))
    steers_quickly = all_of(yawing, _above(activity.steering_rate, _SWERVING_RADPS))
    swerving = all_of(any_of(_above(activity.lateral_jerk, _SWERVING_MPS3), steers_quickly), turned)
    driving = all_of(moving, we_drive)
    pulling = _above(estimate.acceleration, _PULLING_MPS2)
    braking_hard = all_of(fast, we_drive, _above(-estimate.acceleration, _HARD_BRAKING_MPS2))
    # A report shows even small commands as they arrive. Without one, only the car's own turning does.
    commands_show = any_of(all_of(reported, _above(activity.steering_rate, _REPORTED_RADPS)), swerving)
    by = {
        "travelling": fast,
        "rolling": all_of(moving, angle_known),
        "slipping": bending,
        "cornering": cornering,
        "cornering_under_load": all_of(cornering, _above(activity.acceleration, _LOADED_MPS2)),
        "turning": all_of(moving, turned, angle_known),
        "holding_a_turn": all_of(turned, we_steer, reported),
        "swerving": all_of(swerving, reported),
        "steering": all_of(we_steer, commands_show),
        "going_straight": all_of(we_steer, _above(speed_mps, _PLAY_MATTERS_MPS), negated(turned)),
        "slewing": all_of(we_steer, any_of(reported, fast), slewing(activity)),
        "driving": driving,
        "pulling": all_of(driving, pulling),
        "pulling_along": all_of(_above(speed_mps, _UNDER_WAY_MPS), we_drive, pulling),
        "braking": all_of(driving, _above(-estimate.acceleration, _BRAKING_MPS2)),
        "gripping": any_of(cornering, braking_hard),
        "circling": all_of(moving, turned),
        "swinging": swerving,
        "reporting": all_of(reported, any_of(we_steer, moving)),
        "always": 1,
        "jerking": all_of(driving, _above(activity.jerk, _JERKING_MPS3), _above(activity.acceleration, _JERKING_MPS2)),
    }
    return {name: all_of(situation.learning, by[learnt.shown_by]) for name, learnt in LEARNT_PARAMETERS.items()}
