"""Hold new commands against those of another bag, and name the first that differs."""

import dataclasses
from collections.abc import Iterator, Mapping

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.controller.types import Command
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.selection import dialect_in, select

FIELDS = tuple(field.name for field in dataclasses.fields(Command))
TOLERANCES = {"jerk": 0.05, "steering_rate": 0.002, "acceleration": 0.01, "steering_angle": 0.0005, "speed": 0.01}
_SAME_STAMP_NS = 1000


class Baseline:
    def __init__(
        self, bag: Bag, chosen: Mapping[str, str], tolerances: Mapping[str, object], wheelbase_m: float
    ) -> None:
        self._tolerances = dict(TOLERANCES)
        for name, value in tolerances.items():
            if name not in FIELDS:
                raise InputError(
                    f"--tolerance: no field named {name}{suggestion(name, FIELDS)}; fields: {', '.join(FIELDS)}"
                )
            try:
                self._tolerances[name] = float(str(value))
            except ValueError:
                self._tolerances[name] = -1.0
            if not self._tolerances[name] >= 0:
                raise InputError(f"--tolerance {name}={value}: expected a number, zero or more")
        wanted = {role: topic for role, topic in chosen.items() if role == "command" and topic in bag.types}
        topic = select(bag, ["command"], ["command"], wanted)["command"]
        wire = CommandFormat(dialect_in(bag, topic), wheelbase_m)
        self._expected: Iterator[tuple[int, Command]] = (
            (stamp_ns or message.time_ns, command)
            for message in bag.messages([topic])
            for stamp_ns, command in [wire.read(message.data)]
        )
        self._count = 0
        self.divergence = ""

    def check(self, stamp_ns: int, command: Command) -> None:
        if self.divergence:
            return
        expected = next(self._expected, None)
        while not self._count and expected and expected[0] < stamp_ns - _SAME_STAMP_NS:
            expected = next(self._expected, None)  # a recording may start before its inputs have all come
        self._count += 1
        place = f"command {self._count}, stamped {stamp_ns / 1e9:.3f} s"
        if expected is None or abs(expected[0] - stamp_ns) > _SAME_STAMP_NS:
            self.divergence = f"{place}: the baseline has no command at that time"
            return
        for name in FIELDS:
            new = getattr(command, name)
            old = getattr(expected[1], name)
            if not abs(new - old) <= self._tolerances[name]:
                self.divergence = (
                    f"{place}: {name} is {new:.6g}, the baseline has {old:.6g} (tolerance {self._tolerances[name]:g})"
                )
                return

    def finish(self) -> None:
        if not self.divergence and (left := next(self._expected, None)):
            self.divergence = f"the baseline has a command stamped {left[0] / 1e9:.3f} s, after the last new one"
