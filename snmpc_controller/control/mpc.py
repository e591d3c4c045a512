"""Run the solver once a tick: warm, cold, or falling back on the last good plan."""

import math
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..solver.compiled import CompiledSolver, Tables
from ..solver.layout import Guidance, Report, Request, Setup
from ..vehicle.layout import GRAVITY_MPS2, Car, Input, VehicleState

_COLD_ITERATIONS = 2
_LARGEST_GRIP_BACKOFF = 0.4  # leaves the solver more than the speed profile plans with
_MARGIN_SPENT_WHEELBASES = (0.1, 0.25)  # off the line by this much, from none of the back-off to all of it
_SLIP_STEP = 0.4  # of the slip at which linear tyres would give 1 g; tuned on hard stops in bends and on racelines
_BEYOND_ANY_CAR = 2.0  # times the grip; a yaw rate overshoots by less in any swerve
_SLIDES_AT_REST_MPS = 3.0  # a plan that sets off at full lock moves sideways by less
_V_LON, _V_LAT, _YAW_RATE = map(VehicleState._fields.index, ("v_lon", "v_lat", "yaw_rate"))
ABSURD_PLAN = 10  # a status beyond those of acados
NOT_SOLVED = Report(0, 0, 0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Problem(NamedTuple):
    """One tick's problem, apart from the reference."""

    setup: Setup
    start: VehicleState
    covariance: np.ndarray  # the source of σ_w
    grip_sigma: float  # of the acceleration limits, as a share
    emergency_mps2: float  # the ellipse reaches at least this far, for the brakes and sideways
    braking_mps2: float = 0.0  # above 0 in a controlled stop


class Mpc:
    """The solver, its warm start, and the count of its failures."""

    def __init__(self, parameters: Parameters) -> None:
        self.solver = CompiledSolver(parameters)
        self.failures = 0  # in a row
        self.report = NOT_SOLVED
        self._warm, self._uph_nodes = False, 0
        self._good_inputs = np.zeros_like(self.solver.inputs)  # of the last plan that could be driven
        self._good_age_s = 0.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        chaos, solver = parameters.uncertainty, parameters.solver
        self._parameters, self._step_s = parameters, solver.step_s
        self._grip_mps2 = max(Car.of(parameters).friction() * GRAVITY_MPS2, *parameters.limits.envelope.lateral_mps2)
        nodes = solver.nodes if chaos.automatic_horizon else round(chaos.horizon_s / solver.step_s)
        self._request = (
            0 if chaos.propagation == "none" else nodes,
            chaos.automatic_max_backoff if chaos.automatic_horizon else math.inf,
            solver.max_iterations,
        )

    def _margin_kept(self, tracking: Tracking) -> float:
        """The share of σ_w to back off by.

        Past the UPH the plan counts on the whole limit, so it can enter a long bend too fast for the
        back-off and run wide. The margin is there to be spent before that happens.
        """
        if self._parameters.uncertainty.source != "filtered":
            return 1.0
        begin, end = _MARGIN_SPENT_WHEELBASES
        off = abs(tracking.off_the_aim_m) / self._parameters.vehicle.wheelbase_m
        return min(max((end - off) / (end - begin), 0.0), 1.0)

    @property
    def planned(self) -> bool:
        """Whether the solver's plan is one that it has solved in this tick."""
        return self._warm

    def propagated(self) -> np.ndarray:
        """The position's covariance at each node of the UPH."""
        return self.solver.position_covariances[: self._uph_nodes + 1]

    def start_cold(self) -> None:
        self._warm = False

    def rest(self, at: VehicleState) -> None:
        """Standing needs no solver."""
        self.solver.plan[:], self.solver.inputs[:] = at, 0.0
        self._good_inputs[:] = 0.0
        self.report, self.failures, self._warm = NOT_SOLVED, 0, False

    def plan(self, problem: Problem, tracking: Tracking, tick_s: float) -> Input:
        solver, warm, merge, wanted = self.solver, self._warm, tracking.merge, tracking.wanted
        setup, start = problem.setup, problem.start
        guidance = Guidance(
            s_m=tracking.ahead.s_m,
            profile_time_s=wanted.time_s,
            stop_time_s=wanted.stop_time_s,
            speed_mps=setup.conditions.direction * start.v_lon,
            braking_mps2=problem.braking_mps2,
            merge_offset_m=merge.offset_m,
            merge_slope=merge.slope,
            merge_length_m=merge.length_m,
        )
        if not warm:
            self._guess_along_path(start, guidance, tracking)
        solver.covariance[:] = self._margin_kept(tracking) ** 2 * problem.covariance
        # The ellipse is a square, so a share of its size counts twice.
        grip_backoff = min(2 * setup.settings.kappa * problem.grip_sigma, _LARGEST_GRIP_BACKOFF)
        request = Request(
            warm * tick_s / self._step_s,
            1 if warm else _COLD_ITERATIONS,
            *self._request,
            grip_backoff,
            problem.emergency_mps2,
            _SLIP_STEP * setup.conditions.grip / setup.car.stiffnesses_per_rad()[1],
            setup.car.rear_axle_m,
        )
        tables = Tables(tracking.leg.table, wanted.schedule, tracking.corridor.table if tracking.corridor else None)
        self.report = solver.solve(setup, start, guidance, request, tables)
        if not self.report.status and not self._is_drivable(problem):
            self.report = self.report._replace(status=ABSURD_PLAN)
        self._warm = not self.report.status
        if self._warm:
            self.failures = 0
            self._uph_nodes = int(self.report.uph_nodes)
            self._good_inputs[:] = solver.inputs
            self._good_age_s = 0.0
        else:
            self.failures += 1
            self._good_age_s += tick_s
        node = min(int(self._good_age_s / self._step_s), len(self._good_inputs) - 1)
        return Input._make(self._good_inputs[node].tolist())

    def _is_drivable(self, problem: Problem) -> bool:
        """Whether the plan's turning and sliding are those of a car. A diverged iteration may report success."""
        plan, start = self.solver.plan, problem.start
        lateral_mps2 = np.abs(plan[:, _V_LON] * plan[:, _YAW_RATE]).max()
        sliding_mps = np.abs(plan[:, _V_LAT]).max()
        most_mps2 = _BEYOND_ANY_CAR * max(self._grip_mps2, abs(start.v_lon * start.yaw_rate))
        return bool(lateral_mps2 < most_mps2 and sliding_mps < abs(start.v_lon) + _SLIDES_AT_REST_MPS)

    def _guess_along_path(self, start: VehicleState, guidance: Guidance, tracking: Tracking) -> None:
        """On the path, at speeds that move gently towards the profile's: steering does nothing at rest."""
        car, envelope, plan = self._parameters.vehicle, self._parameters.limits.envelope, self.solver.plan
        times_s, speed_mps = self._step_s * np.arange(len(plan)), max(guidance.speed_mps, 0.0)
        profile_s = guidance.profile_time_s + times_s
        leg, wanted_mps = tracking.leg, tracking.wanted.schedule.at(profile_s)
        wanted_mps *= (profile_s < guidance.stop_time_s) & (guidance.braking_mps2 == 0)
        reach_mps = times_s * min(envelope.drive_mps2) / 2
        speeds_mps = np.clip(wanted_mps, speed_mps - reach_mps, speed_mps + reach_mps)
        s_m = guidance.s_m + self._step_s * (np.cumsum(speeds_mps) - speeds_mps)

        yaw = np.unwrap(leg.path.headings(s_m) + (math.pi if leg.direction < 0 else 0.0))
        yaw += math.tau * round((start.yaw - yaw[0]) / math.tau)
        most = min(envelope.lateral_mps2) / np.maximum(speeds_mps**2, 1e-3)
        bend = leg.direction * np.clip(leg.path.curvatures(s_m), -most, most)
        angle, v_lon = np.arctan(car.wheelbase_m * bend), leg.direction * speeds_mps
        x, y = leg.path.points(s_m).T + car.pose_behind_m * np.array([np.cos(yaw), np.sin(yaw)])
        guess = VehicleState(x, y, yaw, v_lon, 0.0, v_lon * bend, angle, 0.0, angle, 0.0)
        for column, values in zip(plan.T, guess, strict=True):
            column[:] = values
        self.solver.inputs[:] = 0.0
        self.solver.reset()
