"""What a simulated car and its planner send to the controller, tick by tick, serialised."""

from collections.abc import Callable, Iterator

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement
from snmpc_controller.node.messages import conversion, frames, paths
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.conversion import Mode

FRAME = "map"
_TRAJECTORY_HZ = 10


class Feed:
    """A car that takes another command than Autoware's sends no steering report and no mode."""

    def __init__(self, parameters: Parameters, reference: Reference, trajectory_hz: float = _TRAJECTORY_HZ) -> None:
        self.reference = reference
        self._interface = parameters.interface
        self.plan: Callable[[], Reference] = lambda: self.reference
        self._timed_plan: Reference | None = None  # not yet sent
        self._every = max(round(self._interface.rate_hz / trajectory_hz), 1)
        self._ticks = 0
        self._mode = Mode.AUTONOMOUS
        self._child_frame = frames.child_frame(parameters)
        self.format = CommandFormat.of(parameters)
        self._autoware = parameters.interface.command == "autoware"

    def set_timed_plan(self, plan: Reference) -> None:
        """Send it with the next measurement, whose time is that of its first point."""
        self._timed_plan = plan

    def messages(
        self, measurement: Measurement, now_ns: int, mode: Mode = Mode.AUTONOMOUS
    ) -> Iterator[tuple[str, bytes]]:
        """Each with its key in `topics.INPUTS`."""
        if self._autoware and measurement.steering_angle is not None:
            yield "steering", conversion.write_steering(measurement.steering_angle, now_ns)
        yield "odometry", conversion.write_odometry(measurement, now_ns, FRAME, self._child_frame)
        if plan := self._timed_plan:
            self._timed_plan = None
            yield from self._route(plan, self.reference, now_ns)
        elif self._interface.trajectory_mode == "spatial" and self._ticks % self._every == 0:
            plan = self.plan()
            yield from self._route(plan, plan, now_ns)
        if self._autoware and (self._ticks % self._every == 0 or mode is not self._mode):
            yield "mode", conversion.write_mode(mode, now_ns)
        self._ticks = self._ticks + 1
        self._mode = mode

    def applied(self, command: Command, stamp_ns: int) -> bytes:
        """A gate keeps the stamp of the command that it passes on."""
        return self.format.write(command, stamp_ns)

    def _route(self, plan: Reference, lane: Reference, now_ns: int) -> Iterator[tuple[str, bytes]]:
        yield "trajectory", conversion.write_reference(plan, now_ns, FRAME, self._interface.messages)
        if lane.edges:
            yield "edges", paths.write_edges(lane.left, lane.right, now_ns, FRAME)
