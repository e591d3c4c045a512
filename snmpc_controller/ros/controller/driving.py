"""The active node's loop: sleep until a tick is due, take the inputs, step, publish."""

import gc
import time

from rclpy.node import Node

from ... import notices
from ...errors import BuildError, InputError
from ...messages.follower import Follower
from ...messages.topics import INPUTS
from ...types import Command, State, Status
from ..runtime import Executor
from .inputs import REFERENCES, Inputs
from .long_trajectories import LongTrajectories
from .outputs import Outputs
from .pacer import Pacer
from .watched import Watched

_AT_THE_TICK = [name for name in INPUTS if name not in REFERENCES]
# The executor runs right after a tick: when a service is called, and once a second for the node's timer.
_ASKS_EVERY_NS, _SERVES_EVERY_NS, _COLLECTS_EVERY_NS = 19 * 10**7, 10**9, 10**9
_ROOM_TO_FIT = 0.6  # of a period
_CLOCK_WAIT_S = 0.02
_LONGEST_HANDOVER_S = 5.0


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, (InputError, BuildError)) else notices.INTERNAL_ERROR.format(error)


class Driving:
    def __init__(self, node: Node, follower: Follower, inputs: Inputs, outputs: Outputs) -> None:
        self.graph_warning = ""
        self.watched = Watched(node, follower.controller)
        self._has_erred = False  # in the last tick
        self._follower, self._inputs, self._outputs = follower, inputs, outputs
        self._clock, self._logger = node.get_clock(), node.get_logger()
        self._pacer, self._long = Pacer(follower.controller.parameters.interface.rate_hz), LongTrajectories(follower)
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
        self.watched.end()

    def receive(self, name: str, data: bytes) -> None:
        if name == "odometry" and not self._simulated:
            self._pacer.odometry_came(time.monotonic_ns())
        if name not in REFERENCES or self._simulated or not self._long.defers(name, data):
            self._pass_on(name, data)

    def turn(self, executor: Executor) -> None:
        """Services come last, since one of them may end the driving."""
        if self._simulated != self._clock.ros_time_is_active:
            self._simulated, self._pacer = not self._simulated, Pacer(1e9 / self._pacer.period_ns)
        if self._simulated:
            self._turn_on_simulated_time(executor)
            return
        pacer, inputs = self._pacer, self._inputs
        came = inputs.wait(
            ["odometry"] if self._postponed else ["odometry", *REFERENCES], pacer.due_ns - time.monotonic_ns()
        )
        inputs.take(came & {"odometry"})
        if ticks := pacer.is_due(now_ns := time.monotonic_ns()):
            self._tick(now_ns)
        self._postponed |= not came.isdisjoint(REFERENCES)
        if self._postponed and (ticks or pacer.due_ns - now_ns > _ROOM_TO_FIT * pacer.period_ns):
            self._postponed = False
            inputs.take(REFERENCES)
        if ticks and (fitted := self._long.fitted()):
            self._pass_on(*fitted)
        if ticks and now_ns - self._asked_ns > _ASKS_EVERY_NS:
            self._asked_ns = now_ns
            if now_ns - self._served_ns > _SERVES_EVERY_NS or inputs.doorbell.has_request():
                self._served_ns = now_ns
                executor.run_ready()

    def _turn_on_simulated_time(self, executor: Executor) -> None:
        """Only /clock paces it, and no fit is deferred, so that a run does not depend on the computer."""
        self._inputs.take(INPUTS)
        if (now_ns := self._clock.now().nanoseconds) and self._pacer.is_due(now_ns):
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
        warnings = (status.warning, self.graph_warning, self.watched.warning)
        status = status._replace(warning=notices.SEPARATOR.join(filter(None, warnings)))
        try:
            if command:
                self.watched.send(command, now_ns, self._outputs.command)
            self._outputs.report(self._follower, status, now_ns)
            if command and not self._has_erred:
                self.watched.plan_stop(now_ns)
        except Exception as error:
            self._logger.error(f"publishing failed: {describe(error)}", throttle_duration_sec=1.0)
        return command

    def _follow(self, now_ns: int) -> tuple[Command | None, Status]:
        follower = self._follower
        fault = notices.WATCHDOG_STOPPED if self.watched.was_taken_over else ""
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
            self.watched.acknowledge()
        return command, follower.status

    def _hand_over(self) -> None:
        """Ramp to a braking command that is safe to hold. It keeps its own time: the ROS clock may stand."""
        self._follower.controller.hand_over()
        period_ns, began_ns, began_s = self._pacer.period_ns, self._clock.now().nanoseconds, time.monotonic()
        for after_ns in range(0, round(_LONGEST_HANDOVER_S * 1e9), period_ns):
            time.sleep(max(began_s + after_ns / 1e9 - time.monotonic(), 0.0))
            command = self._step(began_ns + after_ns)
            if command and command.acceleration < 0 and command.jerk == command.steering_rate == command.speed == 0:
                break
        self._outputs.flush_command()
