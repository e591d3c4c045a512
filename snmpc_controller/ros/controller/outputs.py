"""All that the node publishes."""

from rclpy.duration import Duration
from rclpy.node import Node

from ...messages import conversion, outputs
from ...messages.commands import CommandFormat
from ...messages.follower import Follower
from ...messages.topics import OUTPUTS
from ...parameters import Parameters
from ...types import Command, Status
from ..runtime import advertise, qos
from .diagnostics import Diagnostics
from .drawing import DRAWINGS

_SLOW = list((outputs.SLOW | DRAWINGS).items())


class Outputs:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._node, self._format, self._rate_hz = node, CommandFormat.of(parameters), parameters.interface.rate_hz
        self._publishers = {
            name: advertise(
                node,
                topic.message_class(parameters.interface.dialect(name)),
                topic.name,
                qos(1, latched=True) if name == "command" else qos(10),
            )
            for name, topic in OUTPUTS.items()
        }
        self._diagnostics = Diagnostics(node, self._publishers["diagnostics"])
        self._ticks, self._elapsed_s, self._every = 0, 0.0, max(round(self._rate_hz / outputs.SLOW_HZ), 1)

    def destroy(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def command(self, command: Command, now_ns: int) -> None:
        self._publishers["command"].publish(self._format.write(command, now_ns))

    def flush_command(self) -> None:
        self._publishers["command"].wait_for_all_acked(Duration(seconds=0.5))

    def report(self, follower: Follower, status: Status, now_ns: int, tick_s: float = 0.0) -> None:
        """Everything but the command, which goes first. Only what is listened to, and the slower ones in turns."""
        self._ticks, self._elapsed_s = self._ticks + 1, self._elapsed_s + (tick_s or 1 / self._rate_hz)
        if self._publishers["status"].get_subscription_count():
            self._publishers["status"].publish(conversion.write_status(status, now_ns))
        name = follower.controller.parameters.interface.diagnostic_name
        self._diagnostics.report(status, name, now_ns, self._elapsed_s)
        for name, write in _SLOW[self._ticks % self._every :: self._every] if follower.commanding else ():
            if self._publishers[name].get_subscription_count():
                self._publishers[name].publish(write(follower, now_ns))
