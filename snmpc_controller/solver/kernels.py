"""The arithmetic around the QP, one node at a time. The shim only loops over these."""

import math

import casadi as ca

from ..native.variant import SolverVariant
from ..vehicle.constraints import NONLINEAR
from ..vehicle.layout import BODY, Input, VehicleState
from ..vehicle.symbols import clip, function, named, stack, symbol
from . import ocp, propagation
from .layout import SEGMENT, Carry, Guidance, Settings, Target
from .stage import CHANCE, Stage

# A speed or a place that is out of reach must not tempt the plan to trade the line for it.
_REACH_MARGIN_S = 0.8
_MAX_AHEAD_M = 5.0
_ALONG_WORTH_ACROSS_M = 0.02
_EASIEST_STEERING = 0.2
_LARGEST_BATCH = 7
_HIGHEST_PACE_PRIORITY = 100.0


def _pace_priority(speed_mps: ca.SX, weights: Settings) -> ca.SX:
    return clip((weights.steering_rate_at_mps / 2 / ca.fmax(speed_mps, 1e-3)) ** 2, 1, _HIGHEST_PACE_PRIORITY)


def _aim(stage: Stage) -> ca.Function:
    """One node's reference: the path's shape where the last plan puts the car, the speed by time."""
    guidance, carry, planned, following = symbol(Guidance), symbol(Carry), symbol(VehicleState), symbol(VehicleState)
    segment, into_m, profile_mps = ca.SX.sym("segment", SEGMENT), ca.SX.sym("into"), ca.SX.sym("profile")
    step_s, direction = stage.settings.step_s, stage.conditions.direction

    weights = stage.settings
    arrived = guidance.profile_time_s + carry.time_s >= guidance.stop_time_s
    reach_s = carry.time_s + _REACH_MARGIN_S
    slowest = guidance.speed_mps - stage.ellipse.brake_mps2 * reach_s
    wanted_mps = clip(
        (1 - arrived) * profile_mps, slowest, ca.fmax(guidance.speed_mps, 0) + stage.ellipse.drive_mps2 * reach_s
    )
    stopping_mps = ca.fmax(guidance.speed_mps - guidance.braking_mps2 * carry.time_s, 0)
    wanted_mps = ca.if_else(guidance.braking_mps2 > 0, ca.fmin(wanted_mps, stopping_mps), wanted_mps)
    wanted_m = carry.wanted_m + (carry.time_s > 0) * step_s * (carry.wanted_mps + wanted_mps) / 2

    point = ca.reshape(segment, 2, 4) @ ca.vertcat(into_m**3, into_m**2, into_m, 1)
    tangent = ca.jacobian(point, into_m)
    cos, sin = ca.vertsplit(tangent / ca.sqrt(ca.sumsqr(tangent) + 1e-12))
    # The offset from the path dies away like a critically damped spring; `merge.py` ages it alike.
    length_m, gone = guidance.merge_length_m, ca.fmax(carry.planned_m, 0) / guidance.merge_length_m
    growth_m = guidance.merge_slope * length_m + guidance.merge_offset_m
    offset_m = (guidance.merge_offset_m + growth_m * gone) * ca.exp(-gone)
    slope = (guidance.merge_slope - growth_m * gone / length_m) * ca.exp(-gone)
    # Holding a point that trails the rear axle on the path jackknifes the car. So in reverse the error
    # is taken at that axle, from where it is when the pose follows the bend.
    lead_m = (direction < 0) * (stage.car.rear_axle_m - stage.car.pose_behind_m)
    bend = ca.dot(ca.vertcat(-sin, cos), ca.jacobian(tangent, into_m))
    turn = ca.atan2(direction * sin, direction * cos) + ca.atan(slope) + clip(bend * lead_m, -0.5, 0.5) - planned.yaw
    # The slower the car, the more steering the same bend takes and the less it is felt.
    scaled = ca.fmax((planned.v_lon / ca.fmax(weights.steering_rate_at_mps, 1e-3)) ** 2, _EASIEST_STEERING)
    scale = ca.if_else(weights.steering_rate_at_mps > 0, scaled, 1)
    # At a crawl the plan could mend a lateral error by rushing or stalling, so the pace counts for more.
    slowing_mps = guidance.speed_mps - stage.ellipse.brake_mps2 / 2 * carry.time_s
    priority = _pace_priority(ca.fmax(wanted_mps, slowing_mps), weights)
    # Swerving also shortens the way. So a stop that is out of reach pulls no harder than a small lateral error.
    ahead_m = clip(wanted_m - carry.planned_m, -_MAX_AHEAD_M, _MAX_AHEAD_M)
    strongest = _ALONG_WORTH_ACROSS_M * weights.across / (ca.fabs(ahead_m) + 1e-6)
    as_now = _pace_priority(guidance.speed_mps, weights) / priority
    along_weight = ca.fmax(weights.along * ca.fmin(as_now, 1), ca.fmin(arrived * weights.stop, as_now * strongest))
    target = Target(
        x=point[0] - sin * offset_m,
        y=point[1] + cos * offset_m,
        cos=cos,
        sin=sin,
        yaw=planned.yaw + turn - math.tau * ca.floor(turn / math.tau + 0.5),
        v_lon=direction * wanted_mps,
        ahead_m=ahead_m,
        along_weight=along_weight,
        steering_rate_weight=weights.steering_rate * scale,
        lead_m=lead_m,
        pace_priority=priority,
    )
    planned_m = carry.planned_m + step_s * direction * (planned.v_lon + following.v_lon) / 2
    inputs = [stage.shared, stage.ellipse, guidance, carry, planned, following, segment, into_m, profile_mps]
    return function("aim", inputs, [target, Carry(planned_m, wanted_m, wanted_mps, carry.time_s + step_s)])


