"""The active node's loop: sleep until a tick is due, take the inputs, step, publish."""

import gc
import time

from rclpy.node import Node

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import BuildError, InputError
from snmpc_controller.controller.types import Command, State, Status
from snmpc_controller.node.controller_node.inputs import REFERENCES, Inputs
from snmpc_controller.node.controller_node.long_trajectories import LongTrajectories
from snmpc_controller.node.controller_node.outputs import Outputs
from snmpc_controller.node.controller_node.pacer import Pacer
from snmpc_controller.node.controller_node.watched import Watched
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.node.ros.runtime import Executor

_AT_THE_TICK = [name for name in INPUTS if name not in REFERENCES]
# The executor runs right after a tick: when a service is called, and once a second for the node's timer.
_ASKS_EVERY_NS = 19 * 10**7  # whether one is called; a fifth of a second is no wait for a person
_SERVES_EVERY_NS = 10**9  # the period of that timer
_COLLECTS_EVERY_NS = 10**9  # garbage; a second's worth takes a small part of a tick
_ROOM_TO_FIT = 0.6  # of a period must be left to fit a trajectory in; one that is fitted here takes up to a fifth
_CLOCK_WAIT_S = 0.02  # for /clock, before the inputs are taken again; the usual period
_LONGEST_HANDOVER_S = 5.0  # several times what the ramp takes at the usual jerk


def describe(error: Exception) -> str:
    """For the user."""
    return str(error) if isinstance(error, (InputError, BuildError)) else notices.INTERNAL_ERROR.format(error)


