"""The controller. One tick reads top to bottom in `step`."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import notices
from ..codegen.build import ensure_solver
from ..estimation.clock import Clock
from ..estimation.distrust import PITCH, Distrust
from ..estimation.estimator import Estimator, Intake
from ..estimation.odometry_input import Checked, OdometryInput
from ..parameters import Parameters, promises
from ..parameters.catalogue import check_live_change
from ..reference.edges import Edges
from ..reference.occupancy import OccupancyMap
from ..reference.reference import Reference
from ..reference.tracker import Tracker, Tracking
from ..safety.envelope import envelope
from ..safety.envelope.envelope import Envelope
from ..safety.events import Alert, Caller, Event, Scene
from ..safety.fault_handling import FaultHandling
from ..types import Command, Details, Measurement, State, Status, VehicleEstimate
from ..vehicle.actuators import Actuators, Echo
from ..vehicle.estimate import Motion
from ..vehicle.longitudinal import AT_REST_MPS
from .braking import BrakingNeed
from .control_law import ControlLaw, Demand
from .details import details
from .drive_state import DriveState, Phase
from .gear import Gear
from .limit_change import LimitChange
from .mpc import Mpc
from .shaper import CommandShaper

_RESET_S = 0.5  # a clock that goes back by more has been reset, and not only corrected
_TOLD_S = 0.5  # for this long, an applied command shows that we are told of them


class _Covariances(NamedTuple):
    of_the_localiser: Callable[[], np.ndarray]
    of_the_nodes: Callable[[], np.ndarray]


class Controller:
    """Stochastic NMPC for one car. `status` describes the last step.

    A missing solver is built first, which takes some seconds, unless `build` is false.
    """

    def __init__(self, parameters: Parameters | None = None, *, build: bool = True) -> None:
        self._parameters = parameters = parameters or Parameters()
        if build:
            ensure_solver(parameters)
        promises.say_what_is_at_risk(parameters)
        self.status = Status()
        self._clock = Clock(1 / parameters.interface.rate_hz)
        self._input = OdometryInput(self._clock)
        self._actuators = Actuators(parameters)
        self._estimator = Estimator(parameters, self._actuators)
        self._mpc = Mpc(parameters)
        self._tracker = Tracker(parameters, _Covariances(self._estimator.pose_covariance, self._mpc.propagated))
        self._gear = Gear()
        self._envelope = Envelope(parameters)
        self._faults = FaultHandling(self._actuators, self._estimator, self._tracker.lane, parameters.vehicle.size)
        self._supervisor = self._faults.supervisor
        self._braking = BrakingNeed(parameters)
        self._drive = DriveState(parameters, self._envelope)
        self._law = ControlLaw(parameters, self._mpc, self._actuators, self._estimator, self._drive)
        self._shaper = CommandShaper(parameters, self._actuators, self._envelope, self._drive)
        self._halted = self._stale = False  # what only the node knows; see `Caller`
        self._handing_over = self._taken_over = False
        self._state = State.WAITING
        self._command, self._fault, self._told_s = self._actuators.sent, "", -math.inf
        self._echo: Echo | None = None
        self._limit_change: LimitChange | None = None
        self._edges: Edges | None = None  # that came apart from the reference
        self._last: tuple[Motion, Tracking, Demand]

    @property
    def parameters(self) -> Parameters:
        """As they were last set."""
        return self._limit_change.new if self._limit_change else self._parameters

    @property
    def vehicle_estimate(self) -> VehicleEstimate:
        """What has been learnt of the car so far, each value with its σ."""
        return self._estimator.learner.estimate(self._law.problems.caution.factor)

    @property
    def details(self) -> Details:
        """More of what has been learnt, the limits in force, and the room in the lane."""
        place = self._last[:2] if self.status.state is not State.WAITING and hasattr(self, "_last") else None
        return details(self._estimator, self._faults.decision.limits, place, self._parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        """Apply from the next step. Raises ValueError, changing nothing, if one cannot change live.

        Limits that the car is too fast for take effect once it has slowed down.
        """
        check_live_change(self._parameters, parameters)
        promises.say_what_is_at_risk(parameters, since=self.parameters)
        self._limit_change = None
        if parameters.limits != self._parameters.limits and self._state in (State.DRIVING, State.STOPPING):
            change, (motion, tracking, _) = LimitChange(self._parameters, parameters), self._last
            if change.slow_to_mps(tracking, motion.current):
                self._limit_change = change
        self._put_in_force(self._limit_change.meanwhile if self._limit_change else parameters)

    def _put_in_force(self, parameters: Parameters) -> None:
        self._parameters = parameters
        parts = (self._actuators, self._estimator, self._tracker, self._braking, self._law, self._shaper)
        for part in (*parts, self._envelope):
            part.set_parameters(parameters)

    def set_reference(self, reference: Reference) -> None:
        """Follow this from the next step on, until it is replaced."""
        self._tracker.set_reference(reference, self._clock.now_s)
        self._tracker.lane.set_edges(reference.edges or self._edges)
        self._envelope.set_reference(reference)

    def step(
        self, measurement: Measurement | None, *, now: float | None = None, engaged: bool = True, fault: str = ""
    ) -> Command:
        """One tick. Never raises over a bad measurement; None means that no new one has come.

        `now` is the caller's clock, against which the measurement's age is compensated. Without it,
        the measurement is taken as current. A call that repeats `now` repeats the last command, and its
        measurement waits for the next tick. A `fault` starts a controlled stop and is its cause.
        """
        began_s, self._fault = perf_counter(), self._fault or fault
        if not (checked := self._check_inputs(measurement, now)):
            return self._command
        caller = self._caller(engaged)
        if not (intake := self._estimate(checked, caller)) or not self._estimator.started:
            return self._wait(checked.warning)
        scene = self._observe(caller, intake)
        self._state = state = self._supervise(scene)
        if self._faults.decision.limits != scene.limits:
            scene = scene._replace(limits=self._faults.decision.limits)
        self._tracker.set_limits(scene.limits, scene.motion.current)
        demand = self._law.solve(state, scene)
        self._command = self._shape(state, demand, scene)
        self.status = self._report(scene, began_s)
        return self._command

    def hand_over(self) -> None:
        """Before falling silent: the next steps ramp to a braking command whose rates are zero."""
        self._supervisor.stop(notices.HANDING_OVER)
        self._handing_over = True

    def set_applied(self, command: Command) -> None:
        """Say that the car was sent this in place of the last command, as by a gate."""
        command = Command(
            *map(
                float,
                (command.jerk, command.steering_rate, command.acceleration, command.steering_angle, command.speed),
            )
        )
        usable = abs(command.steering_angle) < math.pi / 2 and abs(command.acceleration) < 100
        usable = usable and math.isfinite(command.jerk + command.steering_rate)
        if usable and self.status.state > State.FOLLOWING:
            self._echo, self._told_s = self._actuators.take_applied(command, self._clock.tick_s), self._clock.now_s

    def set_map(self, grid: ArrayLike | None, resolution: float = 0.05, origin: Sequence[float] = (0, 0, 0)) -> None:
        """Keep clear of this map's obstacles from now on, or of none. Raises ValueError if it cannot be used.

        `grid` has rows of cells, from the lowest y up: 0 for free, 100 for occupied and −1 for unknown, or booleans.
        `resolution` is in metres. `origin` is the x, y and yaw of the first cell's corner, in the odometry's frame.
        """
        self._tracker.lane.set_map(None if grid is None else OccupancyMap(grid, resolution, origin))

    def _check_inputs(self, measurement: Measurement | None, now: float | None) -> Checked | None:
        clock, now_s = self._clock, math.nan if now is None else float(now)
        if self._handing_over and clock.repeats(now_s):  # the ramp must end though the clock stands
            now_s = math.nan
        if checked := self._input.check(measurement, now_s, self._parameters.supervisor.odometry_timeout_s):
            self._actuators.begin_tick(clock.now_s, clock.tick_s)
            if self.status.state > State.FOLLOWING:
                self._envelope.advance(self._actuators.sent, self._gear.direction, clock.now_s, clock.tick_s)
            if values := checked.values:
                self._envelope.observe(
                    Measurement(
                        checked.time_s, values[1], values[2], values[3], values[4], None, values[6], pitch=values[-1]
                    )
                )
        return checked

    def _caller(self, engaged: bool) -> Caller:
        parting, fault, self._fault = self._handing_over, self._fault, ""
        return Caller(bool(engaged) or parting, self._halted and not parting, self._stale, fault, parting)

    def _estimate(self, checked: Checked, caller: Caller) -> Intake | None:
        if self._tracker.itinerary.reference is None:
            return None
        now_s = self._clock.now_s
        if self._clock.stepped_s < -_RESET_S:
            self._estimator.expect_a_jump(now_s)
        braked = self._halted and now_s - self._told_s > _TOLD_S
        return self._estimator.update(checked, now_s, self._gear.direction, not caller.engaged, braked)

    def _wait(self, warning: str) -> Command:
        missing = "trajectory" if self._tracker.itinerary.reference is None else "odometry"
        self.status = Status(cause=notices.MISSING.format(missing), warning=warning)
        return self._command

    def _observe(self, caller: Caller, intake: Intake) -> Scene:
        clock, state, limits = self._clock, self._state, self._faults.decision.limits
        motion = self._estimator.look_ahead(clock.now_s)
        tracking = self._tracker.locate(motion, clock.now_s, clock.tick_s, state is State.FOLLOWING, clock.callers_s)
        self._gear.select(state, motion, tracking.leg.direction)
        echo, self._echo = self._echo, None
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
        if not (change := self._limit_change):
            return []
        if scene.caller.engaged and (speed_mps := change.slow_to_mps(scene.tracking, scene.motion.current)):
            return [Alert(Event.LIMITS_LOWERED, value=speed_mps)]
        self._limit_change = None
        self._put_in_force(change.new)
        return []

    def _shape(self, state: State, demand: Demand, scene: Scene) -> Command:
        self._last = scene.motion, scene.tracking, demand
        self._shaper.shape(state, demand, scene)
        if state is State.DRIVING:
            self._estimator.realign_steering(scene.motion.ahead, scene.tick_s)
        return self._actuators.sent

    def _report(self, scene: Scene, began_s: float) -> Status:
        report, variance = self._mpc.report, self._law.problems.covariance.item
        ahead, tracking = scene.motion.ahead, scene.tracking
        failed = [notices.SOLVER_FAILED.format(report.status)] if report.status else []
        return Status(
            state=self._state,
            cause=self._supervisor.cause,
            warning=notices.SEPARATOR.join([*self._faults.decision.warnings, *failed]),
            lateral_error_m=tracking.lateral_error_m,
            heading_error_rad=tracking.heading_error_rad,
            speed_error_mps=tracking.speed_error_mps,
            sigma_w=(abs(variance(3, 3)) ** 0.5, abs(variance(4, 4)) ** 0.5, abs(variance(5, 5)) ** 0.5),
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
