"""The lifecycle node."""

import gc
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from .. import notices
from ..errors import BuildError, InputError
from ..messages.follower import Follower
from ..parameters import Parameters
from ..parameters.sections import NODE_NAME
from ..types import Command, Status
from .inputs import LATCHED, Inputs
from .node_parameters import NodeParameters
from .outputs import Outputs

_SURVEY_S = 1.0
_LONGEST_HANDOVER_S = 5.0


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, (InputError, BuildError)) else notices.INTERNAL_ERROR.format(error)


class ControllerNode(LifecycleNode):
    def __init__(self, base: Parameters) -> None:
        super().__init__(NODE_NAME, automatically_declare_parameters_from_overrides=True)
        self.failure = ""  # why the last transition failed
        self._follower: Follower
        self._outputs: Outputs | None = None  # there while configured
        self._timer: Any = None  # there while active
        self._inputs: Inputs | None = None
        self._surveyor: Any = None
        self._latest: dict[str, tuple[bytes, float]] = {}  # with the time of its arrival
        self._graph_warning = ""
        self._settings = NodeParameters(self, base, self._apply)
        for service in self.services:
            if service.srv_name.endswith("/change_state"):
                service.callback = self._refusing(service.callback)

    def _refusing(self, change_state: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """rclpy raises on a transition that is unknown or not valid now, which would end the spin."""

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except Exception:
                asked = request.transition.label or request.transition.id
                self.get_logger().warning(
                    f"refused the transition {asked!r}: it is unknown, or not valid in this state"
                )
                response.success = False
                return response

        return guarded

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("configure", self._configure, undo=self._release)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("activate", self._activate, undo=self._deactivate)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("deactivate", self._deactivate)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("cleanup", self._release)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("shutdown", self._release)

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("recovery", self._release)

    def close(self) -> None:
        """Before the process ends, in whatever state."""
        self._transition("shutdown", self._release)
        self.destroy_node()

    def _transition(
        self, name: str, action: Callable[[], None], undo: Callable[[], None] | None = None
    ) -> TransitionCallbackReturn:
        try:
            action()
        except Exception as error:
            self.failure = f"{name} failed: {_describe(error)}"
            self.get_logger().error(self.failure)
            if undo is None:
                return TransitionCallbackReturn.ERROR
            undo()
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _configure(self) -> None:
        parameters = self._settings.current
        self._follower = Follower(parameters, build=False)
        self._outputs = Outputs(self, parameters)
        self._inputs = Inputs(self, parameters.interface.messages, self._receive)
        self._surveyor = self.create_timer(_SURVEY_S, self._survey, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _activate(self) -> None:
        self._follower = Follower(self._settings.current, build=False)  # which clears a controlled stop
        for name, (data, arrived_s) in self._latest.items():
            self._follower.receive(name, data, time.monotonic() - arrived_s)
        # From here on garbage is collected right after a command, and only what is new is searched.
        gc.collect()
        gc.freeze()
        gc.disable()
        self._timer = self.create_timer(1 / self._settings.current.interface.rate_hz, self._tick)

    def _deactivate(self) -> None:
        timer, self._timer = self._timer, None
        if timer is None:
            return
        self.destroy_timer(timer)
        gc.unfreeze()
        gc.enable()
        if self._outputs and self._follower.commanding:
            self._hand_over(self._outputs)

    def _release(self) -> None:
        self._deactivate()
        if self._surveyor:
            self.destroy_timer(self._surveyor)
        if self._inputs:
            self._inputs.destroy()
        if self._outputs:
            self._outputs.destroy()
        self._inputs = self._outputs = self._surveyor = None
        self._latest.clear()

    def _apply(self, parameters: Parameters) -> None:
        if self._outputs:
            self._follower.controller.set_parameters(parameters)

    def _receive(self, name: str, data: bytes) -> None:
        if name in LATCHED:
            self._latest[name] = data, time.monotonic()
        if self._timer:
            try:
                self._follower.receive(name, data)
            except Exception as error:
                self.get_logger().error(f"{name} dropped: {_describe(error)}", throttle_duration_sec=1.0)

    def _survey(self) -> None:
        """On a clock of its own, so that it can say when ROS's stands at zero."""
        self._graph_warning = self._inputs.survey() if self._inputs else ""
        if self._timer and self._outputs and not self.get_clock().now().nanoseconds:
            status = Status(cause=notices.NO_CLOCK, warning=self._graph_warning)
            self._outputs.report(self._follower, status, 0, _SURVEY_S)

    def _tick(self) -> None:
        self._step(self.get_clock().now().nanoseconds)
        gc.collect()

    def _step(self, now_ns: int) -> Command | None:
        follower, outputs, command = self._follower, self._outputs, None
        try:
            try:
                command, status = follower.tick(now_ns / 1e9), follower.status
            except Exception as error:  # the gate downstream would hold the last command, so brake
                command = follower.controller.brake_blindly(_describe(error)) if follower.commanding else None
                status = follower.controller.status if command else Status(cause=_describe(error))
                status = status._replace(warning=_describe(error))
            if self._graph_warning:
                status = status._replace(
                    warning=notices.SEPARATOR.join(filter(None, [status.warning, self._graph_warning]))
                )
            if outputs:
                if command:
                    outputs.command(command, now_ns)
                outputs.report(follower, status, now_ns)
        except Exception as error:
            self.get_logger().error(f"publishing failed: {_describe(error)}", throttle_duration_sec=1.0)
        return command

    def _hand_over(self, outputs: Outputs) -> None:
        """Ramp to a braking command that is safe to hold. It keeps its own time: the ROS clock may stand."""
        self._follower.controller.hand_over()
        period_s = 1 / self._settings.current.interface.rate_hz
        began_ns, began_s = self.get_clock().now().nanoseconds, time.monotonic()
        for tick in range(round(_LONGEST_HANDOVER_S / period_s)):
            time.sleep(max(began_s + tick * period_s - time.monotonic(), 0.0))
            command = self._step(began_ns + round(tick * period_s * 1e9))
            if command and command.acceleration < 0 and command.jerk == command.steering_rate == 0:
                break
        outputs.flush_command()
