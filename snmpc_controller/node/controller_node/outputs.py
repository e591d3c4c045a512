"""All that the node publishes."""

from rclpy.duration import Duration
from rclpy.node import Node

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Command, Status
from snmpc_controller.node.controller_node.diagnostics import Diagnostics
from snmpc_controller.node.controller_node.drawing import DRAWINGS
from snmpc_controller.node.messages import conversion, outputs
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import OUTPUTS
from snmpc_controller.node.ros.runtime import advertise, qos

_SLOW = list((outputs.SLOW | DRAWINGS).items())
_QUEUE = 10  # ROS's usual depth
_FLUSH_S = 0.5  # for the last command to be acknowledged; many round trips on any network


class Outputs:
    """The publishers, which exist while the node is configured."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._node = node
        self._format = CommandFormat.of(parameters)
        self._rate_hz = parameters.interface.rate_hz
        self._publishers = {
            name: advertise(
                node,
                topic.message_class(parameters.interface.dialect(name)),
                topic.name,
                qos(1, latched=True) if name == "command" else qos(_QUEUE),
            )
            for name, topic in OUTPUTS.items()
        }
        self._diagnostics = Diagnostics(node, self._publishers["diagnostics"])
        self._ticks = 0
        self._elapsed_s = 0.0
        self._every = max(round(self._rate_hz / outputs.SLOW_HZ), 1)

    def destroy(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def command(self, command: Command, now_ns: int) -> None:
        self._publishers["command"].publish(self._format.write(command, now_ns))

    def flush_command(self) -> None:
        self._publishers["command"].wait_for_all_acked(Duration(seconds=_FLUSH_S))

    def report(self, follower: Follower, status: Status, now_ns: int, tick_s: float = 0.0) -> None:
        """Everything but the command, which goes first. Only what is listened to, and the slower ones in turns."""
        self._ticks += 1
        self._elapsed_s += tick_s or 1 / self._rate_hz
        if self._publishers["status"].get_subscription_count():
            self._publishers["status"].publish(conversion.write_status(status, now_ns))
        name = follower.controller.parameters.interface.diagnostic_name
        self._diagnostics.report(status, name, now_ns, self._elapsed_s)
        if not follower.commanding:
            return
        turn = self._ticks % self._every
        for name, write in _SLOW[turn :: self._every]:
            if self._publishers[name].get_subscription_count():
                self._publishers[name].publish(write(follower, now_ns))
