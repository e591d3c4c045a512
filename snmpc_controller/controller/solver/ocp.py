"""The optimal control problem, for acados. With no back-off and no shift it is nominal NMPC.

minimise    Σ ‖errors along, across, of heading and of speed‖²_W + ‖jerk, steering rate‖²_R + slack penalties
subject to  x' = f(x, u) + mean shift,    h(x) + back-off ≤ 1 + slack,    bounds on inputs and steering
"""

import math
from typing import Any

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp

from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.controller.solver import propagation
from snmpc_controller.controller.solver.stage import CHANCE, Stage
from snmpc_controller.controller.uncertainty.chaos import Expansion
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.constraints import BOUNDS, NONLINEAR, LinearBound, Nonlinear
from snmpc_controller.controller.vehicle.layout import BODY, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import negated, only_if, stack, symbol

# The authors' scaling: their slack penalties stand against a hundredth of the paper's weights.
_WEIGHT_SCALE = 0.01
_SLACK_LINEAR = 106.7  # the authors' value
_SLACK_QUADRATIC = 9.9  # likewise
_NO_LOWER_BOUND = -1e3  # far below any value of a constraint; acados takes no infinity
_NOMINAL_STEP_S = 0.08  # the paper's. It scales the cost only, and `solver.c` sets the real step
_NODES_PER_BLOCK = 6.5  # of partial condensing; measured fastest, for `coupled` too
_MOST_QP_ITERATIONS = 50  # the highest `solver.max_iterations`
_QP_TOLERANCE = 1e-4  # far below what one RTI step leaves unconverged

INPUT_BOUNDS = [bound for bound in BOUNDS if bound.name in Input._fields]
PATH_BOUNDS = [bound for bound in BOUNDS if bound.name in VehicleState._fields and bound.path]
TERMINAL_BOUNDS = [bound for bound in BOUNDS if bound.name in VehicleState._fields and bound.terminal]


def _tracking_errors(state: VehicleState, stage: Stage) -> ca.SX:
    """Each times the root of its weight."""
    target = stage.target
    weights = stage.settings
    x, y = model.pose_point(state, stage.car)
    dx = x - target.x
    dy = y - target.y
    heading_error = state.yaw - target.yaw
    along_m = target.cos * dx + target.sin * dy - target.ahead_m
    across_m = target.cos * dy - target.sin * dx + target.lead_m * heading_error
    return ca.vertcat(
        ca.sqrt(target.pace_priority * target.along_weight) * along_m,
        ca.sqrt(weights.across) * across_m,
        ca.sqrt(weights.yaw) * heading_error,
        ca.sqrt(target.pace_priority * weights.speed) * (state.v_lon - target.v_lon),
    )


def sampled(constraint: Nonlinear, samples: ca.SX, state: VehicleState, stage: Stage) -> ca.SX:
    """A constraint's value at each sample."""
    return ca.horzcat(*(constraint.value(each, stage.context) for each in propagation.sample_states(samples, state)))


def backoff(constraint: Nonlinear, expansion: Expansion, samples: ca.SX, state: VehicleState, stage: Stage) -> ca.SX:
    """E[h] + κ √Var[h] − h(E[x])"""
    bound = propagation.upper_bound(expansion, sampled(constraint, samples, state, stage), stage.settings.kappa)
    return bound - constraint.value(state, stage.context)


def _add_nonlinear(
    ocp: AcadosOcp, suffix: str, constraints: list[Nonlinear], state: VehicleState, stage: Stage, backoffs: list[Any]
) -> None:
    """Convex-over-nonlinear form (BGP): plain Gauss-Newton ignores the ellipse's curvature and chatters."""
    if not constraints:
        return
    inner = []  # the terms of all constraints, as functions of the state
    symbols = []  # that stand for those
    outer = []  # each constraint, as a convex function of its symbols
    for constraint in constraints:
        squared, linear = constraint.terms(state, stage.context)
        if constraint.chance:
            linear += backoffs[CHANCE.index(constraint)]
        inner += [*squared, linear]
        own = ca.SX.sym("term", len(squared) + 1)
        *own_squared, own_linear = ca.vertsplit(own)
        symbols.append(own)
        outer.append(sum(term**2 for term in own_squared) + own_linear)
    soft = np.flatnonzero([constraint.chance for constraint in constraints])
    for owner, name, value in (
        (ocp.model, "con_r_expr", stack(inner)),
        (ocp.model, "con_r_in_phi", stack(symbols)),
        (ocp.model, "con_phi_expr", stack(outer)),
        (ocp.constraints, "constr_type", "BGP"),
        (ocp.constraints, "lphi", np.full(len(outer), _NO_LOWER_BOUND)),
        (ocp.constraints, "uphi", np.ones(len(outer))),
        (ocp.constraints, "idxsphi", soft),
        *((ocp.cost, name, np.full(len(soft), _SLACK_LINEAR)) for name in ("zl", "zu")),
        *((ocp.cost, name, np.full(len(soft), _SLACK_QUADRATIC)) for name in ("Zl", "Zu")),
    ):
        setattr(owner, name + suffix, value)


