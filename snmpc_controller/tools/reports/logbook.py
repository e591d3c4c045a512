"""Each tick of a simulated or replayed drive, as the columns of its CSV file and its page."""

import math
from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.types import (
    Command,
    Details,
    Measurement,
    State,
    Status,
    VehicleEstimate,
    flat_names,
    flat_numbers,
)
from snmpc_controller.tools.reports.events import Events
from snmpc_controller.tools.reports.lane_marks import LaneMarks
from snmpc_controller.tools.reports.timeline import Timeline

# Ticks
_CHUNK = 4000
_OVERLAP = 60
_ESTIMATES_EVERY_S = 0.099
_SLOPE_OVER_S = 0.5
_COMMAND = {
    "steering_angle": "steering_rad",
    "steering_rate": "steering_rate_radps",
    "acceleration": "acceleration_mps2",
    "jerk": "jerk_mps3",
    "speed": "speed_mps",
}
_MEASURED = {
    "x": "x_m",
    "y": "y_m",
    "yaw": "yaw_rad",
    "v_lon": "reported_speed_mps",
    "yaw_rate": "reported_yaw_rate_radps",
    "steering_angle": "reported_steering_rad",
    "acceleration": "reported_acceleration_mps2",
}
_STATUS = (
    *("lateral_error_m", "heading_error_rad", "speed_error_mps", "constraint_margin", "constraint_backoff"),
    *("solver_status", "odometry_age_s"),
)
_COLUMNS = (
    "time_s",
    *_MEASURED.values(),
    *(f"{source}_{name}" for source in ("commanded", "applied") for name in _COMMAND.values()),
    *_STATUS,
    *("sigma_w_v_lon_mps", "sigma_w_v_lat_mps", "sigma_w_yaw_rate_radps", "step_time_ms", "reference_speed_mps"),
    "behind_the_plan_m",
    *flat_names(VehicleEstimate),
    *flat_names(Details),
)
_command = attrgetter(*_COMMAND)
_measured = attrgetter(*_MEASURED)
_status = attrgetter(*_STATUS)


def command_columns(source: str, command: Command | None) -> dict[str, float]:
    return {f"{source}_{name}": getattr(command, field, math.nan) for field, name in _COMMAND.items()}


class Logbook:
    def __init__(self, timeline: Timeline, controller: NodeController) -> None:
        self.timeline = timeline
        self.events = Events()
        self.parameters = controller.parameters
        self.lane = LaneMarks(controller.parameters)
        self._controller = controller
        self._more = list[str]()
        self._rows: list[tuple[float | None, ...]] = []
        self._texts: list[tuple[str, str, str, str]] = []
        self._written = 0
        self._estimated_s = -math.inf
        self._estimates = [math.nan]

    def add(
        self,
        time_s: float,
        status: Status,
        measurement: Measurement | None,
        commands: tuple[Command | None, Command | None],
        more: Mapping[str, float],
    ) -> None:
        """`commands` are ours and the applied one. `more` has the same names each time."""
        self.events.add(time_s, status)
        self.events.add_bound(time_s, self._controller.bound)
        if abs(time_s - self._estimated_s) > _ESTIMATES_EVERY_S:
            controller = self._controller
            self._estimated_s = time_s
            self._more = list(more)
            numbers = (*flat_numbers(controller.vehicle_estimate), *flat_numbers(controller.details))
            self._estimates = [each if math.isfinite(each) else math.nan for each in numbers]
            if measurement and controller.corridor:
                self.lane.add(measurement, controller.corridor)
                self.lane.occupancy = controller.occupancy or self.lane.occupancy
        wanted = (self._controller.wanted_mps, self._controller.behind_m)
        own = (*_status(status), *status.sigma_w, 1e3 * status.step_time_s, *wanted)
        self._rows.append(
            (
                time_s,
                *(_measured(measurement) if measurement else [None] * len(_MEASURED)),
                *(value for each in commands for value in (_command(each) if each else [None] * len(_COMMAND))),
                *([None] * len(own) if status.state is State.WAITING else own),
                *self._estimates,
                *more.values(),
            )
        )
        self._texts.append((status.state.name, status.cause, status.warning, self._controller.bound))
        if len(self._rows) >= _CHUNK:
            self.flush(_OVERLAP)

    def flush(self, held_back: int = 0) -> None:
        """Without a measured acceleration, the speed's slope stands in. It needs some ticks to either side."""
        if not self._rows:
            return
        columns = dict(zip((*_COLUMNS, *self._more), np.array(self._rows, dtype=float).T, strict=True))
        time_s, speed_mps, felt_mps2 = (
            columns[name] for name in ("time_s", "reported_speed_mps", _MEASURED["acceleration"])
        )
        if (known := np.isfinite(speed_mps)).any():
            earlier_s, later_s = (
                np.clip(time_s + side * _SLOPE_OVER_S / 2, *time_s[known][[0, -1]]) for side in (-1, 1)
            )
            gained_mps = np.subtract(
                *(np.interp(at_s, time_s[known], speed_mps[known]) for at_s in (later_s, earlier_s))
            )
            slope_mps2 = gained_mps / np.maximum(later_s - earlier_s, _SLOPE_OVER_S / 2)
            np.copyto(felt_mps2, slope_mps2, where=known & np.isnan(felt_mps2))
        columns["reported_lateral_mps2"] = speed_mps * columns["reported_yaw_rate_radps"]
        columns["edge_backoff_m"][np.isnan(columns["room_left_m"]) & np.isnan(columns["room_right_m"])] = np.nan
        new = slice(self._written, len(self._rows) - held_back)
        texts = dict(zip(("state", "cause", "warning", "speed_bound"), zip(*self._texts, strict=True), strict=True))
        self.timeline.extend({n: each[new] for n, each in columns.items()}, {n: each[new] for n, each in texts.items()})
        del self._rows[: len(self._rows) - 2 * held_back], self._texts[: len(self._texts) - 2 * held_back]
        self._written = held_back
