"""One node's reference: the path's shape where the last plan puts the car, and the speed by time. All symbolic."""

import math
from typing import Any, NamedTuple

import casadi as ca

from snmpc_controller.controller.solver.layout import SEGMENT, Guidance, Progress, Settings, Target
from snmpc_controller.controller.solver.stage import Stage
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.controller.vehicle.symbols import clip, function, negated, only_if, symbol

# A speed or a place that is out of reach must not tempt the plan to trade the line for it.
_REACH_MARGIN_S = 0.8  # the wanted speed leads what can be reached by this much; tuned on starts and stops
_MAX_AHEAD_M = 5.0  # and the wanted place by this much; tuned likewise
_ALONG_WORTH_ACROSS_M = 0.02  # the lateral error that a stop may pull as hard as; below a localiser's noise
_EASIEST_STEERING = 0.2  # the least share of the steering rate's weight; tuned on parking and junctions
_HIGHEST_PACE_PRIORITY = 100.0  # reached at 1 m/s with the usual weights; tuned likewise
_LARGEST_TRAILING_RAD = 0.5  # in reverse, between the path at the pose and at the rear axle; about full lock


class _Offset(NamedTuple):
    """Of the line to drive, to the left of the path."""

    left_m: Any
    slope: Any


def _wanted_speed_mps(profile_mps: ca.SX, stage: Stage, guidance: Guidance, time_s: ca.SX) -> ca.SX:
    """The profile's, as far as it can be reached, and no more than a controlled stop leaves."""
    reach_s = time_s + _REACH_MARGIN_S
    slowest = guidance.speed_mps - stage.ellipse.brake_mps2 * reach_s
    wanted_mps = clip(profile_mps, slowest, ca.fmax(guidance.speed_mps, 0) + stage.ellipse.drive_mps2 * reach_s)
    stopping_mps = ca.fmax(guidance.speed_mps - guidance.braking_mps2 * time_s, 0)
    return ca.if_else(guidance.braking_mps2 > 0, ca.fmin(wanted_mps, stopping_mps), wanted_mps)


def _merge_offset(guidance: Guidance, planned_m: ca.SX) -> _Offset:
    """It dies away like a critically damped spring: offset(s) = (e + (slope · L + e) s / L) exp(−s / L)."""
    length_m = guidance.merge_length_m
    gone = ca.fmax(planned_m, 0) / length_m
    growth_m = guidance.merge_slope * length_m + guidance.merge_offset_m
    return _Offset(
        left_m=(guidance.merge_offset_m + growth_m * gone) * ca.exp(-gone),
        slope=(guidance.merge_slope - growth_m * gone / length_m) * ca.exp(-gone),
    )


def _pose(segment: ca.SX, into_m: ca.SX, offset: _Offset, stage: Stage, near_yaw: ca.SX) -> dict[str, Any]:
    """The fields of the target that say where the car should be, `into_m` along that cubic piece of the path."""
    direction = stage.conditions.direction
    point = ca.reshape(segment, 2, 4) @ ca.vertcat(into_m**3, into_m**2, into_m, 1)
    tangent = ca.jacobian(point, into_m)
    x, y = ca.vertsplit(point)
    cos, sin = ca.vertsplit(tangent / ca.sqrt(ca.sumsqr(tangent) + 1e-12))
    curvature = ca.dot(ca.vertcat(-sin, cos), ca.jacobian(tangent, into_m))
    # Holding a point that trails the rear axle on the path jackknifes the car. So in reverse the error
    # is taken at that axle, from where it is when the pose follows the bend.
    lead_m = only_if(direction < 0, stage.car.rear_axle_m - stage.car.pose_behind_m + stage.car.pose_shift_m)
    trailing_rad = clip(curvature * lead_m, -_LARGEST_TRAILING_RAD, _LARGEST_TRAILING_RAD)
    turn = ca.atan2(direction * sin, direction * cos) + ca.atan(offset.slope) + trailing_rad - near_yaw
    whole_turns = ca.floor(turn / math.tau + 0.5)
    return {
        "x": x - sin * offset.left_m,
        "y": y + cos * offset.left_m,
        "cos": cos,
        "sin": sin,
        "yaw": near_yaw + turn - math.tau * whole_turns,
        "lead_m": lead_m,
    }


