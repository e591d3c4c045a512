"""What every way of reading a bag gives."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol


class Message(NamedTuple):
    topic: str
    time_ns: int  # when it was recorded
    data: bytes


def describe_qos(profile: Any) -> str:
    """Of rclpy's or of a bag's."""
    return f"{profile.reliability.name}, {profile.durability.name}".lower().replace("_", " ")


class Salvage(Protocol):
    types: dict[str, str]  # by topic; complete once `messages` has been run through

    def messages(self) -> Iterator[Message]: ...
