"""The lifecycle node."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.locations import NODE_NAME
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.types import Status
from snmpc_controller.node.controller_node.driving import Driving, describe
from snmpc_controller.node.controller_node.inputs import LATCHED, Inputs
from snmpc_controller.node.controller_node.node_parameters import NodeParameters
from snmpc_controller.node.controller_node.outputs import Outputs
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.node.ros.runtime import Executor

_SURVEY_S = 1.0  # between looks at the ROS graph, whose discovery takes about as long
_IDLE_S = 0.1  # between taking the inputs while inactive; their queues hold that much


class ControllerNode(LifecycleNode):
    """Configuring makes its topics and loads the solver. Only while active does it command."""

    def __init__(self, base: Parameters, occupancy: OccupancyMap | None = None) -> None:
        """A map that comes on its topic takes the place of `occupancy`."""
        super().__init__(NODE_NAME, automatically_declare_parameters_from_overrides=True)
        self.failure = ""  # why the last transition failed
        self._occupancy = occupancy
        self._follower: Follower
        self._outputs: Outputs | None = None  # there while configured
        self._driving: Driving | None = None  # there while active
        self._inputs: Inputs | None = None
        self._surveyor: Any = None
        self._latest: dict[str, tuple[bytes, float]] = {}  # with the time of its arrival
        self._settings = NodeParameters(self, base, self._apply, lambda: self._outputs is not None)
        for service in self.services:
            service.callback = self._refusing(service.srv_name.rpartition("/")[2], service.callback)

    def _refusing(self, name: str, serve: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """rclpy raises on a bad request, such as a transition that is not valid now, which would end the spin."""

        def guarded(request: Any, response: Any) -> Any:
            try:
                return serve(request, response)
            except Exception as error:
                why = f"a call of {name}: {error}"
                if name == "change_state":
                    asked = request.transition.label or request.transition.id
                    response.success = False
                    why = f"the transition {asked!r}: it is unknown, or not valid in this state"
                self.get_logger().warning(f"refused {why}")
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

    def turn(self, executor: Executor) -> None:
        """What it does in place of being spun."""
        if self._driving:
            self._driving.turn(executor)
            return
        executor.spin_once(timeout_sec=_IDLE_S)
        if self._inputs:
            self._inputs.take(INPUTS)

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
            self.failure = f"{name} failed: {describe(error)}"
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
        self._inputs = Inputs(self, parameters.interface, self._receive)
        self._surveyor = self.create_timer(_SURVEY_S, self._survey, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _activate(self) -> None:
        if not (self._inputs and self._outputs):
            raise InputError("the node is not configured")
        self._inputs.take(INPUTS)
        self._inputs.listen_to_transforms(False)  # so that the static ones come again
        self._follower = Follower(self._settings.current, build=False)  # which clears a controlled stop
        if self._occupancy:
            self._follower.route.maps.take(self._occupancy)
        for name, (data, arrived_s) in self._latest.items():
            self._follower.receive(name, data, time.monotonic() - arrived_s)
        self._driving = Driving(self, self._follower, self._inputs, self._outputs)

    def _deactivate(self) -> None:
        driving = self._driving
        self._driving = None
        if driving:
            driving.end()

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
            self._latest.pop(name, None)  # they are replayed in the order in which they came
            self._latest[name] = data, time.monotonic()
        if self._driving:
            self._driving.receive(name, data)

    def _survey(self) -> None:
        """On a clock of its own, so that it can say when ROS's stands at zero."""
        warning = self._inputs.survey() if self._inputs else ""
        if self._driving and self._inputs and self._outputs:
            self._inputs.listen_to_transforms(self._follower.route.placer.needs_transforms)
            self._driving.note_survey(warning)
            if not self.get_clock().now().nanoseconds:
                self._outputs.report(self._follower, Status(cause=notices.NO_CLOCK, warning=warning), 0, _SURVEY_S)