def _propagation(variant: SolverVariant, stage: Stage) -> list[ca.Function]:
    expansion = variant.expansion
    state, rates = symbol(VehicleState), symbol(Input)
    covariance = ca.SX.sym("covariance", BODY, BODY)
    # The samples of one batch share the work on the actuators, which is the same for all of them.
    batch = max(size for size in range(1, _LARGEST_BATCH + 1) if variant.samples % size == 0)
    bodies, batches = ca.SX.sym("bodies", BODY, batch), variant.samples // batch
    states = [named(VehicleState, stack(body, state[BODY:])) for body in ca.horzsplit(bodies)]
    step = function("step", [state, rates, stage.shared], [stage.step(state, rates)])
    after = ca.horzcat(*(stage.step(each, rates)[:BODY] for each in states))
    move = function("move", [bodies, state, rates, stage.shared], [after]).map(batches)
    inputs = [state, stage.shared, stage.ellipse]
    values = function("values", inputs, [[each.value(state, stage.context) for each in CHANCE]])
    at_samples = stack([ocp.sampled(each, bodies, state, stage) for each in CHANCE])
    sampled = function("sampled", [bodies, *inputs], [at_samples]).map(batches)
    root = function("root", [covariance], [propagation.spread(variant.states, covariance)])
    kappa = function("kappa", [stage.shared], [stage.settings.kappa])

    # MX keeps a loop over the batches in the C, where SX would unroll it.
    x, u, shared = step.mx_in()
    cloud, matrix = ca.MX.sym("samples", BODY, variant.samples), ca.MX.sym("covariance", BODY, BODY)
    ellipse = ca.MX.sym("ellipse", len(stage.ellipse))
    nominal = step(x, u, shared)
    moved = move(cloud, x, u, shared)
    expected = stack(propagation.mean(expansion, moved), nominal[BODY:])
    bound = propagation.upper_bound(expansion, sampled(moved, expected, shared, ellipse), kappa(shared))
    backoffs = bound - values(expected, shared, ellipse)
    position = propagation.covariance(expansion, moved[:2, :] - ca.repmat(expected[:2], 1, variant.samples))
    return [
        function("scatter", [x, matrix], [propagation.initial_samples(expansion, x[:BODY], root(matrix))]),
        function(
            "propagate",
            [x, cloud, u, shared, ellipse],
            [expected, moved, (expected - nominal)[:BODY], backoffs, position],
        ),
    ]


def functions(variant: SolverVariant) -> list[ca.Function]:
    stage, state = Stage.symbols(), symbol(VehicleState)
    bounds = [
        [bound.between(stage.limits)[side] for bound in group]
        for group in (ocp.INPUT_BOUNDS, ocp.PATH_BOUNDS, ocp.TERMINAL_BOUNDS)
        for side in (0, 1)
    ]
    margin = 1 - NONLINEAR[0].value(state, stage.context)
    return [
        _aim(stage),
        *_propagation(variant, stage),
        function("bounds", [stage.shared], bounds),
        function("margin", [state, stage.shared, stage.ellipse], [margin]),
    ]
