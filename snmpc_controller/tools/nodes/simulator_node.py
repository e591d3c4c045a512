"""The simulator as a node: it publishes what a car and its planner would, and obeys the commands."""

import time
from functools import partial

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from snmpc_controller.controller.types import State, Status
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS
from snmpc_controller.node.ros.runtime import advertise, qos, subscribe
from snmpc_controller.tools.simulation.feed import Feed
from snmpc_controller.tools.simulation.loop import Scenario, World

_LONGEST_TICK_S = 1.0


class SimulatorNode(Node):
    """The car stands at the start until it is told to go."""

    def __init__(self, scenario: Scenario, namespace: str | None = None) -> None:
        super().__init__("snmpc_simulator", namespace=namespace)
        parameters = scenario.parameters
        dialect = parameters.interface.dialect
        self._world = World(scenario, flying=False)
        self._feed = Feed(parameters, scenario.reference)
        self.judge = self._world.judge
        self._plant = self._world.plant
        self.status = Status()
        self.commands = 0
        self._first_arrival_s = self._last_arrival_s = 0.0
        self._ticked_ns = self.get_clock().now().nanoseconds
        self._started_s: float | None = None  # the plant's time at the first command

        self._senders = {
            name: advertise(
                self,
                INPUTS[name].message_class(dialect(name)),
                INPUTS[name].relative,
                qos(5, latched=name in ("trajectory", "mode")),
            )
            for name in ("odometry", "trajectory", "steering", "mode", "edges", *["applied"] * self._world.gated)
        }
        command = OUTPUTS["command"]
        status = OUTPUTS["status"]
        subscribe(self, command.message_class(dialect("command")), command.relative, self.on_command, qos(100))
        subscribe(
            self, status.message_class(), status.relative, partial(self._on_status, status.message_class()), qos(100)
        )
        self.create_timer(1 / parameters.interface.rate_hz, self._tick)

    @property
    def command_rate_hz(self) -> float:
        return (self.commands - 1) / (self._last_arrival_s - self._first_arrival_s) if self.commands > 1 else 0.0

    def on_command(self, data: bytes) -> None:
        stamp_ns, command = self._feed.format.read(data)
        stamp_ns = stamp_ns or self.get_clock().now().nanoseconds
        # By its stamp, so that a hiccup of this process does not look like one of the controller.
        sent_s = min(max((stamp_ns - self._ticked_ns) / 1e9, -_LONGEST_TICK_S), _LONGEST_TICK_S)
        if applied := self._world.command(command, self._plant.time_s + sent_s):
            self._senders["applied"].publish(self._feed.applied(applied, stamp_ns))
        self.commands = self.commands + 1
        self._last_arrival_s = time.monotonic()
        if self._started_s is None:
            self._started_s = self._plant.time_s
            self._first_arrival_s = self._last_arrival_s

    def on_status(self, status: Status) -> None:
        self.status = status

    def _on_status(self, message_class: type, data: bytes) -> None:
        message = deserialize_message(data, message_class)
        self.on_status(
            Status._make(getattr(message, name) for name in Status._fields)._replace(state=State(message.state))
        )

    def _tick(self) -> None:
        now_ns = self.get_clock().now().nanoseconds
        elapsed_s = min(max((now_ns - self._ticked_ns) / 1e9, 1e-6), _LONGEST_TICK_S)
        self._ticked_ns = now_ns
        state = self._plant.advance(elapsed_s)
        measurement = self._world.sensors.measure(self._plant, now_ns / 1e9)
        if plan := self._world.new_plan(measurement):
            self._feed.set_timed_plan(plan)
        for name, data in self._feed.messages(measurement, now_ns):
            self._senders[name].publish(data)
        if self._started_s is not None:
            self.judge.observe(self._plant.time_s - self._started_s, state, self.status)
