"""How well the expansion finds the σ after the UPH with a given number of samples, against Monte Carlo."""

from itertools import product

import casadi as ca
import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.uncertainty.chaos import Expansion
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.layout import Car, Conditions, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import function, symbol
from snmpc_controller.tools.simulation.sensors import NOISES

HEADER = ("Samples", "Largest error of a σ (%)", "Mean error (%)")
_COUNTS = (10, 12, 14, 20, 28)
_MONTE_CARLO = 20_000
_SPEEDS_MPS = (10.0, 20.0, 35.0)
_LATERAL_MPS2 = (0.0, 3.0, 5.5)
_UNCERTAIN = slice(3, 6)  # v_lon, v_lat and yaw rate


def sample_table(parameters: Parameters) -> list[tuple[int, float, float]]:
    """Under the paper's strong noise, in steady bends from a straight to the limit."""
    car = Car.of(parameters)
    chaos = parameters.uncertainty
    step_s = parameters.solver.step_s
    state = end = symbol(VehicleState)
    for _ in range(round(chaos.horizon_s / step_s)):
        end = model.step(end, Input(0.0, 0.0), car, Conditions(), step_s)
    moved = function("moved", [state], [end])
    sigmas = np.array(NOISES["strong"].sigmas[_UNCERTAIN])

    def after(start: np.ndarray, disturbances: np.ndarray) -> np.ndarray:
        states = np.tile(start, (len(disturbances), 1))
        states[:, _UNCERTAIN] += sigmas * disturbances
        return np.array(moved(ca.DM(states.T)))[_UNCERTAIN].T

    errors: dict[int, list[np.ndarray]] = {count: [] for count in _COUNTS}
    for speed_mps, lateral_mps2 in product(_SPEEDS_MPS, _LATERAL_MPS2):
        angle_rad = car.steady_angle_rad(lateral_mps2 / speed_mps**2, speed_mps, Conditions())
        start = np.array(VehicleState(0, 0, 0, speed_mps, 0, lateral_mps2 / speed_mps, angle_rad, 0, angle_rad, 0))
        truth = after(start, np.random.default_rng(0).standard_normal((_MONTE_CARLO, 3))).std(axis=0)
        for count, found in errors.items():
            expansion = Expansion.of("hermite", 3, chaos.degree, count)
            found.append(np.linalg.norm(expansion.regression[1:] @ after(start, expansion.points), axis=0) / truth - 1)
    return [(count, 100 * np.abs(each).max(), 100 * np.abs(each).mean()) for count, each in errors.items()]
