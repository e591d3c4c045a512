"""The simulator as one public call."""

import dataclasses
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from snmpc_controller.controller.controller import Controller
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.simulated import SimulationLog
from snmpc_controller.tools.reports.timeline import TimelineInMemory
from snmpc_controller.tools.simulation import loop
from snmpc_controller.tools.simulation.random_car import on_the_road, random_car, random_drivetrain
from snmpc_controller.tools.simulation.sensors import noise_of, usual_noise
from snmpc_controller.tools.simulation.surface import Surface
from snmpc_controller.tools.tracks.circuit import generate_circuit
from snmpc_controller.tools.tracks.track_file import read_track


@dataclasses.dataclass(frozen=True, slots=True, eq=False)
class Simulation:
    """A simulated drive."""

    log: dict[str, np.ndarray]  # the columns of `sim.csv`, with one value a tick
    figures: dict[str, float | bool | str]  # as `snmpc sim --json` prints them, `completed` among them


def simulate(
    track: Reference | str | os.PathLike[str] | None = None,
    parameters: Parameters | None = None,
    *,
    car: Parameters | int | None = None,
    noise: str | Sequence[float] | None = None,
    seed: int = 0,
    laps: float = 1.0,
    friction: float | None = None,
    on_tick: Callable[[float, Controller], object] | None = None,
) -> Simulation:
    """Drive a reference, a track file or the generated circuit, as `snmpc sim` does. Raises ValueError on bad input.

    `car` is the true car, of which the controller is not told: its parameters, or the seed of a random one.
    `noise` is a name, or the σ of x, y, yaw, v_lon, v_lat, yaw rate and perhaps the steering angle.
    `on_tick` gets the time and the controller after each step, as for reading its `prediction`.
    """
    parameters = parameters or Parameters()
    if not 0 < laps < math.inf or seed < 0:
        raise InputError(f"laps = {laps}, seed = {seed}: the laps must be positive and finite, the seed not negative")
    scenario = loop.Scenario(
        parameters,
        _reference(track, on_the_road(parameters) if isinstance(car, int) else parameters),
        noise_of(usual_noise(parameters) if noise is None else noise),
        seed,
        laps=laps,
        surface=Surface.parse([] if friction is None else [str(friction)]),
    )
    scenario = _with_the_car(scenario, car)
    driver = loop.DirectDriver(scenario)
    timeline = TimelineInMemory()
    log = SimulationLog(Logbook(timeline, driver.controller), scenario)

    def watch(tick: loop.Tick) -> None:
        log.add(tick)
        if on_tick:
            on_tick(tick.measurement.time, driver.controller)

    drive = loop.simulate(scenario, driver, watch=watch)
    log.logbook.flush()
    return Simulation(timeline.columns(), drive.figures())


def _reference(track: Reference | str | os.PathLike[str] | None, parameters: Parameters) -> Reference:
    if track is None:
        return generate_circuit(parameters, 0)
    return track if isinstance(track, Reference) else read_track(Path(track), parameters)


def _with_the_car(scenario: loop.Scenario, car: Parameters | int | None) -> loop.Scenario:
    stated = scenario.parameters
    if car is None:
        return scenario
    if isinstance(car, int) and car >= 0:
        return dataclasses.replace(scenario, car=random_car(stated, car), mismatch=random_drivetrain(stated, car))
    if not isinstance(car, Parameters):
        raise InputError(f"car = {car!r}: expected Parameters, or a seed that is not negative")
    if (car.actuators.follow, car.interface.rate_hz) != (stated.actuators.follow, stated.interface.rate_hz):
        raise InputError("the car must have the same actuators.follow and interface.rate_hz as the controller")
    return dataclasses.replace(scenario, car=car, gated=False)
