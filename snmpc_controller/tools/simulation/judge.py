"""Measure a simulated drive against its reference, from the car's true state."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.reference.tracking.tracker import Tracker
from snmpc_controller.controller.types import State, Status
from snmpc_controller.controller.vehicle.estimate import Estimate, Motion
from snmpc_controller.controller.vehicle.layout import BODY, Car, Conditions, VehicleState
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal
from snmpc_controller.tools.simulation.traffic import TimedPlanner

_LOST_M = 30.0


class Row(NamedTuple):
    time_s: float
    x: float
    y: float
    lateral_error_m: float
    speed_mps: float
    wanted_mps: float
    acceleration_mps2: float
    lateral_mps2: float
    ellipse: float  # the paper's h: above 1 is over the limit
    steering_rad: float
    backoff: float
    solver_status: float
    solve_s: float
    step_s: float


class Drive(NamedTuple):
    reference: Reference
    log: Row  # each field is an array, with one value a tick
    outcome: str  # empty for a completed drive, or else why it ended
    distance_m: float
    smallest_gap_m: float = math.inf  # to a car ahead

    def figures(self) -> dict[str, float | bool | str]:
        log = self.log
        ticks_s = np.diff(log.time_s)
        speed_errors = np.subtract(log.speed_mps, log.wanted_mps)
        caught_up = int(np.argmax(speed_errors > -0.5))  # a standing start on a flying lap is no tracking error
        figures = {
            "distance_m": self.distance_m,
            "time_s": np.max(log.time_s),
            "top_speed_mps": np.max(log.speed_mps),
            "lateral_max_m": np.abs(log.lateral_error_m).max(),
            "lateral_rms_m": _rms(log.lateral_error_m),
            "speed_rms_mps": _rms(speed_errors[caught_up:]),
            "over_limit_percent": 100 * np.mean(np.greater(log.ellipse, 1)),
            "peak_ellipse": np.max(log.ellipse),
            "steering_rate_rms_radps": _rms(np.diff(log.steering_rad) / ticks_s),
            "jerk_rms_mps3": _rms(np.diff(log.acceleration_mps2) / ticks_s),
            "failed_solves": np.count_nonzero(log.solver_status),
            "step_mean_ms": 1e3 * np.mean(log.step_s),
            "step_p99_ms": 1e3 * np.percentile(log.step_s, 99),
        }
        if self.smallest_gap_m < math.inf:
            figures["smallest_gap_m"] = self.smallest_gap_m
        numbers = {name: float(value) for name, value in figures.items()}
        return {"completed": not self.outcome, **numbers, **({"cause": self.outcome} if self.outcome else {})}


def _rms(values: object) -> float:
    squares = np.square(np.asarray(values))
    return math.sqrt(squares.mean()) if squares.size else 0.0


class Judge:
    def __init__(self, reference: Reference, parameters: Parameters, laps: float = 1.0) -> None:
        self.tracker = Tracker(parameters)
        self._longitudinal = Longitudinal(parameters)
        self.tracker.set_reference(reference, 0.0)
        self._reference = reference
        self._parameters = parameters
        self._laps = laps
        self._rows: list[Row] = []
        self._time_s = self._moved_s = self.distance_m = 0.0
        self._first_s_m = math.nan
        self.s_m = 0.0
        self.length_m = float(reference.steps_m().sum()) * (laps if reference.closed else 1)
        self.outcome: str | None = None  # None while the drive goes on
        self.planner: TimedPlanner | None = None  # whose speeds then count, and not the track's
        self.gap_m = math.nan  # to its car ahead
        self._smallest_gap_m = math.inf

    @property
    def latest(self) -> Row | None:
        return self._rows[-1] if self._rows else None

    @property
    def on_lap_m(self) -> float:
        path = self.tracker.itinerary.legs[0].path
        return self.s_m % path.length_m if path.closed else self.s_m

    def start(self, flying: bool) -> VehicleState:
        """On the first point: at rest, or in the steady state of the reference there."""
        leg = self.tracker.itinerary.legs[0]
        vehicle = self._parameters.vehicle
        zero = np.zeros(1)
        (x, y) = leg.path.points(zero)[0]
        yaw = leg.path.headings(zero)[0] + (math.pi if leg.direction < 0 else 0.0)
        v_lon = flying * leg.direction * leg.speed_mps(0.0)
        bend = leg.direction * leg.path.curvatures(zero)[0] * bool(v_lon)
        offset = Conditions(steering_offset_rad=self._parameters.actuators.steering_offset_rad)
        angle = Car.of(self._parameters).steady_angle_rad(bend, v_lon, offset)
        x = x + vehicle.pose_behind_m * math.cos(yaw)
        y = y + vehicle.pose_behind_m * math.sin(yaw)
        return VehicleState._make(map(float, (x, y, yaw, v_lon, 0, v_lon * bend, angle, 0, angle, 0)))

    def observe(self, time_s: float, state: VehicleState, status: Status) -> None:
        truth = Estimate(*state[: BODY + 2])
        elapsed_s = time_s - self._time_s
        self._time_s = time_s
        speed_mps = abs(state.v_lon)
        tracking = self.tracker.locate(Motion(truth, truth), time_s, elapsed_s)
        leg = self.tracker.leg
        self.s_m = tracking.ahead.s_m
        self.distance_m += speed_mps * elapsed_s
        self._first_s_m = self.s_m if math.isnan(self._first_s_m) else self._first_s_m
        if speed_mps > 0.02:
            self._moved_s = time_s
        wanted_mps = speed_mps - tracking.speed_error_mps
        if self.planner:
            wanted_mps = self.planner.speed_mps
            self.gap_m = self.planner.gap_m(self.s_m)
            self._smallest_gap_m = min(self._smallest_gap_m, self.gap_m)
        if self._laps < math.inf:  # an endless drive keeps no log
            self._log(state, status, tracking.lateral_error_m, wanted_mps)

        arrived = speed_mps < 0.02 and leg.end_m - self.s_m < 2 * tracking.wanted.restart_m
        if status.state is State.STOPPED:
            self.outcome = f"controlled stop: {status.cause}"
        elif self.gap_m <= 0:
            self.outcome = "it hit the car ahead"
        elif abs(tracking.lateral_error_m) > _LOST_M:
            self.outcome = f"more than {_LOST_M:g} m off the path"
        elif leg.path.closed and self.s_m - self._first_s_m >= self._laps * leg.path.length_m:
            self.outcome = f"controlled stop: {status.cause}" if status.state is State.STOPPING else ""
        elif arrived and not leg.path.closed:
            if leg is self.tracker.itinerary.legs[-1]:
                self.outcome = ""
            self.tracker.finish_leg()
        elif time_s - self._moved_s > 10:
            self.outcome = f"standing still {self.s_m:.0f} m along the path"

    def drive(self) -> Drive:
        outcome = "interrupted" if self.outcome is None else self.outcome
        return Drive(self._reference, Row(*np.array(self._rows).T), outcome, self.distance_m, self._smallest_gap_m)

    def _log(self, state: VehicleState, status: Status, lateral_error_m: float, wanted_mps: float) -> None:
        speed_mps = abs(state.v_lon)
        lateral_mps2 = state.v_lon * state.yaw_rate
        limits = self._longitudinal.ellipse(speed_mps)
        longitudinal = state.acceleration / (limits.brake_mps2 if state.acceleration < 0 else limits.drive_mps2)
        ellipse = (longitudinal**2 + (lateral_mps2 / limits.lateral_mps2) ** 2) * (speed_mps > 0)
        self._rows.append(
            Row(
                *(
                    self._time_s,
                    state.x,
                    state.y,
                    lateral_error_m,
                    speed_mps,
                    wanted_mps,
                    state.acceleration,
                    lateral_mps2,
                ),
                *(ellipse, state.steering_angle, status.constraint_backoff, status.solver_status),
                *(status.solve_time_s, status.step_time_s),
            )
        )
