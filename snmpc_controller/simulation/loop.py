"""The closed loop in one process, as fast as it will go."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..control.controller import Controller
from ..parameters import Parameters
from ..reference.reference import Reference
from ..types import Command, Measurement, Status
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


class Driver(Protocol):
    def __call__(self, measurement: Measurement) -> tuple[Command, Status]: ...


def direct_driver(scenario: Scenario) -> Driver:
    controller, tick_s = Controller(scenario.parameters), 1 / scenario.parameters.interface.rate_hz
    controller.set_reference(scenario.reference)

    def drive(measurement: Measurement) -> tuple[Command, Status]:
        command = controller.step(measurement)
        if scenario.jerk_gain != 1:  # the authors' controller sees the acceleration that results
            extra = (scenario.jerk_gain - 1) * command.jerk
            command = dataclasses.replace(
                command, jerk=command.jerk + extra, acceleration=command.acceleration + extra * tick_s
            )
            controller.set_applied(command)
        return command, controller.status

    return drive


def simulate(
    scenario: Scenario, driver: Driver | None = None, progress: Callable[[float], object] | None = None
) -> Drive:
    """`progress` is told the share driven, now and then."""
    parameters, tick_s = scenario.parameters, 1 / scenario.parameters.interface.rate_hz
    driver = driver or direct_driver(scenario)
    judge = Judge(scenario.reference, parameters, scenario.laps)
    plant = Plant(parameters, judge.start(flying=True), scenario.mismatch)
    sensors, tick = Sensors(parameters, scenario.noise, scenario.seed), 0
    while judge.outcome is None:
        command, status = driver(sensors.measure(plant, tick * tick_s))
        plant.receive(command)
        tick += 1
        judge.observe(tick * tick_s, plant.advance(tick_s), status)
        if progress and tick % 50 == 0:
            progress(judge.distance_m / judge.length_m)
    return judge.drive()
