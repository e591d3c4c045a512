"""How fast each state may depart from the model: the diagonal of the filter's process noise. All symbolic.

Q = walk² × inflation × duration. The walks say what is usual, and the inflation rises while the model mispredicts.
"""

from typing import Any

import casadi as ca

from snmpc_controller.controller.estimation.filter import excitation, sensor_noise
from snmpc_controller.controller.estimation.filter.belief import Belief
from snmpc_controller.controller.estimation.filter.layout import (
    HEADING_CHECKED_FROM_MPS,
    LEARNT_PARAMETERS,
    FilterTuning,
    Situation,
)
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle.estimate import LEARNT, Estimate
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.controller.vehicle.symbols import all_of, only_if, stack

# The walks are per √s. Unless a line says otherwise, they are tuned on random cars.
_IDLING_MPS2 = 0.2  # a drivetrain is as unsteady at no throttle as this much more throttle makes it
_FULL_THROTTLE_MPS2 = 1.5  # beyond it, more throttle makes it no more unsteady
_ROUGHEST = 2.5  # times as much again, for a drivetrain with gears
_CLAMP_WALK_MPS2 = 1.5  # a gate takes up to 3 m/s² from an emergency stop within a second
_UNSTEADY_SPEED_S = 0.2  # for which an unsteady pull acts on the speed directly, as in a change of gear
_BLOCKED_WALK_MPS = 0.4  # of a car that may be held
_OUR_ANGLE_WALK_RAD = 0.0004  # the play of a steering
_DRIVERS_ANGLE_WALK_RAD = 0.01  # while somebody else steers
_DRIVERS_RATE_WALK_RADPS = 0.15  # likewise
_DRIVERS_PEDAL_WALK_MPS2 = 1.0  # while somebody else has the pedals
_INTEGRATING_DRIFT_WALK_RAD = 5e-4  # an actuator that integrates adds up every lost command
_SETPOINT_DRIFT_WALK_RAD = 1e-4  # one with setpoints only creeps
_SLOWNESS_WALK = 0.05  # more, for each unit of the slowness itself
_HEADING_DRIFT_RAD = 0.005  # of a heading that parts from the gyro; tuned on headings that freeze or drift
_IN_A_BEND_MPS2 = 0.5  # from here a misprediction is laid to the grip, and not to the wind
_HARD_BRAKING_MPS2 = 2.0  # likewise, under braking; about what snow gives
# The beginnings of the names of the states that a wrong longitudinal model concerns.
_LONGITUDINAL = ("v_lon", "acceleration", "bias_mps2", "drive_", "brake_", "lift_off_", "speed_scale")


def per_second(belief: Belief, tuning: FilterTuning, walks: ca.SX, situation: Situation, car: Car) -> ca.SX:
    """`walks` are those of the learnt parameters. What the drive does not show stays as sure as it was."""
    has_report = belief.noise.samples[CHANNELS.index("steering_angle")] > 0
    shown = excitation.shown(belief.estimate, belief.activity, situation, has_report, car)
    of_the_motion = _motion_walks(belief, tuning, situation, shown["bias_mps2"])
    learnt = [walk * shown[name] for name, walk in _learnt_walks(belief, walks).items()]
    return stack(of_the_motion[: LEARNT.start], learnt) ** 2 * stack(_inflations(belief))


def _motion_walks(belief: Belief, tuning: FilterTuning, situation: Situation, is_driving: Any) -> Estimate:
    estimate = belief.estimate
    load_mps2 = _IDLING_MPS2 + ca.fmin(ca.fabs(estimate.acceleration), _FULL_THROTTLE_MPS2)
    unsteady = only_if(is_driving, tuning.drive_noise * load_mps2) * (1 + _ROUGHEST * situation.roughness)
    unsteady += only_if(excitation.may_be_clamped(estimate, belief.activity), _CLAMP_WALK_MPS2)
    speed_walk_mps = tuning.v_lon_noise + _UNSTEADY_SPEED_S * unsteady
    return Estimate(
        x=tuning.position_noise,
        y=tuning.position_noise,
        yaw=tuning.yaw_noise,
        v_lon=ca.fmax(speed_walk_mps, only_if(situation.drive_blocked, _BLOCKED_WALK_MPS)),
        v_lat=tuning.v_lat_noise,
        yaw_rate=tuning.yaw_rate_noise,
        steering_angle=ca.if_else(situation.steering_free, _DRIVERS_ANGLE_WALK_RAD, _OUR_ANGLE_WALK_RAD),
        acceleration=only_if(situation.drive_free, _DRIVERS_PEDAL_WALK_MPS2),
        steering_rate=only_if(situation.steering_free, _DRIVERS_RATE_WALK_RADPS),
        steering_drift=ca.if_else(tuning.rate_actuators, _INTEGRATING_DRIFT_WALK_RAD, _SETPOINT_DRIFT_WALK_RAD),
        side_bias_mps2=tuning.side_noise,
        surge_mps2=unsteady,
    )


def _learnt_walks(belief: Belief, usual: ca.SX) -> dict[str, Any]:
    """A usual walk of zero means that the parameter is not learnt, and nothing here changes that."""
    estimate = belief.estimate
    walks = dict(zip(LEARNT_PARAMETERS, ca.vertsplit(usual), strict=True))
    # A steering that has become quicker again must be found out as soon as a slow one was.
    walks["steering_slowness"] *= 1 + _SLOWNESS_WALK * estimate.steering_slowness
    # After a skid, the road that was measured is as unknown as any.
    has_skidded = all_of(walks["slipperiness"] > 0, excitation.skids(belief.activity))
    on_any_road = only_if(has_skidded, LEARNT_PARAMETERS["slipperiness"].walk)
    walks["slipperiness"] = ca.fmax(walks["slipperiness"], on_any_road) * ca.sqrt(estimate.slipperiness)
    may_drift = all_of(walks["heading_bias_rad"] > 0, ca.fabs(estimate.v_lon) > HEADING_CHECKED_FROM_MPS)
    walks["heading_bias_rad"] += only_if(may_drift, _HEADING_DRIFT_RAD) * sensor_noise.heading_leans(belief.noise)
    return walks


def _inflations(belief: Belief) -> Estimate:
    """By state. A drive that departs from its model says nothing against the steering's, nor the other way round."""
    longitudinal, lateral = sensor_noise.inflation(belief.noise, belief.estimate.yaw)
    factors = {name: longitudinal if name.startswith(_LONGITUDINAL) else lateral for name in Estimate._fields}
    factors["x"] = factors["y"] = ca.fmax(longitudinal, lateral)
    # A change of gear is a step in the speed, and no lasting pull.
    factors["surge_mps2"] = 1
    factors["bias_mps2"] = ca.sqrt(longitudinal)
    # Wear does not come suddenly, so it is no explanation for a model that stops fitting.
    factors["steering_play_rad"] = factors["steering_dead_band_rad"] = 1
    # In a bend a lack of grip is far likelier than a sudden crosswind, and so it is under hard braking.
    factors["side_bias_mps2"] = 1 + (ca.sqrt(lateral) - 1) / (1 + (belief.activity.lateral_mps2 / _IN_A_BEND_MPS2) ** 4)
    brakes_hard = belief.estimate.acceleration < -_HARD_BRAKING_MPS2
    factors["slipperiness"] = ca.fmax(lateral, only_if(brakes_hard, longitudinal))
    return Estimate(**factors)
