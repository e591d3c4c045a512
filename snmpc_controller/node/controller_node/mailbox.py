"""Take messages without the executor, which would spend more on them than the step does."""

from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile

from snmpc_controller.node.ros.runtime import subscribe


class _Polled(CallbackGroup):
    """The executor passes over these."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox:
    """A subscription that is emptied by hand."""

    def __init__(self, node: Node, message: Any, topic: str, profile: QoSProfile) -> None:
        self._node = node
        self.subscription = subscribe(node, message, topic, lambda _: None, profile, _Polled())
        self.handle = self.subscription.handle
        self._message = message
        self._depth = profile.depth

    def take(self) -> list[bytes]:
        """No more than it can hold, so that a flood cannot keep the caller here."""
        messages: list[bytes] = []
        while len(messages) < self._depth and (taken := self.handle.take_message(self._message, True)):
            data, _info = taken
            messages.append(data)
        return messages

    def close(self) -> None:
        self._node.destroy_subscription(self.subscription)


class Doorbell:
    """Says when there is something to take, with a wait set of its own as rclpy's `wait_for_message` has."""

    _MOST_MAILBOXES = 12  # more than the odometry and the references have together

    def __init__(self, node: Node) -> None:
        self._services = [service.handle for service in node.services]
        # The counts are of subscriptions, guard conditions, timers, clients, services and events.
        self._set = rclpy_implementation.WaitSet(self._MOST_MAILBOXES, 0, 0, 0, 0, 0, node.context.handle)
        self._requests = rclpy_implementation.WaitSet(0, 0, 0, 0, len(self._services), 0, node.context.handle)

    def wait(self, mailboxes: Sequence[Mailbox], timeout_ns: int) -> list[bool]:
        """Which of them have something."""
        self._set.clear_entities()
        for mailbox in mailboxes:
            self._set.add_subscription(mailbox.handle)
        self._set.wait(max(timeout_ns, 0))
        return [self._set.is_ready("subscription", index) for index in range(len(mailboxes))]

    def has_request(self) -> bool:
        self._requests.clear_entities()
        for service in self._services:
            self._requests.add_service(service)
        self._requests.wait(0)
        return bool(self._requests.get_ready_entities("service"))
