"""Publishes a track as the reference, on a vehicle that has no planner."""

from rclpy.node import Node

from ..messages import conversion
from ..messages.topics import INPUTS
from ..reference.reference import Reference
from .runtime import advertise, qos

_PERIOD_S = 0.25  # well inside the controller's trajectory timeout


class TrackNode(Node):
    def __init__(self, reference: Reference, generation: str, frame: str, topic: str) -> None:
        super().__init__("snmpc_track")
        publisher = advertise(self, INPUTS["trajectory"].message_class(generation), topic, qos(1, latched=True))

        def publish() -> None:
            publisher.publish(
                conversion.write_reference(reference, self.get_clock().now().nanoseconds, frame, generation)
            )

        publish()
        self.create_timer(_PERIOD_S, publish)
