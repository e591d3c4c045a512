"""The arithmetic around the QP, one node at a time. `solver.c` only loops over these."""

import casadi as ca

from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.controller.solver import dynamics, ocp, propagation, targets
from snmpc_controller.controller.solver.stage import CHANCE, Stage
from snmpc_controller.controller.vehicle.constraints import NONLINEAR
from snmpc_controller.controller.vehicle.layout import BODY, Input, VehicleState
from snmpc_controller.controller.vehicle.limits import PLANNED_STEERING_RATE
from snmpc_controller.controller.vehicle.symbols import function, stack, symbol

_LARGEST_BATCH = 7  # samples that are unrolled together: half of the default number, which keeps the C small
_RESERVED_AFTER_S = 0.5  # by when the plan leaves part of the steering rate to feedback; about a road car's delay


def _scatter(variant: SolverVariant) -> ca.Function:
    """From the start and its covariance to the body of each sample."""
    covariance = ca.SX.sym("covariance", BODY, BODY)
    root = function("root", [covariance], [propagation.spread(variant.states, covariance)])
    start = ca.MX.sym("start", len(VehicleState._fields))
    matrix = ca.MX.sym("covariance", BODY, BODY)
    samples = propagation.initial_samples(variant.expansion, start[:BODY], root(matrix))
    return function("scatter", [start, matrix], [samples])


def _propagate(variant: SolverVariant, stage: Stage) -> ca.Function:
    """From the samples after a step, and the nominal state after it, to their moments.

    back-off = E[h] + κ √Var[h] − h(E[x])        mean shift = E[x'] − f(E[x], u)
    """
    expansion = variant.expansion
    state = symbol(VehicleState)
    batch = max(size for size in range(1, _LARGEST_BATCH + 1) if variant.samples % size == 0)
    bodies = ca.SX.sym("bodies", BODY, batch)
    inputs = [state, stage.shared, stage.ellipse]
    values = function("values", inputs, [[each.value(state, stage.context) for each in CHANCE]])
    at_samples = stack([ocp.sampled(each, bodies, state, stage) for each in CHANCE])
    sampled = function("sampled", [bodies, *inputs], [at_samples]).map(variant.samples // batch)
    kappa = function("kappa", [stage.shared], [stage.settings.kappa])

    # MX keeps a loop over the batches in the C, where SX would unroll it.
    _, shared, ellipse = values.mx_in()
    stepped = ca.MX.sym("stepped", len(state), variant.samples + 1)
    samples = stepped[:BODY, :-1]
    nominal = stepped[:, -1]
    expected = stack(propagation.mean(expansion, samples), nominal[BODY:])
    mean_shift = (expected - nominal)[:BODY]
    bound = propagation.upper_bound(expansion, sampled(samples, expected, shared, ellipse), kappa(shared))
    backoffs = bound - values(expected, shared, ellipse)
    position_offsets = samples[:2, :] - ca.repmat(expected[:2], 1, variant.samples)
    position_covariance = propagation.covariance(expansion, position_offsets)
    return function(
        "propagate", [stepped, shared, ellipse], [expected, samples, mean_shift, backoffs, position_covariance]
    )


def _bounds(stage: Stage) -> ca.Function:
    """At one node: the lower and the upper bounds of the inputs, of the states, and of the last state."""
    state = symbol(VehicleState)
    node = ca.SX.sym("node")
    # A plan that counts on the whole steering rate cannot mend an error of its model, and overshoots.
    kept = 1 - (1 - PLANNED_STEERING_RATE) * ca.fmin(node * stage.settings.step_s / _RESERVED_AFTER_S, 1)
    limits = stage.limits._replace(
        steering_rate_radps=kept * stage.limits.steering_rate_radps,
        lateral_jerk_mps3=kept * stage.limits.lateral_jerk_mps3,
    )
    mps2_per_rad = state.v_lon**2 / stage.car.wheelbase_m
    outputs = []
    for group in (ocp.INPUT_BOUNDS, ocp.PATH_BOUNDS, ocp.TERMINAL_BOUNDS):
        ranges = [bound.between(limits, mps2_per_rad) for bound in group]
        outputs.append([lowest for lowest, _ in ranges])
        outputs.append([highest for _, highest in ranges])
    return function("bounds", [state, stage.shared, node], outputs)


def _margin(stage: Stage) -> ca.Function:
    """What a state leaves of the first constraint, which the status reports."""
    state = symbol(VehicleState)
    return function("margin", [state, stage.shared, stage.ellipse], [1 - NONLINEAR[0].value(state, stage.context)])


def batches() -> list[tuple[ca.Function, list[bool]]]:
    """The functions that run as vector loops, each with which of its inputs are the same throughout a batch."""
    stage = Stage.symbols()
    state = symbol(VehicleState)
    rates = symbol(Input)
    inputs = [state[:BODY], state[BODY:], rates, stage.shared]
    return [
        (function("step_samples", inputs, [stage.step(state, rates)]), [False, True, True, True]),
        (dynamics.linearisation(stage, "linearise_nodes", stage.shared), [False, False, True]),
    ]


def functions(variant: SolverVariant) -> list[ca.Function]:
    stage = Stage.symbols()
    return [targets.node_target(stage), _scatter(variant), _propagate(variant, stage), _bounds(stage), _margin(stage)]