def _steering_rate_weight(v_lon: ca.SX, weights: Settings) -> ca.SX:
    """The slower the car, the more steering the same bend takes and the less it is felt."""
    scaled = ca.fmax((v_lon / ca.fmax(weights.steering_rate_at_mps, 1e-3)) ** 2, _EASIEST_STEERING)
    return weights.steering_rate * ca.if_else(weights.steering_rate_at_mps > 0, scaled, 1)


def _pace_priority(speed_mps: ca.SX, weights: Settings) -> ca.SX:
    """At a crawl the plan could mend a lateral error by rushing or stalling, so the pace counts for more."""
    return clip((weights.steering_rate_at_mps / 2 / ca.fmax(speed_mps, 1e-3)) ** 2, 1, _HIGHEST_PACE_PRIORITY)


def _along_weight(ahead_m: ca.SX, has_arrived: ca.SX, priority_share: ca.SX, weights: Settings) -> ca.SX:
    """Swerving also shortens the way. So a stop that is out of reach pulls no harder than a small lateral error.

    `priority_share` is the pace's priority at the car's present speed over that at this node.
    """
    strongest = _ALONG_WORTH_ACROSS_M * weights.across / (ca.fabs(ahead_m) + 1e-6)
    on_the_way = weights.along * ca.fmin(priority_share, 1)
    at_the_stop = ca.fmin(only_if(has_arrived, weights.stop), priority_share * strongest)
    return ca.fmax(on_the_way, at_the_stop)


def node_target(stage: Stage) -> ca.Function:
    """This node's target, and the progress at the next."""
    guidance = symbol(Guidance)
    progress = symbol(Progress)
    planned = symbol(VehicleState)  # by the last plan, at this node
    following = symbol(VehicleState)  # and at the next
    segment = ca.SX.sym("segment", SEGMENT)
    into_m = ca.SX.sym("into")
    profile_mps = ca.SX.sym("profile")
    lane = symbol(_Offset)
    weights = stage.settings
    step_s = stage.settings.step_s
    direction = stage.conditions.direction

    has_arrived = guidance.profile_time_s + progress.time_s >= guidance.stop_time_s
    wanted_mps = _wanted_speed_mps(only_if(negated(has_arrived), profile_mps), stage, guidance, progress.time_s)
    since_last_node_s = only_if(progress.time_s > 0, step_s)
    wanted_m = progress.wanted_m + since_last_node_s * (progress.wanted_mps + wanted_mps) / 2
    ahead_m = clip(wanted_m - progress.planned_m, -_MAX_AHEAD_M, _MAX_AHEAD_M)
    slowing_mps = guidance.speed_mps - stage.ellipse.brake_mps2 / 2 * progress.time_s
    priority = _pace_priority(ca.fmax(wanted_mps, slowing_mps), weights)
    priority_share = _pace_priority(guidance.speed_mps, weights) / priority
    merge = _merge_offset(guidance, progress.planned_m)
    offset = _Offset(merge.left_m + lane.left_m, merge.slope + lane.slope)
    target = Target(
        **_pose(segment, into_m, offset, stage, planned.yaw),
        v_lon=direction * wanted_mps,
        ahead_m=ahead_m,
        along_weight=_along_weight(ahead_m, has_arrived, priority_share, weights),
        steering_rate_weight=_steering_rate_weight(planned.v_lon, weights),
        pace_priority=priority,
    )
    after = Progress(
        planned_m=progress.planned_m + step_s * direction * (planned.v_lon + following.v_lon) / 2,
        wanted_m=wanted_m,
        wanted_mps=wanted_mps,
        time_s=progress.time_s + step_s,
    )
    inputs = [stage.shared, stage.ellipse, guidance, progress, planned, following, segment, into_m, profile_mps, lane]
    return function("node_target", inputs, [target, after])
