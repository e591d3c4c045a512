"""The polynomial chaos expansion, against closed forms and against Monte Carlo through the car model."""

import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snmpc_controller import Parameters, load_parameters
from snmpc_controller.controller.solver import propagation
from snmpc_controller.controller.uncertainty.chaos import Expansion, hammersley, kappa
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.layout import BODY, Car, Conditions, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import function, symbol

pytestmark = pytest.mark.quick


def moments(expansion, values):
    values = ca.DM(np.atleast_2d(values))
    return np.array(propagation.mean(expansion, values)).ravel(), np.array(propagation.covariance(expansion, values))


def test_hammersley_points_are_the_radical_inverses():
    assert hammersley(4, 3) == pytest.approx(
        np.array([[1 / 8, 1 / 2, 1 / 3], [3 / 8, 1 / 4, 2 / 3], [5 / 8, 3 / 4, 1 / 9], [7 / 8, 1 / 8, 4 / 9]])
    )


@pytest.mark.parametrize(("samples", "condition"), [(10, 59), (20, 4.4)])
def test_the_regression_has_the_known_condition(samples, condition):
    assert Expansion.of("hermite", 3, 2, samples).condition == pytest.approx(condition, rel=0.02)


@given(
    basis=st.sampled_from(["hermite", "legendre"]),
    dimensions=st.integers(1, 4),
    degree=st.integers(1, 3),
    seed=st.integers(0, 1000),
)
def test_moments_are_exact_on_polynomials(basis, dimensions, degree, seed):
    """Gauss quadrature is exact for them too, and shares nothing with the regression."""
    directions = np.random.default_rng(seed).normal(size=(3, dimensions))

    def polynomial(points):
        return ((1 + points @ directions.T) ** degree).sum(axis=1)

    if basis == "hermite":
        nodes, weights = np.polynomial.hermite_e.hermegauss(degree + 1)
    else:
        nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
        nodes = math.sqrt(3) * nodes
    grid = np.indices([degree + 1] * dimensions).reshape(dimensions, -1).T
    values, shares = polynomial(nodes[grid]), (weights / weights.sum())[grid].prod(axis=1)

    expansion = Expansion.of(basis, dimensions, degree, 2 * math.comb(dimensions + degree, degree))
    mean, variance = moments(expansion, polynomial(expansion.points))
    assert mean == pytest.approx(shares @ values, rel=1e-8, abs=1e-8)
    assert variance == pytest.approx(shares @ (values - shares @ values) ** 2, rel=1e-8)


def through_the_car(bodies):
    """v_lat, yaw rate, y and the squared lateral acceleration after the default UPH, in a fast bend."""
    state, car = symbol(VehicleState), Car.of(Parameters())
    after = state
    for _ in range(5):
        after = model.step(after, Input(0.5, 0.02), car, Conditions(), 0.08)
    results = [after.v_lat, after.yaw_rate, after.y, (after.v_lon * after.yaw_rate) ** 2]
    states = np.vstack([bodies, np.tile([[0.05], [1.0], [0.05], [1.0]], bodies.shape[1])])
    return np.array(function("uph", [state], [results])(states))


@pytest.mark.parametrize("basis", ["hermite", "legendre"])
@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_moments_agree_with_monte_carlo_through_the_car_model(basis, correlation):
    chaos, random = Parameters().uncertainty, np.random.default_rng(0)
    body, sigmas = np.array([0, 0, 0, 20.0, -0.1, 0.25]), np.array([0, 0, 0, 0.8, 0.8, 0.1])
    covariance = np.diag(sigmas**2)
    covariance[4, 5] = covariance[5, 4] = correlation * sigmas[4] * sigmas[5]
    draws = random.normal(size=(3, 50_000)) if basis == "hermite" else random.uniform(-1, 1, (3, 50_000)) * 3**0.5
    truth = through_the_car(body[:, None] + np.eye(BODY)[:, 3:] @ np.linalg.cholesky(covariance[3:, 3:]) @ draws)

    expansion = Expansion.of(basis, 3, chaos.degree, chaos.samples)
    spread = ca.evalf(propagation.spread(chaos.states, ca.SX(covariance)))
    mean, variance = moments(expansion, through_the_car(np.array(propagation.initial_samples(expansion, body, spread))))
    assert np.abs((mean - truth.mean(axis=1)) / truth.std(axis=1)).max() < 0.05
    assert np.sqrt(np.diag(variance)) == pytest.approx(truth.std(axis=1), rel=0.07)


def test_kappa_follows_cantelli_or_the_gaussian_quantile():
    assert (kappa(0.8, "cantelli"), kappa(0.1, "cantelli"), kappa(0.025, "gaussian")) == pytest.approx(
        (0.5, 3.0, 1.959964)
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"samples": 9}, "9 samples are too few for the 10 terms"),
        ({"degree": 6, "samples": 84}, "ill-conditioned"),
        ({"bound": "gaussian", "risk": 0.8}, "would let noise loosen the limit"),
        ({"states": ["yaw", "yaw"]}, "twice"),
        ({"horizon_s": 3.2}, "longer than the prediction horizon of 3.04 s"),
    ],
)
def test_an_unsound_expansion_is_refused(overrides, cause):
    with pytest.raises(ValueError, match=cause):
        load_parameters(overrides={f"uncertainty.{name}": value for name, value in overrides.items()})
