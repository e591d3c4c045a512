"""A short drive for the film: a raceline that grazes its walls, a box beside it, and an unsure localiser."""

import numpy as np
from scipy.spatial import KDTree

from snmpc_controller.controller.parameters.files import load_parameters
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.tools.reports.film import FRAME_S, Frame
from snmpc_controller.tools.simulation.loop import DirectDriver, Scenario, Tick, simulate
from snmpc_controller.tools.simulation.sensors import noise_of

_CELL_M = 0.04
_HALF_WIDTH_M = 0.85
_CUTS_BY = 0.62  # the share of the track's weave that the line leaves out, which takes it close to each apex
_BOX = 16.6 + 0.0j  # its middle
_BOX_M = 0.35
_SPEED_MPS = 3.5
_SIGMAS = (0.06, 0.06, 0.01, 0.05, 0.05, 0.02)  # of a particle filter in a hall with few features
_FILMED_S = (1.0, 8.0)


def scenario() -> Scenario:
    x = np.arange(0.0, 45, 0.02)
    middle_m = 1.15 * np.sin(x / 1.9) * np.clip(x / 6, 0, 1)
    corner = complex(-2, -4)
    rows, columns = np.indices((round(8 / _CELL_M), round(50 / _CELL_M)))
    cells = corner + _CELL_M * (columns + 0.5 + 1j * (rows + 0.5))
    from_the_middle_m, _ = KDTree(np.column_stack([x, middle_m])).query(np.dstack([cells.real, cells.imag]))
    from_the_box_m = np.maximum(np.abs((cells - _BOX).real), np.abs((cells - _BOX).imag))
    is_taken = (from_the_middle_m > _HALF_WIDTH_M) | (from_the_box_m < _BOX_M / 2)
    walls = OccupancyMap(np.where(is_taken, 100, 0).astype(np.int8), _CELL_M, (corner.real, corner.imag, 0.0))
    line = Reference(x[::10], (1 - _CUTS_BY) * middle_m[::10], np.full(len(x[::10]), _SPEED_MPS))
    return Scenario(load_parameters("f1tenth"), line, noise_of(_SIGMAS), longest_s=_FILMED_S[1], occupancy=walls)


def frames(scenario: Scenario) -> list[Frame]:
    driver = DirectDriver(scenario)
    behind_m = scenario.parameters.vehicle.pose_behind_m
    found: list[Frame] = []

    def watch(tick: Tick) -> None:
        is_due = tick.measurement.time >= _FILMED_S[0] + FRAME_S * len(found) - 1e-6
        if is_due and (prediction := driver.controller.prediction):
            facing = np.exp(1j * tick.state.yaw)
            found.append(Frame(complex(tick.state.x, tick.state.y) - behind_m * facing, facing, prediction))

    simulate(scenario, driver, watch=watch)
    return found
