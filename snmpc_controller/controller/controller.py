"""The controller. One tick reads top to bottom in `step`."""

import math
from collections.abc import Sequence
from time import perf_counter

from numpy.typing import ArrayLike

from snmpc_controller.controller import notices
from snmpc_controller.controller.codegen.build import ensure_solver
from snmpc_controller.controller.control.braking import BrakingNeed
from snmpc_controller.controller.control.control_law import ControlLaw, Demand
from snmpc_controller.controller.control.details import details
from snmpc_controller.controller.control.drive_state import DriveState, Phase
from snmpc_controller.controller.control.gear import Gear
from snmpc_controller.controller.control.limit_change import LimitChange
from snmpc_controller.controller.control.mpc import Mpc
from snmpc_controller.controller.control.prediction import prediction
from snmpc_controller.controller.control.problem import ProblemBuilder
from snmpc_controller.controller.control.shaper import CommandShaper
from snmpc_controller.controller.estimation.estimator import Estimator, Intake
from snmpc_controller.controller.estimation.intake.clock import Clock
from snmpc_controller.controller.estimation.intake.distrust import PITCH, Distrust
from snmpc_controller.controller.estimation.intake.odometry_input import Arrival, OdometryInput
from snmpc_controller.controller.parameters import Parameters, effects, promises
from snmpc_controller.controller.parameters.catalogue import check_live_change
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.lane.lane import Lane
from snmpc_controller.controller.reference.lane.margin import CovarianceSources
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.reference.tracking.tracker import Tracker
from snmpc_controller.controller.safety.envelope import envelope
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.safety.events import Alert, Caller, Event, Scene
from snmpc_controller.controller.safety.fault_handling import FaultHandling
from snmpc_controller.controller.types import Command, Details, Measurement, Prediction, State, Status, VehicleEstimate
from snmpc_controller.controller.vehicle.actuators import Actuators, Echo
from snmpc_controller.controller.vehicle.layout import BODY, VehicleState
from snmpc_controller.controller.vehicle.longitudinal import AT_REST_MPS

_ECHO_SHOWS_A_GATE_S = 0.5  # for this long after an applied command, we count on hearing them; five at 10 Hz
_RESET_S = 0.5  # a clock that goes back by more has been reset, and not only corrected
_LARGEST_APPLIED_MPS2 = 100  # ten times what any car gives
_SPEEDS = slice(VehicleState._fields.index("v_lon"), BODY)  # the states of σ_w in the status


class Circumstances(Record):
    """What only a node knows. `Caller` explains each."""

    halted: bool = False
    stale: bool = False


class _Tick(Record):
    """What the last step saw and asked for."""

    scene: Scene
    demand: Demand