def _add_bounds(ocp: AcadosOcp, kind: str, bounds: list[LinearBound], fields: tuple[str, ...]) -> None:
    """Only their places: the values are set each tick, so that limits can change while driving."""
    if bounds:
        setattr(ocp.constraints, f"idxb{kind}", np.array([fields.index(bound.name) for bound in bounds]))
        setattr(ocp.constraints, f"lb{kind}", -np.ones(len(bounds)))
        setattr(ocp.constraints, f"ub{kind}", np.ones(len(bounds)))


def _add_cost(ocp: AcadosOcp, suffix: str, residuals: ca.SX) -> None:
    setattr(ocp.model, "cost_y_expr" + suffix, residuals)
    setattr(ocp.cost, "cost_type" + suffix, "NONLINEAR_LS")
    setattr(ocp.cost, "W" + suffix, _WEIGHT_SCALE * np.eye(residuals.numel()))
    setattr(ocp.cost, "yref" + suffix, np.zeros(residuals.numel()))


def describe(variant: SolverVariant) -> AcadosOcp:
    state = symbol(VehicleState)
    rates = symbol(Input)
    stage = Stage.symbols()
    samples = ca.SX.sym("samples", BODY, variant.samples if variant.coupled else 0)
    ocp = AcadosOcp()
    ocp.model.name = "snmpc"
    ocp.model.x = stack(state, ca.vec(samples))
    ocp.model.u = stack(rates)
    ocp.model.p = stage.vector
    ocp.model.disc_dyn_expr = ocp.model.x  # replaced by `dynamics.py`, whose Jacobian is far cheaper
    ocp.parameter_values = np.ones(stage.vector.numel())
    ocp.constraints.x0 = np.zeros(ocp.model.x.numel())

    errors = _tracking_errors(state, stage)
    jerk_weight = stage.target.pace_priority * stage.settings.jerk
    effort = ca.sqrt(stack(jerk_weight, stage.target.steering_rate_weight)) * stack(rates)
    _add_cost(ocp, "", stack(errors, effort))
    _add_cost(ocp, "_e", errors)

    backoffs = ca.vertsplit(stage.backoffs)
    if variant.coupled:
        beyond = ca.vertsplit(only_if(negated(stage.uncertain), stage.backoffs))
        inside = [only_if(stage.uncertain, backoff(each, variant.expansion, samples, state, stage)) for each in CHANCE]
        backoffs = [one + other for one, other in zip(inside, beyond, strict=True)]
    _add_nonlinear(ocp, "", [each for each in NONLINEAR if each.path], state, stage, backoffs)
    _add_nonlinear(ocp, "_e", [each for each in NONLINEAR if each.terminal], state, stage, backoffs)
    _add_bounds(ocp, "u", INPUT_BOUNDS, Input._fields)
    _add_bounds(ocp, "x", PATH_BOUNDS, VehicleState._fields)
    _add_bounds(ocp, "x_e", TERMINAL_BOUNDS, VehicleState._fields)

    ocp.dims.N = variant.nodes
    options = ocp.solver_options
    options.tf = _NOMINAL_STEP_S * variant.nodes
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"  # one QP a tick: the plan converges as the car drives
    options.hessian_approx = "GAUSS_NEWTON"
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = math.ceil(variant.nodes / _NODES_PER_BLOCK)
    options.hpipm_mode = "SPEED"  # no iterative refinement: the QP is small and well scaled
    options.qp_solver_iter_max = _MOST_QP_ITERATIONS
    options.qp_tol = _QP_TOLERANCE
    return ocp
