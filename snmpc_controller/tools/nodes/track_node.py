"""Publishes a track as the reference, with its edges if it has any, on a vehicle that has no planner."""

from rclpy.node import Node

from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.node.messages import conversion, paths
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.node.ros.runtime import advertise, qos

_PERIOD_S = 0.25  # well inside the controller's timeouts


class TrackNode(Node):
    def __init__(self, reference: Reference, generation: str, frame: str, topics: tuple[str, str]) -> None:
        """`topics` are those of the trajectory and of the edges."""
        super().__init__("snmpc_track")
        publisher = advertise(self, INPUTS["trajectory"].message_class(generation), topics[0], qos(1, latched=True))
        edges = (
            advertise(self, INPUTS["edges"].message_class(generation), topics[1], qos(1)) if reference.edges else None
        )

        def publish() -> None:
            now_ns = self.get_clock().now().nanoseconds
            publisher.publish(conversion.write_reference(reference, now_ns, frame, generation))
            if edges:
                edges.publish(paths.write_edges(reference.left, reference.right, now_ns, frame))

        publish()
        self.create_timer(_PERIOD_S, publish)
