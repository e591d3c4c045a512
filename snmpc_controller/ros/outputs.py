"""All that the node publishes."""

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node

from ..messages import conversion
from ..messages.follower import Follower
from ..messages.topics import OUTPUTS
from ..parameters import Parameters
from ..types import Command, State, Status
from . import drawing
from .runtime import advertise, qos

_SLOW_HZ = 10
_WARNING_SHOWS_S = 1.0


class Outputs:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._node, self._generation, self._rate_hz = node, parameters.interface.messages, parameters.interface.rate_hz
        self._publishers = {
            name: advertise(
                node,
                topic.message_class(self._generation),
                topic.name,
                qos(1, latched=True) if name == "command" else qos(10),
            )
            for name, topic in OUTPUTS.items()
        }
        self._ticks = 0
        self._warning, self._warned_tick = "", 0
        self._shown: tuple[State, str] | None = None

    def destroy(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def command(self, command: Command, now_ns: int) -> None:
        self._publishers["command"].publish(conversion.write_command(command, now_ns, self._generation))

    def flush_command(self) -> None:
        self._publishers["command"].wait_for_all_acked(Duration(seconds=0.5))

    def report(self, follower: Follower, status: Status, now_ns: int) -> None:
        """Everything but the command, which goes first. The slower outputs take turns."""
        self._ticks += 1
        seconds, nanoseconds = divmod(now_ns, 10**9)
        stamp = Time(sec=seconds, nanosec=nanoseconds)
        self._publishers["status"].publish(conversion.write_status(status, now_ns))

        if status.warning:
            self._node.get_logger().warning(status.warning, throttle_duration_sec=1.0)
            self._warning, self._warned_tick = status.warning, self._ticks
        elif self._ticks - self._warned_tick > _WARNING_SHOWS_S * self._rate_hz:
            self._warning = ""
        every = max(round(self._rate_hz / _SLOW_HZ), 1)
        turn, changed = self._ticks % every, (status.state, status.cause) != self._shown
        if changed or turn == 0 or status.warning:
            self._diagnose(status, stamp, follower.controller.parameters.interface.diagnostic_name, changed)
        if follower.commanding and turn == 1 % every:
            self._publishers["prediction"].publish(drawing.prediction(follower, now_ns))
        for index, (name, draw) in enumerate(drawing.DRAWINGS.items(), 2):
            if follower.commanding and turn == index % every and self._publishers[name].get_subscription_count():
                self._publishers[name].publish(draw(follower, now_ns))

    def _diagnose(self, status: Status, stamp: Time, name: str, changed: bool) -> None:
        stopping = status.state in (State.STOPPING, State.STOPPED)
        summary = status.state.name + (f": {status.cause}" if status.cause else "")
        level = (
            DiagnosticStatus.ERROR
            if stopping
            else DiagnosticStatus.WARN
            if self._warning or status.cause
            else DiagnosticStatus.OK
        )
        values = {"control_state": status.state.name, "cause": status.cause, "warning": self._warning}
        entry = DiagnosticStatus(
            level=level,
            name=f"{name}: control_state",
            message="; ".join(filter(None, [summary, self._warning])),
            hardware_id=name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[entry])
        message.header.stamp = stamp
        self._publishers["diagnostics"].publish(message)
        self._shown = (status.state, status.cause)
        # Two calls, because rclpy allows one severity for each line of code.
        if changed and stopping:
            self._node.get_logger().error(summary)
        elif changed:
            self._node.get_logger().info(summary)
