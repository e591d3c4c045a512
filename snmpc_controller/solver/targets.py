"""One node's reference: the path's shape where the last plan puts the car, and the speed by time. All symbolic."""

import math
from typing import Any

import casadi as ca

from ..vehicle.layout import VehicleState
from ..vehicle.symbols import clip, function, symbol
from .layout import SEGMENT, Guidance, Progress, Settings, Target
from .stage import Stage

# A speed or a place that is out of reach must not tempt the plan to trade the line for it.
_REACH_MARGIN_S = 0.8
_MAX_AHEAD_M = 5.0
_ALONG_WORTH_ACROSS_M = 0.02
_EASIEST_STEERING = 0.2
_HIGHEST_PACE_PRIORITY = 100.0


def _wanted_speed_mps(profile_mps: ca.SX, stage: Stage, guidance: Guidance, time_s: ca.SX) -> ca.SX:
    """The profile's, as far as it can be reached, and no more than a controlled stop leaves."""
    reach_s = time_s + _REACH_MARGIN_S
    slowest = guidance.speed_mps - stage.ellipse.brake_mps2 * reach_s
    wanted_mps = clip(profile_mps, slowest, ca.fmax(guidance.speed_mps, 0) + stage.ellipse.drive_mps2 * reach_s)
    stopping_mps = ca.fmax(guidance.speed_mps - guidance.braking_mps2 * time_s, 0)
    return ca.if_else(guidance.braking_mps2 > 0, ca.fmin(wanted_mps, stopping_mps), wanted_mps)


def _merge_offset(guidance: Guidance, planned_m: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The offset from the path, and its slope. It dies away like a critically damped spring, as in `merge.py`."""
    length_m, gone = guidance.merge_length_m, ca.fmax(planned_m, 0) / guidance.merge_length_m
    growth_m = guidance.merge_slope * length_m + guidance.merge_offset_m
    offset_m = (guidance.merge_offset_m + growth_m * gone) * ca.exp(-gone)
    return offset_m, (guidance.merge_slope - growth_m * gone / length_m) * ca.exp(-gone)


def _pose(segment: ca.SX, into_m: ca.SX, merge: tuple[ca.SX, ca.SX], stage: Stage, near_yaw: ca.SX) -> dict[str, Any]:
    """The fields of the target that say where the car should be."""
    (offset_m, slope), direction = merge, stage.conditions.direction
    point = ca.reshape(segment, 2, 4) @ ca.vertcat(into_m**3, into_m**2, into_m, 1)
    tangent = ca.jacobian(point, into_m)
    cos, sin = ca.vertsplit(tangent / ca.sqrt(ca.sumsqr(tangent) + 1e-12))
    # Holding a point that trails the rear axle on the path jackknifes the car. So in reverse the error
    # is taken at that axle, from where it is when the pose follows the bend.
    lead_m = (direction < 0) * (stage.car.rear_axle_m - stage.car.pose_behind_m + stage.car.pose_shift_m)
    bend = ca.dot(ca.vertcat(-sin, cos), ca.jacobian(tangent, into_m))
    turn = ca.atan2(direction * sin, direction * cos) + ca.atan(slope) + clip(bend * lead_m, -0.5, 0.5) - near_yaw
    return {
        "x": point[0] - sin * offset_m,
        "y": point[1] + cos * offset_m,
        "cos": cos,
        "sin": sin,
        "yaw": near_yaw + turn - math.tau * ca.floor(turn / math.tau + 0.5),
        "lead_m": lead_m,
    }


def _steering_rate_weight(v_lon: ca.SX, weights: Settings) -> ca.SX:
    """The slower the car, the more steering the same bend takes and the less it is felt."""
    scaled = ca.fmax((v_lon / ca.fmax(weights.steering_rate_at_mps, 1e-3)) ** 2, _EASIEST_STEERING)
    return weights.steering_rate * ca.if_else(weights.steering_rate_at_mps > 0, scaled, 1)


def _pace_priority(speed_mps: ca.SX, weights: Settings) -> ca.SX:
    """At a crawl the plan could mend a lateral error by rushing or stalling, so the pace counts for more."""
    return clip((weights.steering_rate_at_mps / 2 / ca.fmax(speed_mps, 1e-3)) ** 2, 1, _HIGHEST_PACE_PRIORITY)


def _along_weight(ahead_m: ca.SX, arrived: ca.SX, as_now: ca.SX, weights: Settings) -> ca.SX:
    """Swerving also shortens the way. So a stop that is out of reach pulls no harder than a small lateral error."""
    strongest = _ALONG_WORTH_ACROSS_M * weights.across / (ca.fabs(ahead_m) + 1e-6)
    return ca.fmax(weights.along * ca.fmin(as_now, 1), ca.fmin(arrived * weights.stop, as_now * strongest))


def node_target(stage: Stage) -> ca.Function:
    guidance, progress = symbol(Guidance), symbol(Progress)
    planned, following = symbol(VehicleState), symbol(VehicleState)
    segment, into_m, profile_mps = ca.SX.sym("segment", SEGMENT), ca.SX.sym("into"), ca.SX.sym("profile")
    shift, (offset_m, slope) = (
        ca.SX.sym("shift", 2),
        _merge_offset(guidance, progress.planned_m),
    )  # the lane's, and its slope
    weights, step_s, direction = stage.settings, stage.settings.step_s, stage.conditions.direction

    arrived = guidance.profile_time_s + progress.time_s >= guidance.stop_time_s
    wanted_mps = _wanted_speed_mps((1 - arrived) * profile_mps, stage, guidance, progress.time_s)
    wanted_m = progress.wanted_m + (progress.time_s > 0) * step_s * (progress.wanted_mps + wanted_mps) / 2
    ahead_m = clip(wanted_m - progress.planned_m, -_MAX_AHEAD_M, _MAX_AHEAD_M)
    slowing_mps = guidance.speed_mps - stage.ellipse.brake_mps2 / 2 * progress.time_s
    priority = _pace_priority(ca.fmax(wanted_mps, slowing_mps), weights)
    target = Target(
        **_pose(segment, into_m, (offset_m + shift[0], slope + shift[1]), stage, planned.yaw),
        v_lon=direction * wanted_mps,
        ahead_m=ahead_m,
        along_weight=_along_weight(ahead_m, arrived, _pace_priority(guidance.speed_mps, weights) / priority, weights),
        steering_rate_weight=_steering_rate_weight(planned.v_lon, weights),
        pace_priority=priority,
    )
    planned_m = progress.planned_m + step_s * direction * (planned.v_lon + following.v_lon) / 2
    after = Progress(planned_m, wanted_m, wanted_mps, progress.time_s + step_s)
    inputs = [stage.shared, stage.ellipse, guidance, progress, planned, following, segment, into_m, profile_mps, shift]
    return function("node_target", inputs, [target, after])
