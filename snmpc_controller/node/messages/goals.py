"""The status of a ROS action, such as Nav2's, which is the only sign that its goal was cancelled."""

from enum import IntEnum
from typing import NamedTuple

from snmpc_controller.node.messages.cdr import Reader


class _Status(IntEnum):
    """Some constants of `action_msgs/GoalStatus`."""

    CANCELING = 3
    CANCELED = 5
    ABORTED = 6


class Goal(NamedTuple):
    stamp_ns: int = 0  # when it was accepted
    is_given_up: bool = False


def read_newest_goal(data: bytes) -> Goal:
    """The list also has the goals of the last minutes, and one that a newer goal replaces ends as aborted."""
    reader = Reader(data)
    (count,) = reader.read("I")
    newest = Goal()
    for _ in range(count):
        reader.take(16)  # its identifier
        stamp_ns = reader.time_ns()
        (status,) = reader.read("b")
        if stamp_ns >= newest.stamp_ns:
            newest = Goal(stamp_ns, is_given_up=status in tuple(_Status))
    return newest
