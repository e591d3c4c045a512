"""What every way of reading a bag gives."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol


class Message(NamedTuple):
    topic: str
    time_ns: int  # when it was recorded
    data: bytes


class Salvage(Protocol):
    types: dict[str, str]  # by topic; complete once `messages` has been run through

    def messages(self) -> Iterator[Message]: ...
