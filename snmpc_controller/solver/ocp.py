"""The optimal control problem, for acados. With no back-off and no shift it is nominal NMPC."""

import math
from typing import Any

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp

from ..native.variant import SolverVariant
from ..uncertainty.chaos import Expansion
from ..vehicle import model
from ..vehicle.constraints import BOUNDS, NONLINEAR, Bound, Nonlinear
from ..vehicle.layout import BODY, Input, VehicleState
from ..vehicle.symbols import stack, symbol
from . import propagation
from .stage import CHANCE, Stage

# The authors' scaling: their slack penalties stand against a hundredth of the paper's weights.
_WEIGHT_SCALE = 0.01
_SLACK_LINEAR, _SLACK_QUADRATIC = 106.7, 9.9
_NO_LOWER_BOUND = -1e3

INPUT_BOUNDS = [bound for bound in BOUNDS if bound.name in Input._fields]
PATH_BOUNDS = [bound for bound in BOUNDS if bound.name in VehicleState._fields and bound.path]
TERMINAL_BOUNDS = [bound for bound in BOUNDS if bound.name in VehicleState._fields and bound.terminal]


def _tracking_errors(state: VehicleState, stage: Stage) -> ca.SX:
    target, weights, priority = stage.target, stage.settings, stage.target.pace_priority
    x, y = model.pose_point(state, stage.car)
    dx, dy = x - target.x, y - target.y
    return ca.vertcat(
        ca.sqrt(priority * target.along_weight) * (target.cos * dx + target.sin * dy - target.ahead_m),
        ca.sqrt(weights.across) * (target.cos * dy - target.sin * dx + target.lead_m * (state.yaw - target.yaw)),
        ca.sqrt(weights.yaw) * (state.yaw - target.yaw),
        ca.sqrt(priority * weights.speed) * (state.v_lon - target.v_lon),
    )


def sampled(constraint: Nonlinear, samples: ca.SX, state: VehicleState, stage: Stage) -> ca.SX:
    """A constraint's value at each sample."""
    return ca.horzcat(*(constraint.value(each, stage.context) for each in propagation.sample_states(samples, state)))


def backoff(constraint: Nonlinear, expansion: Expansion, samples: ca.SX, state: VehicleState, stage: Stage) -> ca.SX:
    bound = propagation.upper_bound(expansion, sampled(constraint, samples, state, stage), stage.settings.kappa)
    return bound - constraint.value(state, stage.context)


def _add_nonlinear(
    ocp: AcadosOcp, suffix: str, constraints: list[Nonlinear], state: VehicleState, stage: Stage, backoffs: list[Any]
) -> None:
    """Convex-over-nonlinear form (BGP): plain Gauss-Newton ignores the ellipse's curvature and chatters."""
    if not constraints:
        return
    inner, symbols, outer = [], [], []
    for constraint in constraints:
        squared, linear = constraint.terms(state, stage.context)
        own = ca.SX.sym("term", len(squared) + 1)
        inner += [*squared, linear + (backoffs[CHANCE.index(constraint)] if constraint.chance else 0)]
        symbols.append(own)
        outer.append(sum(own[i] ** 2 for i in range(len(squared))) + own[-1])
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


def _add_bounds(ocp: AcadosOcp, kind: str, bounds: list[Bound], fields: tuple[str, ...]) -> None:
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
    state, rates, stage = symbol(VehicleState), symbol(Input), Stage.symbols()
    samples = ca.SX.sym("samples", BODY, variant.samples if variant.coupled else 0)
    ocp = AcadosOcp()
    ocp.model.name = "snmpc"
    ocp.model.x, ocp.model.u, ocp.model.p = stack(state, ca.vec(samples)), stack(rates), stage.vector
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
        beyond = (1 - stage.uncertain) * stage.backoffs
        backoffs = [
            stage.uncertain * backoff(each, variant.expansion, samples, state, stage) + beyond[i]
            for i, each in enumerate(CHANCE)
        ]
    _add_nonlinear(ocp, "", [each for each in NONLINEAR if each.path], state, stage, backoffs)
    _add_nonlinear(ocp, "_e", [each for each in NONLINEAR if each.terminal], state, stage, backoffs)
    _add_bounds(ocp, "u", INPUT_BOUNDS, Input._fields)
    _add_bounds(ocp, "x", PATH_BOUNDS, VehicleState._fields)
    _add_bounds(ocp, "x_e", TERMINAL_BOUNDS, VehicleState._fields)

    ocp.dims.N = variant.nodes
    options = ocp.solver_options
    options.tf = 0.08 * variant.nodes  # scales the cost only; the shim sets the real step
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"  # one QP a tick: the plan converges as the car drives
    options.hessian_approx = "GAUSS_NEWTON"
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = math.ceil(variant.nodes / 6.5)  # measured fastest, for `coupled` too
    options.hpipm_mode = "SPEED"  # no iterative refinement: the QP is small and well scaled
    options.qp_solver_iter_max = 50
    options.qp_tol = 1e-4  # far below what one RTI step leaves unconverged
    return ocp
