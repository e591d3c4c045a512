"""The controller. One tick reads top to bottom in `step`."""

import math
from time import perf_counter

from .. import notices
from ..codegen.build import ensure_solver
from ..estimation.checks.odometry_gate import Checked, OdometryGate
from ..estimation.checks.stated_values import StatedValues
from ..estimation.clock import Clock
from ..estimation.estimator import Estimator
from ..parameters import Parameters
from ..parameters.catalogue import check_live_change
from ..reference.reference import Reference
from ..reference.tracker import Tracker, Tracking
from ..types import Command, Measurement, State, Status, VehicleEstimate
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Motion
from .control_law import ControlLaw, Demand
from .downstream import Downstream
from .gear import AT_REST_MPS, Gear
from .shaper import CommandShaper
from .supervisor import InputData, Supervisor
from .watchdog import Watchdog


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
        self._gear, self._watchdog = Gear(), Watchdog(parameters)
        self._stated_values = StatedValues(parameters, self._estimator.learner)
        self._downstream = Downstream(self._actuators, self._estimator.monitor, self._clock)
        self._law = ControlLaw(parameters, self._actuators, self._estimator, self._downstream, self._clock)
        self._halted = self._stale = False  # what only the node knows; see `InputData`
        self._last: tuple[Motion, Tracking, Demand]
        self._shaper = CommandShaper(parameters, self._actuators, self._clock)

    @property
    def parameters(self) -> Parameters:
        """Those in force."""
        return self._parameters

    @property
    def vehicle_estimate(self) -> VehicleEstimate:
        """What has been learnt of the car so far, each value with its σ."""
        return self._estimator.learner.estimate(self._law.caution.factor)

    def set_parameters(self, parameters: Parameters) -> None:
        """Apply from the next step. Raises ValueError, changing nothing, if one cannot change live."""
        check_live_change(self._parameters, parameters)
        self._parameters = self._supervisor.parameters = self._watchdog.parameters = parameters
        for part in (self._actuators, self._estimator, self._tracker, self._law, self._shaper, self._stated_values):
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
        began_s, clock, engaged = perf_counter(), self._clock, engaged or self._shaper.handing_over
        checked = self._check_inputs(measurement, now)
        warning = self._estimate(checked, engaged)
        if not self._estimator.started:
            return self._wait(warning)
        motion = self._estimator.look_ahead(clock.now_s)
        tracking = self._locate(motion)
        state = self._supervise(motion, tracking, engaged, fault)
        demand = self._law.solve(state, motion, tracking, self._gear.direction, self._watchdog.softening, self._halted)
        command = self._shape(state, demand, motion, tracking)
        self.status = self._report(warning, motion, tracking, began_s)
        return command

    def hand_over(self) -> None:
        """Before falling silent: the next steps ramp to a braking command whose rates are zero."""
        self._supervisor.stop(notices.HANDING_OVER)
        self._shaper.handing_over = True

    def set_applied(self, command: Command) -> None:
        """Say that the car was sent this in place of the last command, as by a gate."""
        usable = abs(command.steering_angle) < math.pi / 2 and abs(command.acceleration) < 100
        if usable and math.isfinite(command.jerk + command.steering_rate) and self.status.state > State.FOLLOWING:
            self._downstream.apply(command)

    def _check_inputs(self, measurement: Measurement | None, now: float | None) -> Checked:
        checked = self._gate.check(measurement, now, self._parameters.supervisor.odometry_timeout_s)
        self._actuators.begin_tick(self._clock.now_s)
        return checked

    def _estimate(self, checked: Checked, engaged: bool) -> str:
        if self._tracker.reference is None:
            return checked.warning
        braked = self._halted and not self._downstream.told
        return self._estimator.update(checked, self._gear.direction, not engaged, braked) or checked.warning

    def _wait(self, warning: str) -> Command:
        missing = "trajectory" if self._tracker.reference is None else "odometry"
        self.status = Status(cause=notices.MISSING.format(missing), warning=warning)
        return self._actuators.sent

    def _locate(self, motion: Motion) -> Tracking:
        state, downstream, clock = self._supervisor.state, self._downstream, self._clock
        downstream.update(state, motion.current, self._parameters.vehicle.wheelbase_m)
        self._tracker.limit_bends(downstream.lateral_mps2)
        slack_s = max(self._watchdog.slack_s, downstream.slack_s)
        return self._tracker.locate(motion, clock.now_s, clock.tick_s, state is State.FOLLOWING, slack_s)

    def _supervise(self, motion: Motion, tracking: Tracking, engaged: bool, fault: str) -> State:
        self._gear.select(self._supervisor.state, motion, tracking.leg.direction)
        self._watch(motion, tracking)
        inputs = InputData(
            engaged=engaged,
            halted=self._halted and not self._shaper.handing_over,
            stale=self._stale,
            fault=fault or self._estimator.monitor.fault or self._watchdog.fault,
            odometry_age_s=self._clock.now_s - self._estimator.usable_s,
            solver_failures=self._law.mpc.failures,
            speed_mps=self._gear.direction * motion.ahead.v_lon,
            moving_mps=abs(motion.current.v_lon) - min(motion.speed_sigma_mps, AT_REST_MPS),
            wrong_gear=self._gear.direction != tracking.leg.direction,
            tracking=tracking,
        )
        state = self._supervisor.update(inputs, lambda: self._law.standstill.ready(motion.current, tracking))
        if not self._supervisor.leaving:
            self._law.standstill.stay()
        if state is State.HOLDING and abs(motion.current.v_lon) < AT_REST_MPS and not inputs.wrong_gear:
            self._tracker.next_leg()
        return state

    def _watch(self, motion: Motion, tracking: Tracking) -> None:
        overruled = self._downstream.overruled
        if self._supervisor.state is not State.DRIVING or (overruled and self._downstream.told):
            self._watchdog.rest()
        elif self._watchdog.watch(motion, tracking, self._estimator.misprediction, overruled, self._clock):
            self._estimator.doubt_again()

    def _shape(self, state: State, demand: Demand, motion: Motion, tracking: Tracking) -> Command:
        self._last = motion, tracking, demand
        sent = self._shaper.shape(state, demand, motion, self._gear.direction, tracking.wanted_mps)
        self._law.standstill.note(sent, motion.current, self._estimator.downhill_mps2, state is State.HOLDING)
        if state is State.DRIVING:
            self._estimator.realign_steering(motion.ahead, self._clock.tick_s)
        return self._actuators.sent

    def _report(self, warning: str, motion: Motion, tracking: Tracking, began_s: float) -> Status:
        report, variance = self._law.mpc.report, self._law.covariance.item
        warnings = (
            warning,
            self._estimator.monitor.warning,
            self._downstream.warning,
            notices.SOLVER_FAILED.format(report.status) if report.status else "",
            self._watchdog.warning,
            self._stated_values.check(self._clock.now_s),
            notices.AWAITING_TRAJECTORY if self._stale and not self._supervisor.cause else "",
        )
        ahead = motion.ahead
        return Status(
            state=self._supervisor.state,
            cause=self._supervisor.cause,
            warning=notices.SEPARATOR.join(filter(None, warnings)),
            lateral_error_m=tracking.lateral_error_m,
            heading_error_rad=tracking.heading_error_rad,
            speed_error_mps=tracking.speed_error_mps,
            sigma_w=(abs(variance(3, 3)) ** 0.5, abs(variance(4, 4)) ** 0.5, abs(variance(5, 5)) ** 0.5),
            constraint_margin=report.margin,
            constraint_backoff=report.backoff,
            uph_s=report.uph_nodes * self._parameters.solver.step_s,
            grip=2 * ahead.grip / (ahead.compliance * (1 + ahead.front_share)),
            steering_offset_rad=ahead.steering_offset_rad,
            longitudinal_bias_mps2=ahead.bias_mps2,
            solver_status=int(report.status),
            qp_iterations=int(report.qp_iterations),
            odometry_age_s=self._clock.now_s - self._estimator.usable_s,
            filter_time_s=self._estimator.spent_s,
            reference_time_s=report.reference_s,
            propagation_time_s=report.propagation_s,
            linearisation_time_s=report.linearisation_s,
            solve_time_s=report.solve_s,
            step_time_s=perf_counter() - began_s,
        )
