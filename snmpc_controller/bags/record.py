"""Drive the simulator through the node's own message conversion, and record all that passes."""

from ..errors import InputError
from ..messages import conversion
from ..messages.feed import Feed
from ..messages.follower import Follower
from ..simulation.loop import Driver, Scenario
from ..types import Command, Measurement, Status
from .writer import BagWriter

_START_NS = 10**9  # a stamp of zero means unstamped
_TRAJECTORY_HZ = 2


def recording_driver(scenario: Scenario, bag: BagWriter) -> Driver:
    follower, feed = (
        Follower(scenario.parameters),
        Feed(scenario.parameters, scenario.reference, _TRAJECTORY_HZ),
    )

    tick_ns = round(1e9 / scenario.parameters.interface.rate_hz)

    def drive(measurement: Measurement, applied: Command | None) -> tuple[Command, Status]:
        now_ns = _START_NS + round(measurement.time * 1e9)
        gated = [("applied", feed.applied(applied, now_ns - tick_ns))] if applied else []
        for name, data in (*gated, *feed.messages(measurement, now_ns)):
            bag.write(name, now_ns, data)
            follower.receive(name, data)
        if (command := follower.tick(now_ns / 1e9)) is None:
            raise InputError(f"the controller did not start: {follower.status.warning or follower.status.cause}")
        # Recorded just after its inputs, so that every reader keeps that order.
        bag.write(
            "command", now_ns + 1000, conversion.write_command(command, now_ns, scenario.parameters.interface.messages)
        )
        return command, follower.status

    return drive
