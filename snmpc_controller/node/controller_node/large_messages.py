"""Take very large messages on a thread, so that no tick waits for them.

rclpy copies a message while it holds the interpreter's lock, which for a map of 16 MB takes longer than a tick.
A call through ctypes releases that lock, so this calls the same function of rcl directly.
"""

import ctypes
import threading
from collections import deque
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile

from snmpc_controller.node.controller_node.long_trajectories import give_way
from snmpc_controller.node.controller_node.mailbox import Mailbox

_WAKES_EVERY_NS = 10**8  # to see whether it should end; a tenth of a second delays no transition noticeably
_MESSAGE_INFO_BYTES = 256  # `rmw_message_info_t` has 72


class _Allocator(ctypes.Structure):
    """`rcutils_allocator_t`: four functions and their state."""

    _fields_ = (("pointers", ctypes.c_void_p * 5),)


class _SerializedMessage(ctypes.Structure):
    """`rcl_serialized_message_t`."""

    _fields_ = (
        ("buffer", ctypes.c_void_p),
        ("length", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
        ("allocator", _Allocator),
    )


_RCL = ctypes.CDLL(rclpy_implementation.__file__)  # which also finds the libraries that it is linked to
_RCL.rcutils_get_default_allocator.restype = _Allocator


def _take(subscription_address: int) -> bytes | None:
    message = _SerializedMessage(allocator=_RCL.rcutils_get_default_allocator())
    info = ctypes.create_string_buffer(_MESSAGE_INFO_BYTES)
    subscription = ctypes.c_void_p(subscription_address)
    found_none = _RCL.rcl_take_serialized_message(subscription, ctypes.byref(message), info, None)
    data = None
    if not found_none:
        data = bytes(message.length)  # nobody else has it yet, so it may still be filled
        ctypes.memmove(ctypes.c_char_p(data), message.buffer, message.length)
    _RCL.rcutils_uint8_array_fini(ctypes.byref(message))
    return data


class LargeMailbox(Mailbox):
    """Keeps the newest message that its thread has taken. Nobody else may wait on its subscription."""

    def __init__(self, node: Node, message: Any, topic: str, profile: QoSProfile) -> None:
        super().__init__(node, message, topic, profile)
        self._newest: deque[bytes] = deque(maxlen=1)
        self._is_closed = threading.Event()
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        self._thread = threading.Thread(target=self._keep_taking, daemon=True)
        self._thread.start()

    def take(self) -> list[bytes]:
        return [self._newest.pop()] if self._newest else []

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join()
        super().close()

    def _keep_taking(self) -> None:
        give_way()
        while not self._is_closed.is_set():
            self._wait_set.clear_entities()
            self._wait_set.add_subscription(self.handle)
            self._wait_set.wait(_WAKES_EVERY_NS)
            if self._wait_set.is_ready("subscription", 0) and (data := _take(self.handle.pointer)):
                self._newest.append(data)
