"""Pass what was heard through the node's own message handling, disengaged, and see what it makes of it."""

from collections.abc import Mapping
from typing import NamedTuple

from snmpc_controller.controller import notices
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import INPUTS, NEIGHBOURS, ON_SIMULATED_TIME, TOPICS
from snmpc_controller.tools.checking.hearing import Hearing

_MOST_TICKS_AT_ONCE = 100  # a longer silence is a leap of the clock


class Launch(NamedTuple):
    """How the node would be started."""

    parameters: Parameters
    topics: Mapping[str, str]  # by role, the command's too
    use_sim_time: bool
    track: Reference | None = None  # that the launch file would publish

    @staticmethod
    def usual(parameters: Parameters, hearing: Hearing, track: Reference | None) -> "Launch":
        """By the preset's launch file, or else on the node's own topics where only those are in use."""
        preset = parameters.origin.preset
        in_use = {*hearing.types, *(hearing.listeners or ())}
        topics = {}
        for role in (*INPUTS, "command"):
            own = TOPICS[role].absolute
            launched = NEIGHBOURS.get(preset, {}).get(role, own)
            topics[role] = own if own in in_use and launched not in in_use else launched
        return Launch(parameters, topics, parameters.origin.use_sim_time or preset in ON_SIMULATED_TIME, track)

    def expected_type(self, role: str) -> str:
        return TOPICS[role].type_in(self.parameters.interface.dialect(role))


class Outcome(NamedTuple):
    cause: str  # why it would not start, or would stop at once; empty if it would drive
    warnings: list[str]  # the last of each kind


def rehearse(launch: Launch, hearing: Hearing) -> Outcome:
    follower = Follower(launch.parameters)
    heard = [role for role in INPUTS if hearing.types.get(launch.topics[role]) == launch.expected_type(role)]
    roles = {launch.topics[role]: role for role in heard}
    track = conversion.write_reference(launch.track, 0, "", "autoware") if launch.track else b""
    period_ns = round(1e9 / launch.parameters.interface.rate_hz)
    cause = notices.NO_CLOCK if launch.use_sim_time else notices.MISSING.format("odometry")
    has_stopped = False
    warnings: dict[str, str] = {}
    ticked_ns = 0
    for topic, time_ns, data in hearing.on_the_clock(launch.use_sim_time):
        if not 0 <= time_ns - ticked_ns < _MOST_TICKS_AT_ONCE * period_ns:
            ticked_ns = time_ns - 1
        while ticked_ns + period_ns <= time_ns:
            ticked_ns += period_ns
            if track:
                follower.receive("trajectory", track)
            follower.tick(ticked_ns / 1e9, engaged=False)
            status = follower.status
            warnings |= {
                notices.without_numbers(each): each for each in status.warning.split(notices.SEPARATOR) if each
            }
            if not has_stopped:
                cause = status.cause
                has_stopped = follower.commanding and bool(cause)
        if topic in roles:
            follower.receive(roles[topic], data)
    return Outcome(cause, list(warnings.values()))
