"""Hears every topic that could be an input. It has no publisher of a command, or of anything that the node reads."""

import time
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from snmpc_controller.node.messages.topics import message_class
from snmpc_controller.node.ros.runtime import Session, qos, subscribe
from snmpc_controller.tools.bags.message import Message, describe_qos
from snmpc_controller.tools.checking.hearing import WORTH_HEARING, Hearing

_DISCOVERY_S = 1.5  # before the time counts; DDS finds its peers in about a second
_LOOKS_EVERY_S = 0.25  # at the graph, for publishers that start late
_QUEUE = 100  # so that a slow computer lowers no measured rate


class ListenerNode(Node):
    def __init__(self) -> None:
        super().__init__("snmpc_check", start_parameter_services=False, enable_rosout=False)
        self._hearing = Hearing()

    def listen(self, session: Session, seconds: float) -> Hearing:
        until_s = time.monotonic() + _DISCOVERY_S + seconds
        self.create_timer(_LOOKS_EVERY_S, self._subscribe_to_what_is_new)
        session.spin(self, until=lambda: time.monotonic() > until_s)
        self._hearing.listeners = {
            topic: listener.topic_type
            for topic, _types in self.get_topic_names_and_types()
            for listener in self.get_subscriptions_info_by_topic(topic)
            if not listener.node_name.startswith("snmpc_")
        }
        return self._hearing

    def _subscribe_to_what_is_new(self) -> None:
        for topic, _types in self.get_topic_names_and_types():
            if topic not in self._hearing.types and (publishers := self.get_publishers_info_by_topic(topic)):
                self._subscribe(topic, publishers)

    def _subscribe(self, topic: str, publishers: list[Any]) -> None:
        """With the strongest QoS that all of its publishers offer."""
        type_name = publishers[0].topic_type
        offers = [each.qos_profile for each in publishers]
        self._hearing.types[topic] = type_name
        self._hearing.qos[topic] = " and ".join(dict.fromkeys(map(describe_qos, offers)))
        if type_name not in WORTH_HEARING:
            return
        profile = qos(
            _QUEUE,
            reliable=all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers),
            latched=all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers),
        )
        subscribe(self, message_class(type_name), topic, partial(self._hear, topic), profile)

    def _hear(self, topic: str, data: bytes) -> None:
        self._hearing.messages.append(Message(topic, time.time_ns(), data))
