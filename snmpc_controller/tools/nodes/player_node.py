"""Plays recorded inputs over DDS, with /clock, to a node that runs under `use_sim_time`."""

import time
from collections.abc import Callable, Iterable, Mapping

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.node.ros.runtime import advertise, qos

_CLOCK_STEP_NS = 5_000_000
_DISCOVERY_S = 10.0


class PlayerNode(Node):
    def __init__(self, generations: Mapping[str, str], rate: float, stopped: Callable[[], bool]) -> None:
        """`generations` is by key of `topics.INPUTS`. Each is published on the controller's own topic."""
        super().__init__("snmpc_player")
        self.paused = False
        self._rate = rate
        self._stopped = stopped
        self._clock_sender = advertise(self, Clock, "/clock", qos(1))
        self._senders = {
            name: advertise(
                self,
                INPUTS[name].message_class(generation),
                INPUTS[name].relative,
                qos(10, latched=name in ("trajectory", "path", "mode", "tf_static")),
            )
            for name, generation in generations.items()
        }

    def wait_for_listener(self) -> bool:
        deadline_s = time.monotonic() + _DISCOVERY_S
        while not self._senders["odometry"].get_subscription_count():
            if self._stopped() or time.monotonic() > deadline_s:
                return False
            time.sleep(0.05)
        return True

    def play(self, messages: Iterable[tuple[str, int, bytes]]) -> None:
        """Once through (name, time in ns, data)."""
        now_ns = None
        due_s = time.monotonic()
        for name, time_ns, data in messages:
            if now_ns is None:
                self._tell_time(now_ns := time_ns)
            while now_ns < time_ns and not self._stopped():
                step_ns = 0 if self.paused else min(time_ns - now_ns, _CLOCK_STEP_NS)
                # After a hiccup go on from there, and do not rush to catch up.
                due_s = max(due_s + (step_ns or _CLOCK_STEP_NS) / 1e9 / self._rate, time.monotonic() - 0.02)
                time.sleep(max(due_s - time.monotonic(), 0.0))
                self._tell_time(now_ns := now_ns + step_ns)
            if self._stopped():
                return
            self._senders[name].publish(data)

    def _tell_time(self, now_ns: int) -> None:
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(now_ns, 10**9)
        self._clock_sender.publish(message)
