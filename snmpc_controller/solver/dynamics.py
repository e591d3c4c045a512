"""The discrete dynamics and their Jacobian, under the names and in the form that acados calls."""

import casadi as ca
import numpy as np

from ..native.variant import SolverVariant
from ..vehicle import model
from ..vehicle.layout import BODY, Input, VehicleState
from ..vehicle.symbols import function, stack, symbol
from . import propagation
from .stage import Stage

_STATES, _INPUTS = len(VehicleState._fields), len(Input._fields)


def linearisation(stage: Stage, name: str, parameters: ca.SX) -> ca.Function:
    """The nominal step and its transposed Jacobian, by the state, the input and those `parameters` of the stage."""
    state, rates = symbol(VehicleState), symbol(Input)
    jacobian = model.step_jacobian(state, rates, stage.car, stage.conditions, stage.settings.step_s)
    return function(name, [state, rates, parameters], [stage.step(state, rates), jacobian.T])


def functions(variant: SolverVariant) -> list[ca.Function]:
    """Unless it is `coupled`, acados takes only their shapes: `solver.c` works out all nodes at once."""
    stage, name = Stage.symbols(), "snmpc_dyn_disc_phi_fun"
    if variant.coupled:
        nominal = linearisation(stage, f"{name}_jac", stage.vector)
        linearised = _with_samples(variant, nominal, function("propagating", [stage.vector], [stage.propagating]))
    else:
        shapes = [ca.SX(_STATES, 1), ca.SX(_INPUTS + _STATES, _STATES)]
        linearised = function(f"{name}_jac", [symbol(VehicleState), symbol(Input), stage.vector], shapes)
    symbols = linearised.mx_in()
    return [linearised, ca.Function(name, symbols, [linearised(*symbols)[0]])]


def _with_samples(variant: SolverVariant, linearised: ca.Function, propagating: ca.Function) -> ca.Function:
    """Problem 2: inside the UPH the samples move and give the mean; after it only the mean moves.

    The Jacobian is put together from each sample's own, and samples past the UPH cost nothing.
    """
    count = variant.samples
    size = _STATES + BODY * count
    x, u, p = ca.MX.sym("x", size), ca.MX.sym("u", _INPUTS), ca.MX.sym("p", linearised.numel_in(2))
    mean_after, mean_transposed = linearised(x[:_STATES], u, p)
    mean_jacobian = ca.horzcat(mean_transposed.T, ca.MX(_STATES, BODY * count))
    beyond = [stack(mean_after, ca.MX(BODY * count, 1)), stack(mean_jacobian, ca.MX(BODY * count, _INPUTS + size)).T]

    states = stack(ca.reshape(x[_STATES:], BODY, count), ca.repmat(x[BODY:_STATES], 1, count))
    after, transposed = linearised.map(count)(states, u, p)
    blocks = [each.T[:BODY, :] for each in ca.horzsplit(transposed, _STATES)]
    body = slice(_INPUTS, _INPUTS + BODY)
    by_shared = [ca.horzcat(each[:, :_INPUTS], ca.MX(BODY, BODY), each[:, body.stop :]) for each in blocks]
    samples_jacobian = ca.horzcat(stack(by_shared), ca.diagcat(*(each[:, body] for each in blocks)))
    averaging = ca.sparsify(ca.DM(np.kron(variant.expansion.regression[0], np.eye(BODY))))
    inside = [
        stack(propagation.mean(variant.expansion, after[:BODY, :]), mean_after[BODY:], ca.vec(after[:BODY, :])),
        stack(averaging @ samples_jacobian, mean_jacobian[BODY:, :], samples_jacobian).T,
    ]
    either = ca.Function.if_else("either", function("inside", [x, u, p], inside), function("beyond", [x, u, p], beyond))
    return ca.Function(linearised.name(), [x, u, p], either(propagating(p), x, u, p))
