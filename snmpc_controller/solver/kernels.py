"""The arithmetic around the QP, one node at a time. The shim only loops over these."""

import casadi as ca

from ..native.variant import SolverVariant
from ..vehicle.constraints import NONLINEAR
from ..vehicle.layout import BODY, Input, VehicleState
from ..vehicle.limits import PLANNED_STEERING_RATE
from ..vehicle.symbols import function, stack, symbol
from . import ocp, propagation, targets
from .stage import CHANCE, Stage

_LARGEST_BATCH = 7
_RESERVED_AFTER_S = 0.5


def _propagation(variant: SolverVariant, stage: Stage) -> list[ca.Function]:
    expansion = variant.expansion
    state, rates = symbol(VehicleState), symbol(Input)
    covariance = ca.SX.sym("covariance", BODY, BODY)
    # The samples of one batch share the work on the actuators, which is the same for all of them.
    batch = max(size for size in range(1, _LARGEST_BATCH + 1) if variant.samples % size == 0)
    bodies, batches = ca.SX.sym("bodies", BODY, batch), variant.samples // batch
    step = function("step", [state, rates, stage.shared], [stage.step(state, rates)])
    after = ca.horzcat(*(stage.step(each, rates)[:BODY] for each in propagation.sample_states(bodies, state)))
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
    stage, state, node = Stage.symbols(), symbol(VehicleState), ca.SX.sym("node")
    # A plan that counts on the whole steering rate cannot mend an error of its model, and overshoots.
    kept = 1 - (1 - PLANNED_STEERING_RATE) * ca.fmin(node * stage.settings.step_s / _RESERVED_AFTER_S, 1)
    limits = stage.limits._replace(
        steering_rate_radps=kept * stage.limits.steering_rate_radps,
        lateral_jerk_mps3=kept * stage.limits.lateral_jerk_mps3,
    )
    bounds = [
        [
            bound.between(limits, state.v_lon**2 / (stage.car.front_axle_m + stage.car.rear_axle_m))[side]
            for bound in group
        ]
        for group in (ocp.INPUT_BOUNDS, ocp.PATH_BOUNDS, ocp.TERMINAL_BOUNDS)
        for side in (0, 1)
    ]
    margin = 1 - NONLINEAR[0].value(state, stage.context)
    return [
        targets.node_target(stage),
        *_propagation(variant, stage),
        function("bounds", [state, stage.shared, node], bounds),
        function("margin", [state, stage.shared, stage.ellipse], [margin]),
    ]
