"""Drive the simulator through the node's own message conversion, and record all that passes."""

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement, Status
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.maps import write_map
from snmpc_controller.tools.bags.writer import BagWriter
from snmpc_controller.tools.simulation.feed import FRAME, Feed
from snmpc_controller.tools.simulation.loop import Scenario

_START_NS = 10**9  # a stamp of zero means unstamped
_TRAJECTORY_HZ = 2


class RecordingDriver:
    def __init__(self, scenario: Scenario, bag: BagWriter) -> None:
        self._bag = bag
        self._follower = Follower(scenario.parameters)
        self._feed = Feed(scenario.parameters, scenario.reference, _TRAJECTORY_HZ)
        self.controller = self._follower.controller
        if scenario.occupancy:
            data = write_map(scenario.occupancy, _START_NS, FRAME)
            bag.write("map", _START_NS, data)
            self._follower.receive("map", data)
        self._tick_ns = round(1e9 / scenario.parameters.interface.rate_hz)

    def set_timed_plan(self, plan: Reference) -> None:
        self._feed.set_timed_plan(plan)

    def __call__(self, measurement: Measurement, applied: Command | None) -> tuple[Command, Status]:
        follower = self._follower
        feed = self._feed
        now_ns = _START_NS + round(measurement.time * 1e9)
        gated = [("applied", feed.applied(applied, now_ns - self._tick_ns))] if applied else []
        for name, data in (*gated, *feed.messages(measurement, now_ns)):
            self._bag.write(name, now_ns, data)
            follower.receive(name, data)
        if (command := follower.tick(now_ns / 1e9)) is None:
            raise InputError(f"the controller did not start: {follower.status.warning or follower.status.cause}")
        # Just after its inputs, so that every reader keeps that order. Without a stamp, that time is the tick's.
        self._bag.write_outputs(follower, command, now_ns, now_ns + (1000 if feed.format.stamped else 1))
        return command, follower.status
