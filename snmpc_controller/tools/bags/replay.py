"""Feed a recording through the node's message conversion and `Controller.step`."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Command, State, Status
from snmpc_controller.controller.vehicle.layout import Input
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.selection import ROLES, as_recorded, dialect_in, select

_LONGEST_SILENCE_NS = 20 * 10**9  # time enough for a controlled stop; the rest of a gap is skipped


class Tick(NamedTuple):
    stamp_ns: int
    recorded_at_ns: int
    command: Command | None  # rounded as on the wire; None while inputs are awaited
    recorded: Command | None
    status: Status


class Replay:
    """A recording does not react to new commands, so the controller must not believe that it does.

    Where the bag has commands, it ticks when they did and is told that they were applied. Where it
    has none, it follows the car as it would a driver, and reports what it would have done next.
    """

    def __init__(self, bag: Bag, parameters: Parameters, chosen: Mapping[str, str]) -> None:
        interface = parameters.interface
        required = [
            "odometry",
            "trajectory",
            *["steering"] * interface.require_steering,
            *["mode"] * interface.require_mode,
        ]
        self._bag = bag
        self.topics = select(bag, ROLES, required, chosen)
        dialects = {role: dialect_in(bag, topic) for role, topic in self.topics.items()}
        parameters = as_recorded(parameters, dialects.get("command", ""))
        usual = dialects.get("trajectory", "") if interface.command == "autoware" else ""
        self.format = CommandFormat.of(parameters, dialects.get("command", usual))
        if not (self.format.has_acceleration or parameters.actuators.follow == "speed"):
            raise InputError(
                f"{bag.path}: the commands on {self.topics['command']} hold a speed and no acceleration: "
                f"choose that car's --preset, or --set interface.command={self.format.dialect}"
            )
        self.follower = Follower(parameters, generation=dialects.get("applied", ""))
        self._period_ns = round(1e9 / interface.rate_hz)

    def ticks(self) -> Iterator[Tick]:
        roles = {topic: role for role, topic in self.topics.items()}
        next_ns = None
        for topic, time_ns, data in self._bag.messages(roles):
            if "command" not in self.topics:
                if next_ns is None or time_ns < next_ns - _LONGEST_SILENCE_NS:
                    next_ns = time_ns + self._period_ns // 2
                for stamp_ns in range(next_ns, min(time_ns, next_ns + _LONGEST_SILENCE_NS), self._period_ns):
                    yield self._advise(stamp_ns)
                next_ns += max(-((next_ns - time_ns) // self._period_ns), 0) * self._period_ns
            if roles[topic] != "command":
                self.follower.receive(roles[topic], data)
            elif tick := self._shadow(data, time_ns):
                yield tick
        if next_ns is not None:
            yield self._advise(next_ns)

    def _on_the_wire(self, command: Command) -> Command:
        return self.format.read(self.format.write(command, 0))[1]

    def _shadow(self, data: bytes, time_ns: int) -> Tick | None:
        try:
            stamp_ns, recorded = self.format.read(data)
        except InputError:
            return None
        stamp_ns = stamp_ns or time_ns
        if command := self.follower.tick(stamp_ns / 1e9):
            command = self._on_the_wire(command)
            if command != recorded and self.follower.status.state is not State.FOLLOWING:
                self.follower.set_recorded(recorded)
        return Tick(stamp_ns, time_ns, command, recorded, self.follower.status)

    def _advise(self, stamp_ns: int) -> Tick:
        if command := self.follower.tick(stamp_ns / 1e9, engaged=False):
            wanted = Input._make(self.follower.controller.plan_view().inputs[0].tolist())
            command = self._on_the_wire(dataclasses.replace(command, **wanted._asdict()))
        return Tick(stamp_ns, stamp_ns, command, None, self.follower.status)
