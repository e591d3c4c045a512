"""What was heard in a few seconds, on a live graph or in a bag."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.cdr import Reader
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.tools.bags.message import Message
from snmpc_controller.tools.bags.reader import Bag

CLOCK = "/clock"
WORTH_HEARING = {"rosgraph_msgs/msg/Clock", *(name for topic in INPUTS.values() for name in topic.types)}


@dataclass
class Hearing:
    types: dict[str, str] = field(default_factory=dict)  # by topic, of all that have a publisher
    qos: dict[str, str] = field(default_factory=dict)  # likewise, where it is known
    listeners: dict[str, str] | None = None  # the type that is listened for, by topic; a bag does not know
    messages: list[Message] = field(default_factory=list)  # in the order in which they came

    @property
    def is_live(self) -> bool:
        return self.listeners is not None

    @cached_property
    def by_topic(self) -> dict[str, list[Message]]:
        found = defaultdict(list)
        for message in self.messages:
            found[message.topic].append(message)
        return dict(found)

    def on_the_clock(self, use_sim_time: bool) -> Iterator[Message]:
        """Each message with the time that the node would have had. A bag without /clock has only the recorder's."""
        if not use_sim_time or not (self.is_live or CLOCK in self.by_topic):
            yield from self.messages
            return
        clock_ns = 0
        for message in self.messages:
            if message.topic == CLOCK:
                with suppress(InputError):
                    clock_ns = Reader(message.data).time_ns()
            yield message._replace(time_ns=clock_ns)


def of_a_bag(bag: Bag, seconds: float) -> Hearing:
    """Its first seconds, counted from the first odometry."""
    hearing = Hearing(types=dict(bag.types), qos=bag.qos)
    until_ns = None
    for message in bag.messages([topic for topic, name in bag.types.items() if name in WORTH_HEARING]):
        if until_ns is None and bag.types[message.topic] in INPUTS["odometry"].types:
            until_ns = message.time_ns + round(seconds * 1e9)
        if until_ns is not None and message.time_ns > until_ns:
            break
        hearing.messages.append(message)
    return hearing
