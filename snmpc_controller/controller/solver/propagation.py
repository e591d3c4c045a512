"""Samples around a state, and the PCE moments of what becomes of them. All symbolic."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from snmpc_controller.controller.uncertainty.chaos import Expansion
from snmpc_controller.controller.uncertainty.covariance import cholesky
from snmpc_controller.controller.vehicle.layout import BODY, VehicleState
from snmpc_controller.controller.vehicle.symbols import named, stack

_SMOOTHING = 1e-5  # keeps the derivative of √Var finite at zero


def mean(expansion: Expansion, values: Any) -> Any:
    """The expectation of each row of `values`, which has one column a sample."""
    return values @ ca.DM(expansion.regression[0])


def covariance(expansion: Expansion, values: Any) -> Any:
    """Of the rows: Σ c_k c_kᵀ over all terms of the expansion but the first."""
    coefficients = values @ ca.DM(expansion.regression[1:].T)
    return coefficients @ coefficients.T


def upper_bound(expansion: Expansion, values: Any, kappa: Any) -> Any:
    """E + κ√Var of each row."""
    variance = ca.diag(covariance(expansion, values))
    return mean(expansion, values) + kappa * (ca.sqrt(variance + _SMOOTHING**2) - _SMOOTHING)


def spread(uncertain: Sequence[str], body_covariance: ca.SX) -> ca.SX:
    """The matrix that turns unit disturbances into offsets of the body states, correlations included."""
    rows = [VehicleState._fields.index(name) for name in uncertain]
    root, _ = cholesky(body_covariance[rows, rows])
    return ca.DM(np.eye(BODY)[:, rows]) @ root


def initial_samples(expansion: Expansion, body: Any, spread_matrix: Any) -> Any:
    return ca.repmat(body, 1, len(expansion.points)) + spread_matrix @ ca.DM(expansion.points.T)


def sample_states(bodies: ca.SX, state: VehicleState) -> list[VehicleState]:
    """One for each column of `bodies`. The samples share the actuators' states."""
    return [named(VehicleState, stack(body, state[BODY:])) for body in ca.horzsplit(bodies)]
