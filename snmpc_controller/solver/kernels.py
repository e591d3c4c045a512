"""The arithmetic around the QP, one node at a time. The shim only loops over these."""

import casadi as ca

from ..native.variant import SolverVariant
from ..vehicle.constraints import NONLINEAR
from ..vehicle.layout import BODY, Input, VehicleState
from ..vehicle.limits import PLANNED_STEERING_RATE
from ..vehicle.symbols import function, stack, symbol
from . import dynamics, ocp, propagation, targets
from .stage import CHANCE, Stage

_LARGEST_BATCH = 7
_RESERVED_AFTER_S = 0.5


def _propagation(variant: SolverVariant, stage: Stage) -> list[ca.Function]:
    expansion = variant.expansion
    state, covariance = symbol(VehicleState), ca.SX.sym("covariance", BODY, BODY)
    batch = max(size for size in range(1, _LARGEST_BATCH + 1) if variant.samples % size == 0)
    bodies, batches = ca.SX.sym("bodies", BODY, batch), variant.samples // batch
    inputs = [state, stage.shared, stage.ellipse]
    values = function("values", inputs, [[each.value(state, stage.context) for each in CHANCE]])
    at_samples = stack([ocp.sampled(each, bodies, state, stage) for each in CHANCE])
    sampled = function("sampled", [bodies, *inputs], [at_samples]).map(batches)
    root = function("root", [covariance], [propagation.spread(variant.states, covariance)])
    kappa = function("kappa", [stage.shared], [stage.settings.kappa])

    # MX keeps a loop over the batches in the C, where SX would unroll it.
    x, shared, ellipse = values.mx_in()
    stepped, matrix = ca.MX.sym("stepped", len(state), variant.samples + 1), ca.MX.sym("covariance", BODY, BODY)
    moved, nominal = stepped[:BODY, :-1], stepped[:, -1]
    expected = stack(propagation.mean(expansion, moved), nominal[BODY:])
    bound = propagation.upper_bound(expansion, sampled(moved, expected, shared, ellipse), kappa(shared))
    backoffs = bound - values(expected, shared, ellipse)
    position = propagation.covariance(expansion, moved[:2, :] - ca.repmat(expected[:2], 1, variant.samples))
    return [
        function("scatter", [x, matrix], [propagation.initial_samples(expansion, x[:BODY], root(matrix))]),
        function(
            "propagate", [stepped, shared, ellipse], [expected, moved, (expected - nominal)[:BODY], backoffs, position]
        ),
    ]


def batches() -> list[tuple[ca.Function, list[bool]]]:
    """Each with which of its inputs are the same throughout a batch."""
    stage, state, rates = Stage.symbols(), symbol(VehicleState), symbol(Input)
    inputs = [state[:BODY], state[BODY:], rates, stage.shared]
    return [
        (function("step_samples", inputs, [stage.step(state, rates)]), [False, True, True, True]),
        (dynamics.linearisation(stage, "linearise_nodes", stage.shared), [False, False, True]),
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
