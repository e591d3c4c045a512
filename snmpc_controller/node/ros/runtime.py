"""Start and stop rclpy so that Ctrl-C leaves the node able to say its last words."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.ros.environment import ensure_log_folder

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


def qos(depth: int, reliable: bool = True, latched: bool = False) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


# rclpy's default event handlers cost time in every spin, and warn of mismatches that we intend.
def subscribe(
    node: Node, message: Any, topic: str, callback: Callable[[Any], object], profile: QoSProfile, group: Any = None
) -> Any:
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(
        message, topic, callback, profile, raw=True, event_callbacks=quiet, callback_group=group
    )


def advertise(node: Node, message: Any, topic: str, profile: QoSProfile) -> Any:
    return node.create_publisher(
        message, topic, profile, event_callbacks=PublisherEventCallbacks(use_default_callbacks=False)
    )


class Executor(SingleThreadedExecutor):
    """The multi-threaded one loses ticks under load."""

    _MOST_AT_ONCE = 10  # callbacks, so that a flood of requests cannot hold up the next tick

    def run_ready(self) -> None:
        for _ in range(self._MOST_AT_ONCE):
            try:
                task, *_rest = self.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return
            task()
            task.result()


class Session:
    """Spins nodes until a signal asks it to end."""

    def __init__(self) -> None:
        self.interrupted = False

    def interrupt(self, *_signal: object) -> None:
        self.interrupted = True

    def spin(
        self,
        *nodes: Node,
        until: Callable[[], bool] = lambda: False,
        turn: Callable[[Executor], None] = lambda executor: executor.spin_once(timeout_sec=0.1),
    ) -> None:
        executor = Executor()
        for node in nodes:
            executor.add_node(node)
        try:
            while not (self.interrupted or until()):
                turn(executor)
        finally:
            for node in nodes:
                executor.remove_node(node)


@contextmanager
def session(ros_arguments: Sequence[str] = ()) -> Iterator[Session]:
    ensure_log_folder()
    running = Session()
    previous = {
        number: signal.signal(number, running.interrupt) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        try:
            rclpy.init(args=["snmpc", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS refused the arguments: {' '.join(str(error).split()).split(', at ')[0]}") from None
        yield running
    finally:
        rclpy.try_shutdown()
        for number, handler in previous.items():
            signal.signal(number, handler)
