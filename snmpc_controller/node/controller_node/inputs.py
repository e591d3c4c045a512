"""All that the node subscribes to, and what the ROS graph shows of why an input does not come."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible

from snmpc_controller.controller import notices
from snmpc_controller.controller.locations import WATCHDOG_SUFFIX
from snmpc_controller.controller.parameters.schema import Interface
from snmpc_controller.node.controller_node.large_messages import LargeMailbox
from snmpc_controller.node.controller_node.mailbox import Doorbell, Mailbox
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS, TRANSFORMS
from snmpc_controller.node.ros.runtime import qos

REFERENCES = ("trajectory", "path")
LATCHED = (*REFERENCES, "map", "mode", "goal")  # what may have been published once, before we listened

_SENSOR_QUEUE = 5  # the depth of ROS's profile for sensor data
_TRANSFORM_QUEUE = 100  # that of tf2's own listener


def _profiles(name: str) -> list[QoSProfile]:
    """A volatile subscription hears every publisher, and only a latched one hears the past.

    A trajectory spans many packets, and best effort would lose it with any one of them.
    """
    if name in LATCHED:
        return [qos(1, reliable=name != "mode"), qos(1, latched=True)]
    if name in TRANSFORMS:
        return [qos(_TRANSFORM_QUEUE, reliable=name == "tf_static", latched=name == "tf_static")]
    if name == "edges":
        return [qos(1)]
    return [qos(_SENSOR_QUEUE, reliable=False)]


def _full_name(endpoint: Any) -> str:
    if "UNKNOWN" in endpoint.node_name:
        return "a DDS participant"
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


class Inputs:
    """An input may have several subscriptions, so that it hears publishers of any QoS."""

    def __init__(self, node: Node, interface: Interface, receive: Callable[[str, bytes], None]) -> None:
        self._node = node
        self._interface = interface
        self._receive = receive
        self._mailboxes: dict[str, list[Mailbox]] = {name: [] for name in INPUTS}
        self.doorbell = Doorbell(node)
        self._command_topic = node.resolve_topic_name(OUTPUTS["command"].name)
        self._listen([name for name in INPUTS if name not in TRANSFORMS])

    def destroy(self) -> None:
        self._stop_listening(INPUTS)

    def listen_to_transforms(self, needed: bool) -> None:
        """/tf is busy, so it is heard only once an input needs it."""
        if needed:
            self._listen(TRANSFORMS)
        else:
            self._stop_listening(TRANSFORMS)

    def _listen(self, names: Iterable[str]) -> None:
        for name in names:
            if not self._mailboxes[name]:
                for profile in _profiles(name):
                    self._subscribe(name, profile)

    def _stop_listening(self, names: Iterable[str]) -> None:
        for name in names:
            while self._mailboxes[name]:
                self._mailboxes[name].pop().close()

    def wait(self, names: Sequence[str], timeout_ns: int) -> set[str]:
        """Until one of these has come. Returns those that have."""
        ready = self.doorbell.wait([each for name in names for each in self._mailboxes[name]], timeout_ns)
        return set(compress((name for name in names for _ in self._mailboxes[name]), ready))

    def take(self, names: Iterable[str]) -> None:
        """Hand on what has come."""
        for name in names:
            for mailbox in self._mailboxes[name]:
                for data in mailbox.take():
                    self._receive(name, data)

    def survey(self) -> str:
        """Look at the graph. Returns the warnings that it gives cause for."""
        found = [warning for name in INPUTS if self._mailboxes[name] for warning in self._mismatches(name)]
        return notices.SEPARATOR.join(dict.fromkeys([*found, *self._command_troubles()]))

    def _command_troubles(self) -> Iterator[str]:
        topic = self._command_topic
        own = self._node.get_fully_qualified_name()
        publishers = sorted(self._node.get_publishers_info_by_topic(topic), key=lambda each: _full_name(each) != own)
        if not publishers:
            return
        ours, *rest = publishers
        others = [name for name in map(_full_name, rest) if name != own + WATCHDOG_SUFFIX]
        if others:
            yield notices.SECOND_PUBLISHER.format(" and ".join(others), topic)
        for listener in self._node.get_subscriptions_info_by_topic(topic):
            if listener.topic_type != ours.topic_type:
                yield notices.LISTENER_TYPE.format(_full_name(listener), topic, listener.topic_type, ours.topic_type)
            # Ours as the graph has it: the profile that we asked for writes "no deadline" another way.
            verdict, reason = qos_check_compatible(ours.qos_profile, listener.qos_profile)
            if verdict == QoSCompatibility.ERROR:
                reason = reason.replace("ERROR: ", "").strip("; ").replace(";", ", ")
                yield notices.QOS_MISMATCH.format(_full_name(listener), topic, reason)

    def _subscribe(self, name: str, profile: QoSProfile) -> None:
        topic = INPUTS[name]
        kind = LargeMailbox if name == "map" else Mailbox
        self._mailboxes[name].append(
            kind(self._node, topic.message_class(self._interface.dialect(name)), topic.name, profile)
        )

    def _mismatches(self, name: str) -> Iterator[str]:
        """No publisher's QoS is one: a volatile, best-effort subscription matches them all."""
        ours = [mailbox.subscription for mailbox in self._mailboxes[name]]
        topic = ours[0].topic_name
        expected = INPUTS[name].type_in(self._interface.dialect(name))
        for publisher in self._node.get_publishers_info_by_topic(topic):
            if publisher.topic_type != expected:
                yield notices.OTHER_TYPE.format(topic, publisher.topic_type, expected, self._interface.messages)
                continue
            best_effort = publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
            if best_effort and all(each.qos_profile.reliability == ReliabilityPolicy.RELIABLE for each in ours):
                self._subscribe(name, qos(1, reliable=False))  # only now, since it would hear the others too