class Driving:
    """It exists from activation to deactivation."""

    def __init__(self, node: Node, follower: Follower, inputs: Inputs, outputs: Outputs) -> None:
        self._graph_warning = ""
        self._watched = Watched(node, follower.controller)
        self._has_erred = False  # in the last tick
        self._follower = follower
        self._inputs = inputs
        self._outputs = outputs
        self._clock = node.get_clock()
        self._logger = node.get_logger()
        self._pacer = Pacer(follower.controller.parameters.interface.rate_hz)
        self._long = LongTrajectories(follower)
        self._simulated = self._clock.ros_time_is_active
        self._postponed = False  # a trajectory has come too close before a tick to be fitted
        self._asked_ns = self._served_ns = self._collected_ns = 0
        # rclpy's first line in the log searches all modules for its caller, which would hold up a tick.
        self._logger.info(f"active at {follower.controller.parameters.interface.rate_hz:g} Hz")
        # From here on garbage is collected right after a command, and only what is new is searched.
        gc.collect()
        gc.freeze()
        gc.disable()

    def end(self) -> None:
        gc.unfreeze()
        gc.enable()
        self._long.close()
        if self._follower.commanding:
            self._hand_over()
        self._watched.end()

    def note_survey(self, graph_warning: str) -> None:
        """Once a second, with what the ROS graph shows to be wrong."""
        self._graph_warning = graph_warning
        self._watched.look_for_the_watchdog()

    def receive(self, name: str, data: bytes) -> None:
        if name == "odometry" and not self._simulated:
            self._pacer.odometry_came(time.monotonic_ns())
        is_deferred = name in REFERENCES and not self._simulated and self._long.defers(name, data)
        if not is_deferred:
            self._pass_on(name, data)

    def turn(self, executor: Executor) -> None:
        """Services come last, since one of them may end the driving."""
        if self._simulated != self._clock.ros_time_is_active:
            self._simulated = not self._simulated
            self._pacer = Pacer(self._follower.controller.parameters.interface.rate_hz)
        if self._simulated:
            self._turn_on_simulated_time(executor)
        else:
            self._turn_on_real_time(executor)

    def _turn_on_real_time(self, executor: Executor) -> None:
        pacer = self._pacer
        awaited = ["odometry"] if self._postponed else ["odometry", *REFERENCES]
        came = self._inputs.wait(awaited, pacer.due_ns - time.monotonic_ns())
        self._inputs.take(came & {"odometry"})
        now_ns = time.monotonic_ns()
        is_due = pacer.is_due(now_ns)
        if is_due:
            self._tick(now_ns)
        if self._postponed or not came.isdisjoint(REFERENCES):
            has_room_to_fit = is_due or pacer.due_ns - now_ns > _ROOM_TO_FIT * pacer.period_ns
            self._postponed = not has_room_to_fit
            if has_room_to_fit:
                self._inputs.take(REFERENCES)
        if is_due:
            self._after_a_tick(executor, now_ns)

    def _after_a_tick(self, executor: Executor, now_ns: int) -> None:
        fitted = self._long.fitted()
        if fitted:
            self._pass_on(fitted.name, fitted.data)
        if now_ns - self._asked_ns <= _ASKS_EVERY_NS:
            return
        self._asked_ns = now_ns
        if now_ns - self._served_ns > _SERVES_EVERY_NS or self._inputs.doorbell.has_request():
            self._served_ns = now_ns
            executor.run_ready()

    def _turn_on_simulated_time(self, executor: Executor) -> None:
        """Only /clock paces it, and no fit is deferred, so that a run does not depend on the computer."""
        self._inputs.take(INPUTS)
        now_ns = self._clock.now().nanoseconds
        if now_ns and self._pacer.is_due(now_ns):
            self._tick(now_ns)
        executor.spin_once(timeout_sec=_CLOCK_WAIT_S)

    def _pass_on(self, name: str, data: bytes) -> None:
        try:
            self._follower.receive(name, data)
        except Exception as error:
            self._logger.error(notices.DROPPED.format(name, describe(error)), throttle_duration_sec=1.0)

    def _tick(self, paced_ns: int) -> None:
        self._inputs.take(_AT_THE_TICK)
        self._pacer.ticked(paced_ns)
        self._step(self._clock.now().nanoseconds)
        if abs(paced_ns - self._collected_ns) > _COLLECTS_EVERY_NS:
            self._collected_ns = paced_ns
            gc.collect()

    def _step(self, now_ns: int) -> Command | None:
        command, status = self._follow(now_ns)
        warnings = (status.warning, self._graph_warning, self._watched.warning)
        status = status._replace(warning=notices.SEPARATOR.join(filter(None, warnings)))
        try:
            if command:
                self._watched.send(command, now_ns, self._outputs.command)
            self._outputs.report(self._follower, status, now_ns)
            if command and not self._has_erred:
                self._watched.plan_stop(now_ns)
        except Exception as error:
            self._logger.error(f"publishing failed: {describe(error)}", throttle_duration_sec=1.0)
        return command

    def _follow(self, now_ns: int) -> tuple[Command | None, Status]:
        follower = self._follower
        fault = notices.WATCHDOG_STOPPED if self._watched.was_taken_over else ""
        try:
            command = follower.tick(now_ns / 1e9, fault=fault)
        except Exception as error:  # the gate downstream would hold the last command, so stop
            self._has_erred = True
            if not follower.commanding:
                return None, Status(cause=describe(error), warning=describe(error))
            command = follower.controller.stop_blindly(describe(error))
            return command, follower.controller.status._replace(warning=describe(error))
        self._has_erred = False
        if fault and follower.status.state in (State.FOLLOWING, State.HOLDING):  # an operator has taken over
            self._watched.acknowledge()
        return command, follower.status

    def _hand_over(self) -> None:
        """Ramp to a braking command that is safe to hold. It keeps its own time: the ROS clock may stand."""
        self._follower.controller.hand_over()
        period_ns = self._pacer.period_ns
        began_ns = self._clock.now().nanoseconds
        began_s = time.monotonic()
        for after_ns in range(0, round(_LONGEST_HANDOVER_S * 1e9), period_ns):
            time.sleep(max(began_s + after_ns / 1e9 - time.monotonic(), 0.0))
            command = self._step(began_ns + after_ns)
            if command and _is_safe_to_hold(command):
                break
        self._outputs.flush_command()


def _is_safe_to_hold(command: Command) -> bool:
    return command.acceleration < 0 and command.jerk == command.steering_rate == command.speed == 0
