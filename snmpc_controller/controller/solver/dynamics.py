"""The discrete dynamics and their Jacobian, under the names and in the form that acados calls."""

import casadi as ca
import numpy as np

from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.controller.solver import propagation
from snmpc_controller.controller.solver.stage import Stage
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.layout import BODY, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import function, stack, symbol

_STATES = len(VehicleState._fields)
_INPUTS = len(Input._fields)


def linearisation(stage: Stage, name: str, parameters: ca.SX) -> ca.Function:
    """The nominal step and its transposed Jacobian, by the state, the input and those `parameters` of the stage."""
    state = symbol(VehicleState)
    rates = symbol(Input)
    jacobian = model.step_jacobian(state, rates, stage.car, stage.conditions, stage.settings.step_s)
    return function(name, [state, rates, parameters], [stage.step(state, rates), jacobian.T])


def functions(variant: SolverVariant) -> list[ca.Function]:
    """Unless it is `coupled`, acados takes only their shapes: `solver.c` works out all nodes at once."""
    stage = Stage.symbols()
    name = "snmpc_dyn_disc_phi_fun"
    if variant.coupled:
        nominal = linearisation(stage, f"{name}_jac", stage.vector)
        linearised = _with_samples(variant, nominal, function("propagating", [stage.vector], [stage.propagating]))
    else:
        shapes = [ca.SX(_STATES, 1), ca.SX(_INPUTS + _STATES, _STATES)]
        linearised = function(f"{name}_jac", [symbol(VehicleState), symbol(Input), stage.vector], shapes)
    symbols = linearised.mx_in()
    stepped, _ = linearised(*symbols)
    return [linearised, ca.Function(name, symbols, [stepped])]


def _with_samples(variant: SolverVariant, linearised: ca.Function, propagating: ca.Function) -> ca.Function:
    """Problem 2: inside the UPH the samples move and give the mean; after it only the mean moves.

    The Jacobian is put together from each sample's own, and samples past the UPH cost nothing.
    """
    count = variant.samples
    sample_states = BODY * count
    x = ca.MX.sym("x", _STATES + sample_states)  # the mean, and then the body of each sample
    u = ca.MX.sym("u", _INPUTS)
    p = ca.MX.sym("p", linearised.numel_in(2))

    # Beyond the UPH the mean takes the nominal step, and the samples are zero.
    mean_after, mean_transposed = linearised(x[:_STATES], u, p)
    mean_jacobian = ca.horzcat(mean_transposed.T, ca.MX(_STATES, sample_states))
    beyond_after = stack(mean_after, ca.MX(sample_states, 1))
    beyond_jacobian = stack(mean_jacobian, ca.MX(sample_states, _INPUTS + x.numel()))
    beyond = function("beyond", [x, u, p], [beyond_after, beyond_jacobian.T])

    # Inside it each sample steps, with the mean's actuators. It depends on those, the inputs and its own body.
    states = stack(ca.reshape(x[_STATES:], BODY, count), ca.repmat(x[BODY:_STATES], 1, count))
    after, transposed = linearised.map(count)(states, u, p)
    bodies = after[:BODY, :]
    jacobians = [each.T[:BODY, :] for each in ca.horzsplit(transposed, _STATES)]
    own_body = slice(_INPUTS, _INPUTS + BODY)
    by_shared = [ca.horzcat(each[:, :_INPUTS], ca.MX(BODY, BODY), each[:, own_body.stop :]) for each in jacobians]
    samples_jacobian = ca.horzcat(stack(by_shared), ca.diagcat(*(each[:, own_body] for each in jacobians)))
    averaging = ca.sparsify(ca.DM(np.kron(variant.expansion.regression[0], np.eye(BODY))))
    inside_after = stack(propagation.mean(variant.expansion, bodies), mean_after[BODY:], ca.vec(bodies))
    inside_jacobian = stack(averaging @ samples_jacobian, mean_jacobian[BODY:, :], samples_jacobian)
    inside = function("inside", [x, u, p], [inside_after, inside_jacobian.T])

    either = ca.Function.if_else("either", inside, beyond)
    return ca.Function(linearised.name(), [x, u, p], either(propagating(p), x, u, p))