class Controller:
    """Stochastic NMPC for one car. `status` describes the last step.

    A missing solver is built first, which takes some seconds, unless `build` is false.
    """

    def __init__(self, parameters: Parameters | None = None, *, build: bool = True) -> None:
        self._parameters = parameters = parameters or Parameters()
        if build:
            ensure_solver(parameters)
        promises.say_what_is_at_risk(parameters)
        if not (parameters.origin.preset or parameters.origin.stated):  # loading has said it already
            effects.say_what_has_none(parameters, effects.changed(parameters, since=Parameters()))
        self.status = Status()
        self._clock = Clock(1 / parameters.interface.rate_hz)
        self._input = OdometryInput(self._clock)
        self._actuators = Actuators(parameters)
        self._estimator = Estimator(parameters, self._actuators)
        self._mpc = Mpc(parameters)
        self._lane = Lane(parameters, CovarianceSources(self._estimator.covariances.of_the_pose, self._mpc.propagated))
        self._tracker = Tracker(parameters, self._lane)
        self._gear = Gear()
        self._braking = BrakingNeed(parameters)
        self._envelope = Envelope(parameters)
        self._faults = FaultHandling(self._actuators, self._estimator, self._lane, parameters.vehicle.size)
        self._drive = DriveState(parameters, self._envelope)
        self._problems = ProblemBuilder(parameters, self._actuators, self._estimator)
        self._law = ControlLaw(parameters, self._mpc, self._problems, self._actuators, self._drive)
        self._shaper = CommandShaper(parameters, self._actuators, self._envelope, self._drive)

        # What the caller has said since the last tick:
        self._fault = ""
        self._echo: Echo | None = None
        self._echo_s = -math.inf  # when there last was one
        self._handing_over = False
        self._limit_change: LimitChange | None = None
        # As of the last tick:
        self._state = State.WAITING
        self._taken_over = False
        self._command = self._actuators.sent
        self._last: _Tick | None = None

    @property
    def parameters(self) -> Parameters:
        """As they were last set."""
        return self._limit_change.new if self._limit_change else self._parameters

    @property
    def vehicle_estimate(self) -> VehicleEstimate:
        """What has been learnt of the car so far, each value with its σ."""
        return self._estimator.learnt.estimate(self._problems.caution.factor)

    @property
    def details(self) -> Details:
        """More of what has been learnt, the limits in force, and the room in the lane."""
        scene = self._last.scene if self._last and self.status.state is not State.WAITING else None
        return details(self._estimator, self._faults.decision.limits, scene)

    @property
    def prediction(self) -> Prediction | None:
        """The last step's plan with its uncertainty, or None while the controller waits for its first inputs."""
        if self._last is None:
            return None
        return prediction(self._mpc, self._last.scene, self._clock.callers_s)

    def set_parameters(self, parameters: Parameters) -> None:
        """Apply from the next step. Raises ValueError, changing nothing, if one cannot change live.

        Limits that the car is too fast for take effect once it has slowed down.
        """
        check_live_change(self._parameters, parameters)
        promises.say_what_is_at_risk(parameters, since=self.parameters)
        effects.say_what_has_none(parameters, effects.changed(parameters, since=self.parameters))
        self._limit_change = None
        is_moving = self._state in (State.DRIVING, State.STOPPING)
        if self._last and is_moving and parameters.limits != self._parameters.limits:
            change = LimitChange(self._parameters, parameters)
            if change.slow_to_mps(self._last.scene.tracking, self._last.scene.motion.current):
                self._limit_change = change
        self._put_in_force(self._limit_change.meanwhile if self._limit_change else parameters)

    def set_reference(self, reference: Reference) -> None:
        """Follow this from the next step on, until it is replaced."""
        self._tracker.set_reference(reference, self._clock.now_s)
        self._lane.set_edges(self._edges_for(reference))
        self._envelope.set_reference(reference)

    def step(
        self, measurement: Measurement | None, *, now: float | None = None, engaged: bool = True, fault: str = ""
    ) -> Command:
        """One tick. Never raises over a bad measurement; None means that no new one has come.

        `now` is the caller's clock, against which the measurement's age is compensated. Without it,
        the measurement is taken as current. A call that repeats `now` repeats the last command, and its
        measurement waits for the next tick. A `fault` starts a controlled stop and is its cause.
        """
        began_s = perf_counter()
        self._fault = self._fault or fault
        arrival = self._check_inputs(measurement, now)
        if arrival is None:
            return self._command
        caller = self._caller(engaged)
        intake = self._estimate(arrival, caller)
        if intake is None:
            return self._wait(arrival.warning)
        scene = self._observe(caller, intake)
        self._state = self._supervise(scene)
        scene = self._apply_limits(scene)
        demand = self._law.solve(self._state, scene)
        self._command = self._shape(demand, scene)
        self.status = self._report(scene, began_s)
        return self._command

    def hand_over(self) -> None:
        """Before falling silent: the next steps ramp to a braking command whose rates are zero."""
        self._faults.supervisor.stop(notices.HANDING_OVER)
        self._handing_over = True

    def set_applied(self, command: Command) -> None:
        """Say that the car was sent this in place of the last command, as by a gate."""
        command = Command(
            jerk=float(command.jerk),
            steering_rate=float(command.steering_rate),
            acceleration=float(command.acceleration),
            steering_angle=float(command.steering_angle),
            speed=float(command.speed),
        )
        is_plausible = abs(command.steering_angle) < math.pi / 2 and abs(command.acceleration) < _LARGEST_APPLIED_MPS2
        has_finite_rates = math.isfinite(command.jerk + command.steering_rate)
        if is_plausible and has_finite_rates and self._was_commanding:
            self._echo = self._actuators.take_applied(command, self._clock.tick_s)
            self._echo_s = self._clock.now_s

    def set_map(self, grid: ArrayLike | None, resolution: float = 0.05, origin: Sequence[float] = (0, 0, 0)) -> None:
        """Keep clear of this map's obstacles from now on, or of none. Raises ValueError if it cannot be used.

        `grid` has rows of cells, from the lowest y up: 0 for free, 100 for occupied and −1 for unknown, or booleans.
        `resolution` is in metres. `origin` is the x, y and yaw of the first cell's corner, in the odometry's frame.
        """
        self._lane.set_map(None if grid is None else OccupancyMap(grid, resolution, origin))

    # A node knows more than this class is told, and answers these two in its own way.

    def _circumstances(self) -> Circumstances:
        return Circumstances()

    def _edges_for(self, reference: Reference) -> Edges | None:
        return reference.edges

    def _enter_a_stop(self, cause: str) -> None:
        """Without a step, for a node whose step has raised."""
        self._faults.supervisor.stop(cause)
        self._state = State.STOPPING
        self.status = Status(state=State.STOPPING, cause=self._faults.supervisor.cause)

    # The stages of a tick, in their order.

    @property
    def _was_commanding(self) -> bool:
        return self.status.state > State.FOLLOWING

    def _check_inputs(self, measurement: Measurement | None, now: float | None) -> Arrival | None:
        """None where the clock has not moved."""
        clock = self._clock
        now_s = math.nan if now is None else float(now)
        if self._handing_over and clock.repeats(now_s):  # the ramp must end though the clock stands
            now_s = math.nan
        arrival = self._input.check(measurement, now_s, self._parameters.supervisor.odometry_timeout_s)
        if arrival is None:
            return None
        self._actuators.begin_tick(clock.now_s, clock.tick_s)
        if self._was_commanding:
            self._envelope.advance(self._actuators.sent, self._gear.direction, clock.now_s, clock.tick_s)
        if arrival.sample:
            self._envelope.observe(arrival.sample)
        return arrival

    def _caller(self, engaged: bool) -> Caller:
        """A handover is a stop of our own, whatever the mode says."""
        circumstances = self._circumstances()
        caller = Caller(
            engaged=bool(engaged) or self._handing_over,
            halted=circumstances.halted and not self._handing_over,
            stale=circumstances.stale,
            fault=self._fault,
            handing_over=self._handing_over,
        )
        self._fault = ""
        return caller

    def _estimate(self, arrival: Arrival, caller: Caller) -> Intake | None:
        """None until there are a reference and a usable measurement."""
        if self._tracker.itinerary.reference is None:
            return None
        now_s = self._clock.now_s
        if self._clock.stepped_s < -_RESET_S:
            self._estimator.expect_a_jump(now_s)
        # In mode STOP a gate brakes in our place. Unless it tells us how, the pedals are unknown.
        is_braked = self._circumstances().halted and now_s - self._echo_s > _ECHO_SHOWS_A_GATE_S
        intake = self._estimator.update(arrival, now_s, self._gear.direction, not caller.engaged, is_braked)
        return intake if self._estimator.has_started else None

    def _wait(self, warning: str) -> Command:
        missing = "trajectory" if self._tracker.itinerary.reference is None else "odometry"
        self.status = Status(cause=notices.MISSING.format(missing), warning=warning)
        return self._command

    def _observe(self, caller: Caller, intake: Intake) -> Scene:
        clock = self._clock
        state = self._state
        limits = self._faults.decision.limits
        motion = self._estimator.look_ahead(clock.now_s)
        tracking = self._tracker.locate(motion, clock.now_s, clock.tick_s, state is State.FOLLOWING, clock.callers_s)
        self._gear.select(state, motion, tracking.leg.direction)
        echo = self._echo
        self._echo = None
        return Scene(
            parameters=self._parameters,
            now_s=clock.now_s,
            tick_s=clock.tick_s,
            caller=caller,
            intake=intake,
            motion=motion,
            tracking=tracking,
            direction=self._gear.direction,
            braking=self._braking.of(tracking, motion.ahead, self._estimator.downhill_mps2, limits.grip_mps2),
            state=state,
            limits=limits,
            echo=echo,
            solver_failures=self._mpc.failures,
        )

    def _supervise(self, scene: Scene) -> State:
        taken_over = not scene.caller.engaged or (scene.caller.halted and scene.state is State.HOLDING)
        if taken_over != self._taken_over:
            self._taken_over = taken_over
            for part in (self._faults, self._envelope, self._drive.tries):
                part.reset()
        permitted = self._faults.update(scene, self._own_alerts(scene) + self._change_limits(scene))
        state = self._drive.update(scene, permitted, self._actuators.sent)
        if state is State.HOLDING and abs(scene.motion.current.v_lon) < AT_REST_MPS and not scene.wrong_gear:
            self._tracker.finish_leg()
        return state

    def _own_alerts(self, scene: Scene) -> list[Alert]:
        """What the envelope and the drive's state did in the last tick, for the policy to say and to act on."""
        if self._envelope.has_given_up:
            return [Alert(Event.NO_MOTION_SEEN)]
        if self._drive.phase is Phase.PAUSE:
            return [Alert(Event.HELD)]
        if self._drive.tries.is_hard and scene.state is State.DRIVING:
            return [Alert(Event.TRYING_HARDER, distrust=Distrust((PITCH,), scene.now_s))]
        if self._shaper.bound in (envelope.TOP_SPEED, envelope.OVERRUN):
            return [Alert(Event.TOO_FAST)]
        return []

    def _change_limits(self, scene: Scene) -> list[Alert]:
        """Slow down for lowered limits that are waiting, and put them in force once the car is slow enough."""
        change = self._limit_change
        if change is None:
            return []
        speed_mps = change.slow_to_mps(scene.tracking, scene.motion.current) if scene.caller.engaged else None
        if speed_mps:
            return [Alert(Event.LIMITS_LOWERED, value=speed_mps)]
        self._limit_change = None
        self._put_in_force(change.new)
        return []

    def _put_in_force(self, parameters: Parameters) -> None:
        self._parameters = parameters
        for part in (
            self._actuators,
            self._estimator,
            self._tracker,
            self._braking,
            self._mpc,
            self._problems,
            self._law,
            self._shaper,
            self._envelope,
        ):
            part.set_parameters(parameters)

    def _apply_limits(self, scene: Scene) -> Scene:
        """From here on the scene has the limits that this tick's decision has set."""
        limits = self._faults.decision.limits
        self._tracker.set_limits(limits, scene.motion.current)
        return scene if limits == scene.limits else scene._replace(limits=limits)

    def _shape(self, demand: Demand, scene: Scene) -> Command:
        self._last = _Tick(scene, demand)
        self._shaper.shape(self._state, demand, scene)
        if self._state is State.DRIVING:
            self._estimator.realign_steering(scene.motion.ahead, scene.tick_s)
        return self._actuators.sent

    def _report(self, scene: Scene, began_s: float) -> Status:
        report = self._mpc.report
        ahead = scene.motion.ahead
        tracking = scene.tracking
        v_lon_variance, v_lat_variance, yaw_rate_variance = self._problems.covariance.diagonal()[_SPEEDS].tolist()
        failed = [notices.SOLVER_FAILED.format(report.status)] if report.status else []
        return Status(
            state=self._state,
            cause=self._faults.supervisor.cause,
            warning=notices.SEPARATOR.join([*self._faults.decision.warnings, *failed]),
            lateral_error_m=tracking.lateral_error_m,
            heading_error_rad=tracking.heading_error_rad,
            speed_error_mps=tracking.speed_error_mps,
            sigma_w=(abs(v_lon_variance) ** 0.5, abs(v_lat_variance) ** 0.5, abs(yaw_rate_variance) ** 0.5),
            constraint_margin=report.margin,
            constraint_backoff=report.backoff,
            uph_s=report.uph_nodes * self._parameters.solver.step_s,
            grip=ahead.grip,
            steering_offset_rad=ahead.steering_offset_rad,
            longitudinal_bias_mps2=ahead.bias_mps2,
            solver_status=int(report.status),
            qp_iterations=int(report.qp_iterations),
            odometry_age_s=scene.intake.age_s,
            filter_time_s=self._estimator.spent_s,
            reference_time_s=report.reference_s,
            propagation_time_s=report.propagation_s,
            linearisation_time_s=report.linearisation_s,
            solve_time_s=report.solve_s,
            step_time_s=perf_counter() - began_s,
        )
