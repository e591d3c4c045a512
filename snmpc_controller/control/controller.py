"""The controller. One tick reads top to bottom in `step`."""

import math
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..codegen.build import ensure_solver
from ..estimation import settling
from ..estimation.clock import Clock
from ..estimation.estimator import Estimator
from ..estimation.layout import Estimate
from ..estimation.odometry_gate import OdometryGate
from ..parameters import Parameters
from ..parameters.catalogue import check_live_change
from ..reference.reference import Reference
from ..reference.tracker import Place, Tracker
from ..types import Command, Measurement, State, Status
from ..vehicle.actuators import Actuators
from .control_law import Pilot
from .supervisor import AT_REST_MPS, Facts, Supervisor

_X, _Y, _YAW, _V_LON = map(Estimate._fields.index, ("x", "y", "yaw", "v_lon"))
_MOVING_MPS = 0.3
_MARGIN_SPENT_WHEELBASES = (0.1, 0.25)  # off the line by this much, from none of the back-off to all of it
_STEERING_DRIFT_RAD = 0.03  # how far an integrating actuator may be from the angle that we publish


class Outlook(NamedTuple):
    plan: np.ndarray
    inputs: np.ndarray
    position_covariances: np.ndarray  # at each node of the UPH
    tracker: Tracker


class Controller:
    """Stochastic NMPC for one car. `status` describes the last step.

    A missing solver is built first, which takes some seconds, unless `build` is false.
    """

    def __init__(self, parameters: Parameters | None = None, *, build: bool = True) -> None:
        self._parameters = parameters = parameters or Parameters()
        if build:
            ensure_solver(parameters)
        self.status = Status()
        self._clock = Clock(1 / parameters.interface.rate_hz)
        self._gate = OdometryGate(self._clock)
        self._actuators = Actuators(parameters)
        self._estimator = Estimator(parameters, self._actuators)
        self._tracker = Tracker(parameters)
        self._supervisor = Supervisor(parameters)
        self._pilot = Pilot(parameters, self._actuators, self._tracker, self._clock)
        self._gear = 1.0

    @property
    def parameters(self) -> Parameters:
        return self._parameters

    def set_parameters(self, parameters: Parameters) -> None:
        """Apply from the next step. Raises ValueError, changing nothing, if one cannot change live."""
        check_live_change(self._parameters, parameters)
        self._parameters = self._supervisor.parameters = parameters
        for part in (self._actuators, self._estimator, self._tracker, self._pilot):
            part.set_parameters(parameters)

    def set_reference(self, reference: Reference) -> None:
        """Follow this from the next step on, until it is replaced."""
        self._tracker.set_reference(reference, self._clock.now_s)

    def step(
        self, measurement: Measurement | None, *, now: float | None = None, engaged: bool = True, fault: str = ""
    ) -> Command:
        """One tick. Never raises over a bad measurement; None means that no new one has come.

        `now` is the caller's clock, against which the measurement's age is compensated. Without it,
        the measurement is taken as current. A `fault` starts a controlled stop and is its cause.
        """
        began_s = perf_counter()
        clock, estimator, tracker, supervisor = self._clock, self._estimator, self._tracker, self._supervisor
        warning = self._gate.check(measurement, now, self._parameters.supervisor.odometry_timeout_s)
        self._actuators.begin_tick(clock.now_s)
        engaged = engaged or self._pilot.handing_over
        if tracker.reference is not None:
            estimator.begin_tick(self._gear, following=not engaged)
            warning = self._gate.feed(measurement, estimator) or warning
        if not estimator.started:
            self.status = Status(
                cause="no trajectory yet" if tracker.reference is None else "no odometry yet", warning=warning
            )
            return self._actuators.sent

        current, ahead = estimator.look_ahead(clock.now_s)
        if estimator.jumped or supervisor.state is State.FOLLOWING:
            self._rejoin()
        place = tracker.locate(current, ahead, clock.now_s, clock.tick_s, 2 * estimator.sigma(_X))
        self._choose_gear(current, ahead)

        odometry_age_s, wrong_gear = clock.now_s - estimator.usable_s, self._gear != tracker.leg.direction
        speed_mps, failures = self._gear * ahead.v_lon, self._pilot.planner.failures
        state = supervisor.update(Facts(engaged, fault, odometry_age_s, failures, speed_mps, wrong_gear, place))

        conditions, covariance = estimator.conditions(ahead, self._gear), estimator.covariance()
        ahead = self._discounted(ahead, place)
        self._pilot.act(state, current, ahead, conditions, self._margin_kept(place) ** 2 * covariance, place)
        if state is State.HOLDING and abs(current.v_lon) < AT_REST_MPS and not wrong_gear:
            tracker.next_leg()
        excess_rad = abs(ahead.steering_drift) - _STEERING_DRIFT_RAD
        if excess_rad > 0 and state is State.DRIVING and self._parameters.actuators.follow == "rates":
            wanted_rad = math.copysign(excess_rad, ahead.steering_drift)
            estimator.shift_drift(-self._actuators.shift_angle(wanted_rad, clock.tick_s))
        self.status = self._status(warning, place, ahead, covariance, odometry_age_s, began_s)
        return self._actuators.sent

    def hand_over(self) -> None:
        """Before falling silent: the next steps ramp to a braking command whose rates are zero."""
        self._supervisor.stop("the controller is handing over")
        self._pilot.handing_over = True

    def set_applied(self, command: Command) -> None:
        """Say that the car was sent this in place of the last command, as in a recording."""
        if math.isfinite(command.steering_angle + command.acceleration):
            self._actuators.replace_last(command)

    def _brake_blindly(self, cause: str) -> Command:
        """For the node, after an error in `step` itself: brake, and rely on as little as possible."""
        self._supervisor.stop(cause)
        self.status = Status(state=State.STOPPING, cause=self._supervisor.cause)
        return self._pilot.hold(self._parameters.supervisor.stop_deceleration_mps2)

    def _outlook(self) -> Outlook:
        """For this package's displays and replay. It is no part of the public API."""
        solver, uph_nodes = self._pilot.planner.solver, int(self._pilot.planner.report.uph_nodes)
        return Outlook(solver.plan, solver.inputs, solver.position_covariances[1 : uph_nodes + 1], self._tracker)

    def _discounted(self, ahead: Estimate, place: Place) -> Estimate:
        estimator, since_s = self._estimator, self._clock.now_s - self._estimator.started_s
        if since_s >= settling.SETTLING_S:
            return ahead
        yaw_rad = estimator.sigma(_YAW)
        left_m = (
            max(estimator.sigma(_X), estimator.sigma(_Y)) + abs(ahead.v_lon) * self._actuators.dead_time_s * yaw_rad
        )
        behind_m = self._parameters.vehicle.pose_behind_m
        return settling.discount(ahead, place.ahead, self._tracker.merge, behind_m, (left_m, yaw_rad), since_s)

    def _margin_kept(self, place: Place) -> float:
        """The share of σ_w to back off by.

        Past the UPH the plan counts on the whole limit, so it can enter a long bend too fast for the
        back-off and run wide. The margin is there to be spent before that happens.
        """
        if self._parameters.uncertainty.source != "filtered":
            return 1.0
        begin, end = _MARGIN_SPENT_WHEELBASES
        off = abs(place.ahead.left_m - self._tracker.merge.offset_m) / self._parameters.vehicle.wheelbase_m
        return min(max((end - off) / (end - begin), 0.0), 1.0)

    def _rejoin(self) -> None:
        if self._estimator.jumped:
            self._pilot.planner.start_cold()
        self._estimator.jumped = False
        self._tracker.rejoin()

    def _choose_gear(self, current: Estimate, ahead: Estimate) -> None:
        """Ours changes only at rest. When we take over, it is the one that the car moves in."""
        gear, doubt_mps = self._gear, 3 * self._estimator.sigma(_V_LON)
        if self._supervisor.state in (State.WAITING, State.FOLLOWING):
            moving = abs(current.v_lon) > _MOVING_MPS + doubt_mps
            gear = math.copysign(1.0, current.v_lon) if moving else self._tracker.leg.direction
        elif gear != self._tracker.leg.direction and max(gear * current.v_lon, gear * ahead.v_lon) < AT_REST_MPS:
            gear = self._tracker.leg.direction
        if gear != self._gear:
            self._gear = gear
            self._pilot.planner.start_cold()

    def _status(
        self, warning: str, place: Place, ahead: Estimate, covariance: np.ndarray, odometry_age_s: float, began_s: float
    ) -> Status:
        report, variance = self._pilot.planner.report, covariance.item
        if report.status and not warning:
            warning = f"the solver failed with status {report.status:g}"
        return Status(
            self._supervisor.state,
            self._supervisor.cause,
            warning,
            place.lateral_error_m,
            place.heading_error_rad,
            place.speed_error_mps,
            (abs(variance(3, 3)) ** 0.5, abs(variance(4, 4)) ** 0.5, abs(variance(5, 5)) ** 0.5),
            report.margin,
            report.backoff,
            report.uph_nodes * self._parameters.solver.step_s,
            ahead.grip,
            ahead.steering_offset_rad,
            ahead.bias_mps2,
            int(report.status),
            int(report.qp_iterations),
            odometry_age_s,
            self._estimator.spent_s,
            report.reference_s,
            report.propagation_s,
            report.linearisation_s,
            report.solve_s,
            perf_counter() - began_s,
        )
