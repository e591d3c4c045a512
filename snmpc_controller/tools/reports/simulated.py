"""What only a simulation knows of a drive: the truth."""

import math

import numpy as np

from snmpc_controller.controller.estimation.filter.prior import stated_values
from snmpc_controller.tools.reports import plots
from snmpc_controller.tools.reports.drive_page import drive_report
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.report import Report, Sentence
from snmpc_controller.tools.simulation.judge import Drive, Row
from snmpc_controller.tools.simulation.loop import Scenario, Tick

_UNKNOWN = Row._make([math.nan] * len(Row._fields))


def ending(drive: Drive) -> Sentence:
    how = f"The drive was not completed ({drive.outcome})" if drive.outcome else "The drive was completed"
    return Sentence(not drive.outcome, f"{how}: {drive.distance_m:.0f} m in {np.max(drive.log.time_s):.1f} s.")


class SimulationLog:
    def __init__(self, log: Logbook, scenario: Scenario) -> None:
        self.logbook = log
        self._scenario = scenario
        self._car = (
            {f"true_{name}": value for name, value in stated_values(scenario.car).items()} if scenario.car else {}
        )

    def add(self, tick: Tick) -> None:
        truth = tick.truth or _UNKNOWN
        state = tick.state
        behind_m = (self._scenario.car or self._scenario.parameters).vehicle.pose_behind_m
        more = {
            "true_x_m": state.x - behind_m * math.cos(state.yaw),
            "true_y_m": state.y - behind_m * math.sin(state.yaw),
            "true_yaw_rad": state.yaw,
            "true_v_lon_mps": state.v_lon,
            "true_v_lat_mps": state.v_lat - behind_m * state.yaw_rate,
            "true_yaw_rate_radps": state.yaw_rate,
            "true_lateral_error_m": truth.lateral_error_m,
            "true_speed_error_mps": truth.speed_mps - truth.wanted_mps,
            "true_acceleration_mps2": tick.acceleration_mps2,
            "true_constraint_margin": 1 - truth.ellipse,
            "true_lateral_mps2": truth.lateral_mps2,
            "true_friction": tick.friction,
            "true_gap_m": tick.gap_m,
            **self._car,
        }
        self.logbook.add(tick.measurement.time, tick.status, tick.measurement, (tick.command, tick.applied), more)

    def report(self, drive: Drive) -> Report:
        self.logbook.flush()
        report = drive_report("Simulation", self.logbook, [ending(drive)], (drive.reference.x, drive.reference.y))
        if self._car:
            report.text("The dotted lines among the estimates are the true values of this random car.")
        report.heading("Overview")
        report.figure(plots.drive_figure(drive, self._scenario.parameters), plots.DRIVE_FIGURE)
        return report
