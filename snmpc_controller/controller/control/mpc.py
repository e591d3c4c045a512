"""Run the solver once a tick: warm, cold, or falling back on the last good plan."""

import math

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.control.first_guess import guess_along_path
from snmpc_controller.controller.control.play import Play
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.solver.compiled import CompiledSolver, Tables
from snmpc_controller.controller.solver.layout import Guidance, Report, Setup, SolveOptions
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car, Input, VehicleState

_COLD_ITERATIONS = 2  # from a guess; a third would not fit a tick
_LARGEST_GRIP_BACKOFF = 0.4  # leaves the solver more than the speed profile plans with
# Off the line by this much, none and all of the back-off is spent. Tuned on long, fast bends under strong noise.
_MARGIN_KEPT_WHEELBASES = 0.1  # about the largest ordinary error
_MARGIN_SPENT_WHEELBASES = 0.25  # about the room that a lane leaves
_SLIP_STEP = 0.4  # of the slip at which linear tyres would give 1 g; tuned on hard stops in bends and on racelines
_BEYOND_ANY_CAR = 2.0  # times the grip; a yaw rate overshoots by less in any swerve
_SLIDES_AT_REST_MPS = 3.0  # a plan that sets off at full lock moves sideways by less
ABSURD_PLAN = 10  # a status beyond those of acados
NOT_SOLVED = Report._make([0.0] * len(Report._fields))._replace(margin=1.0)


class Problem(Record):
    """One tick's problem, apart from the reference."""

    setup: Setup
    start: VehicleState
    covariance: np.ndarray  # the source of σ_w
    grip_sigma: float  # of the acceleration limits, as a share
    emergency_mps2: float  # the ellipse reaches at least this far, for the brakes and sideways
    play: Play
    braking_mps2: float = 0.0  # above 0 in a controlled stop


class Mpc:
    """The solver, its warm start, and the count of its failures."""

    def __init__(self, parameters: Parameters) -> None:
        self.solver = CompiledSolver(parameters)
        self.failures = 0  # in a row
        self.report = NOT_SOLVED
        self._is_warm = False
        self._uph_nodes = 0  # of the last good plan
        self._good_inputs = np.zeros_like(self.solver.inputs)  # of the last plan that could be driven
        self._good_age_s = 0.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._step_s = parameters.solver.step_s
        self._grip_mps2 = max(Car.of(parameters).friction() * GRAVITY_MPS2, *parameters.limits.everyday.lateral_mps2)

    @property
    def planned(self) -> bool:
        """Whether the solver's plan is one that it has solved in this tick."""
        return self._is_warm

    def propagated(self) -> np.ndarray:
        """The position's covariance at each node of the UPH."""
        return self.solver.position_covariances[: self._uph_nodes + 1]

    def coming_lateral_mps2(self, within_s: float) -> float:
        """The plan's largest lateral acceleration over that time from its second node."""
        soon = slice(1, 2 + round(within_s / self._step_s))
        plan = self.solver.columns
        return float(np.abs(plan.v_lon[soon] * plan.yaw_rate[soon]).max())

    def start_cold(self) -> None:
        self._is_warm = False

    def rest(self, at: VehicleState) -> None:
        """Standing needs no solver."""
        self.solver.rest_at(at)
        self._good_inputs[:] = 0.0
        self.report = NOT_SOLVED
        self.failures = 0
        self._is_warm = False

    def plan(self, problem: Problem, tracking: Tracking, tick_s: float) -> Input:
        """The input for now: of the new plan, or after a failure, of the last good one at its age."""
        self.report = self._solve(problem, tracking, tick_s)
        self._is_warm = not self.report.status
        if self._is_warm:
            self.failures = 0
            self._uph_nodes = int(self.report.uph_nodes)
            self._good_inputs[:] = self.solver.inputs
            self._good_age_s = 0.0
        else:
            self.failures += 1
            self._good_age_s += tick_s
        node = min(int(self._good_age_s / self._step_s), len(self._good_inputs) - 1)
        return Input._make(self._good_inputs[node].tolist())

    def _solve(self, problem: Problem, tracking: Tracking, tick_s: float) -> Report:
        guidance = _guidance(problem, tracking)
        if not self._is_warm:
            self.solver.start_from(guess_along_path(self._parameters, problem.start, guidance, tracking))
        covariance = self._margin_kept(tracking) ** 2 * problem.covariance
        line = tracking.corridor.table if tracking.corridor else None
        tables = Tables(tracking.leg.table, tracking.wanted.schedule, line)
        options = self._options(problem, tick_s)
        report = self.solver.solve(problem.setup, problem.start, covariance, guidance, options, tables)
        if not report.status and not self._is_drivable(report, problem.start):
            return report._replace(status=ABSURD_PLAN)
        return report

    def _options(self, problem: Problem, tick_s: float) -> SolveOptions:
        setup = problem.setup
        uncertainty = self._parameters.uncertainty
        _, rear_per_rad = setup.car.stiffnesses_per_rad()
        return SolveOptions(
            shift=tick_s / self._step_s if self._is_warm else 0.0,
            iterations=1 if self._is_warm else _COLD_ITERATIONS,
            uph_nodes=self._longest_uph_nodes(),
            max_backoff=uncertainty.automatic_max_backoff if uncertainty.automatic_horizon else math.inf,
            max_qp_iterations=self._parameters.solver.max_iterations,
            # The ellipse is a square, so a share of its size counts twice.
            grip_backoff=min(2 * setup.settings.kappa * problem.grip_sigma, _LARGEST_GRIP_BACKOFF),
            emergency_mps2=problem.emergency_mps2,
            slip_step_rad=_SLIP_STEP * setup.conditions.grip / rear_per_rad,
            rear_axle_m=setup.car.rear_axle_m,
        )

    def _longest_uph_nodes(self) -> int:
        uncertainty = self._parameters.uncertainty
        if uncertainty.propagation == "none":
            return 0
        if uncertainty.automatic_horizon:
            return self._parameters.solver.nodes
        return round(uncertainty.horizon_s / self._step_s)

    def _margin_kept(self, tracking: Tracking) -> float:
        """The share of σ_w to back off by.

        Past the UPH the plan counts on the whole limit, so it can enter a long bend too fast for the
        back-off and run wide. The margin is there to be spent before that happens.
        """
        if self._parameters.uncertainty.source != "filtered":
            return 1.0
        off = abs(tracking.off_the_aim_m) / self._parameters.vehicle.wheelbase_m
        return clamp((_MARGIN_SPENT_WHEELBASES - off) / (_MARGIN_SPENT_WHEELBASES - _MARGIN_KEPT_WHEELBASES), 0.0, 1.0)

    def _is_drivable(self, report: Report, start: VehicleState) -> bool:
        """Whether the plan's turning and sliding are those of a car. A diverged iteration may report success."""
        most_mps2 = _BEYOND_ANY_CAR * max(self._grip_mps2, abs(start.v_lon * start.yaw_rate))
        return bool(report.lateral_mps2 < most_mps2 and report.sliding_mps < abs(start.v_lon) + _SLIDES_AT_REST_MPS)


def _guidance(problem: Problem, tracking: Tracking) -> Guidance:
    return Guidance(
        s_m=tracking.ahead.s_m,
        profile_time_s=tracking.wanted.time_s,
        stop_time_s=tracking.wanted.stop_time_s,
        speed_mps=problem.setup.conditions.direction * problem.start.v_lon,
        braking_mps2=problem.braking_mps2,
        merge_offset_m=tracking.merge.offset_m,
        merge_slope=tracking.merge.slope,
        merge_length_m=tracking.merge.length_m,
    )
