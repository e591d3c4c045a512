"""The car model, from rest to top speed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snmpc_controller import Command, Parameters
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.layout import Car, Conditions, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import function, symbol
from snmpc_controller.tools.simulation.plant import Plant

pytestmark = pytest.mark.quick

STATE, RATES, CAR = symbol(VehicleState), symbol(Input), Car.of(Parameters())
STEP = function("step", [STATE, RATES], [model.step(STATE, RATES, CAR, Conditions(), 0.08)])
JACOBIAN = function("jacobian", [STATE, RATES], [model.step_jacobian(STATE, RATES, CAR, Conditions(), 0.08)])


def test_the_compiled_model_reproduces_the_authors_steps(shared_data):
    rows = np.loadtxt(shared_data / "model_steps.csv", delimiter=",", skiprows=1)
    assert len(rows) == 540
    for row in rows:
        plant = Plant(Parameters(), VehicleState(*row[:8], *row[6:8]))
        plant.receive(Command(0.0, row[8], row[7], row[6], row[3]))
        assert plant.advance(0.02)[:7] == pytest.approx(row[9:], abs=1e-7)


@given(st.floats(0, 37.5))
def test_one_step_of_the_solver_is_stable_at_every_speed(speed):
    lateral = np.array(JACOBIAN([0, 0, 0, speed, *[0] * 6], [0, 0]))[4:6, 6:8]
    assert np.abs(np.linalg.eigvals(lateral)).max() <= 1


@given(st.floats(0.5, 37.5), st.floats(-0.03, 0.03), st.floats(-3, 2.5))
def test_the_chained_jacobian_matches_finite_differences(speed, angle, acceleration):
    """On the lateral rows. The drag of cornering is left out of the others on purpose."""
    point = np.array([0.5, 0.01, 1, 2, 0.3, speed, 0, speed * angle / 3.2, angle, acceleration, angle, acceleration])
    steps = 1e-6 * np.eye(len(point))
    after, before = (np.array(STEP(each[2:], each[:2])) for each in (point[:, None] + steps, point[:, None] - steps))
    lateral = [2, 4, 5, 6, 8]
    expected = (after - before)[lateral] / 2e-6
    assert np.array(JACOBIAN(point[2:], point[:2]))[lateral] == pytest.approx(expected, abs=0.01, rel=0.01)


def test_brakes_stop_the_car_and_do_not_reverse_it():
    plant = Plant(Parameters(), VehicleState(0, 0, 0, 2.0, 0, 0, 0, -3.0, 0, -3.0))
    assert plant.advance(3.0).v_lon == 0
    assert plant.state.x == pytest.approx(2.0**2 / (2 * (3 + 0.009 * 9.81)), abs=0.005)
