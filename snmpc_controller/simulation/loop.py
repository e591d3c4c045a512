"""The closed loop in one process, as fast as it will go."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..control.node_controller import NodeController
from ..parameters import Parameters
from ..reference.reference import Reference
from ..types import Command, Measurement, Status
from .gate import Gate
from .judge import Drive, Judge
from .plant import Mismatch, Plant
from .sensors import NOISES, Noise, Sensors


@dataclass(frozen=True)
class Scenario:
    parameters: Parameters
    reference: Reference
    noise: Noise = NOISES["paper"]
    seed: int = 0
    mismatch: Mismatch = Mismatch()
    laps: float = 1.0
    jerk_gain: float = 1.0  # 4 in the authors' simulator
    car: Parameters | None = None  # the true one, behind a gate, where the controller is not told of it


class World:
    """The car of a scenario, with its sensors and its gate."""

    def __init__(self, scenario: Scenario, flying: bool) -> None:
        car = scenario.car or scenario.parameters
        self.judge = Judge(scenario.reference, car, scenario.laps)
        start = self.judge.start(flying)
        self.plant, self.sensors = Plant(car, start, scenario.mismatch), Sensors(car, scenario.noise, scenario.seed)
        self._gate = Gate(car.vehicle.wheelbase_m, start.steering_angle) if scenario.car else None
        self._tick_s = 1 / car.interface.rate_hz

    def command(self, command: Command, sent_s: float | None = None) -> Command | None:
        """What the gate made of it, if there is one."""
        applied = self._gate.pass_on(command, self.plant.state.v_lon, self._tick_s) if self._gate else None
        self.plant.receive(applied or command, sent_s)
        return applied


class Driver(Protocol):
    def __call__(self, measurement: Measurement, applied: Command | None) -> tuple[Command, Status]:
        """`applied` is what the gate made of the last command, if there is one."""


def direct_driver(scenario: Scenario) -> Driver:
    controller, tick_s = NodeController(scenario.parameters), 1 / scenario.parameters.interface.rate_hz
    controller.set_reference(scenario.reference)

    def drive(measurement: Measurement, applied: Command | None) -> tuple[Command, Status]:
        if applied:
            controller.set_applied(applied)
        command = controller.step(measurement)
        if scenario.jerk_gain != 1:  # the authors' controller sees the acceleration that results
            extra = (scenario.jerk_gain - 1) * command.jerk
            command = dataclasses.replace(
                command, jerk=command.jerk + extra, acceleration=command.acceleration + extra * tick_s
            )
            controller.set_recorded(command)
        return command, controller.status

    return drive


def simulate(
    scenario: Scenario, driver: Driver | None = None, progress: Callable[[float], object] | None = None
) -> Drive:
    """`progress` is told the share driven, now and then."""
    tick_s, driver = 1 / scenario.parameters.interface.rate_hz, driver or direct_driver(scenario)
    world, tick, applied = World(scenario, flying=True), 0, None
    judge, plant = world.judge, world.plant
    while judge.outcome is None:
        command, status = driver(world.sensors.measure(plant, tick * tick_s), applied)
        applied = world.command(command)
        tick += 1
        judge.observe(tick * tick_s, plant.advance(tick_s), status)
        if progress and tick % 50 == 0:
            progress(judge.distance_m / judge.length_m)
    return judge.drive()
