"""The closed loop in one process, as fast as it will go."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement, Status
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.tools.simulation.gate import Gate
from snmpc_controller.tools.simulation.judge import Drive, Judge, Row
from snmpc_controller.tools.simulation.plant import Mismatch, Plant
from snmpc_controller.tools.simulation.sensors import NOISES, Noise, Sensors
from snmpc_controller.tools.simulation.surface import Surface
from snmpc_controller.tools.simulation.traffic import TimedPlanner


@dataclass(frozen=True)
class Scenario:
    parameters: Parameters
    reference: Reference
    noise: Noise = NOISES["paper"]
    seed: int = 0
    mismatch: Mismatch = Mismatch()
    laps: float = 1.0
    jerk_gain: float = 1.0  # 4 in the authors' simulator
    car: Parameters | None = None  # the true one, where the controller is not told of it
    longest_s: float = math.inf
    surface: Surface = Surface()  # noqa: RUF009
    car_ahead: bool = False  # which needs plans in time
    occupancy: OccupancyMap | None = None
    gated: bool = True  # whether that true car is behind a gate


class World:
    """The car of a scenario, with its sensors and its gate."""

    def __init__(self, scenario: Scenario, flying: bool) -> None:
        car = scenario.car or scenario.parameters
        self.judge = Judge(scenario.reference, car, scenario.laps)
        start = self.judge.start(flying)
        self.plant = Plant(car, start, scenario.mismatch)
        self.sensors = Sensors(car, scenario.noise, scenario.seed)
        self.gated = bool(scenario.car) and scenario.gated and car.actuators.follow != "speed"
        self.gate = Gate(car.vehicle.wheelbase_m, start.steering_angle) if self.gated else None
        self._surface = scenario.surface
        if scenario.parameters.interface.trajectory_mode == "temporal":
            legs = self.judge.tracker.itinerary.legs
            self.judge.planner = TimedPlanner(legs, scenario.parameters, scenario.car_ahead, start.v_lon)
        self._tick_s = 1 / car.interface.rate_hz

    def new_plan(self, measurement: Measurement) -> Reference | None:
        """Where the car is planned for in time, and a plan is due."""
        return self.judge.planner.new_plan(measurement) if self.judge.planner else None

    def command(self, command: Command, sent_s: float | None = None) -> Command | None:
        """What the gate made of it, if there is one."""
        applied = self.gate.pass_on(command, self.plant.state.v_lon, self._tick_s) if self.gate else None
        self.plant.receive(applied or command, sent_s)
        if self._surface.patches:
            self.plant.friction = self._surface.friction(self.judge.on_lap_m, self.plant.tyres_friction)
        return applied


# It gets the measurement, and what the gate made of the last command if there is one.
Driver = Callable[[Measurement, Command | None], tuple[Command, Status]]


@runtime_checkable
class FollowsPlans(Protocol):
    """A driver that can also take plans in time."""

    def set_timed_plan(self, plan: Reference) -> None: ...


class DirectDriver:
    def __init__(self, scenario: Scenario) -> None:
        self.controller = NodeController(scenario.parameters)
        self._scenario = scenario
        self.controller.set_reference(scenario.reference)
        self.controller.set_occupancy(scenario.occupancy)

    def set_timed_plan(self, plan: Reference) -> None:
        self.controller.set_edges(self._scenario.reference.edges)
        self.controller.set_reference(plan)

    def __call__(self, measurement: Measurement, applied: Command | None) -> tuple[Command, Status]:
        controller = self.controller
        scenario = self._scenario
        if applied:
            controller.set_applied(applied)
        command = controller.step(measurement)
        if scenario.jerk_gain != 1:  # the authors' controller sees the acceleration that results
            extra = (scenario.jerk_gain - 1) * command.jerk
            acceleration = command.acceleration + extra / scenario.parameters.interface.rate_hz
            command = dataclasses.replace(command, jerk=command.jerk + extra, acceleration=acceleration)
            controller.set_recorded(command)
        return command, controller.status


class Tick(NamedTuple):
    measurement: Measurement
    command: Command
    applied: Command | None
    status: Status
    truth: Row | None  # none yet on the first tick
    acceleration_mps2: float  # the true one
    friction: float  # likewise
    state: VehicleState  # likewise
    gap_m: float = math.nan  # to a car ahead


def simulate(
    scenario: Scenario,
    driver: Driver | None = None,
    progress: Callable[[float], object] | None = None,
    watch: Callable[[Tick], object] | None = None,
) -> Drive:
    """`progress` is told the share driven, now and then."""
    tick_s = 1 / scenario.parameters.interface.rate_hz
    driver = driver or DirectDriver(scenario)
    world = World(scenario, flying=True)
    tick = 0
    applied = None
    judge = world.judge
    plant = world.plant
    while judge.outcome is None and tick * tick_s < scenario.longest_s:
        measurement = world.sensors.measure(plant, tick * tick_s)
        if plan := world.new_plan(measurement):
            if not isinstance(driver, FollowsPlans):
                raise InputError("this drive cannot follow plans in time: set interface.trajectory_mode=spatial")
            driver.set_timed_plan(plan)
        command, status = driver(measurement, applied)
        applied = world.command(command)
        if watch:
            truth = judge.latest, plant.forward_acceleration_mps2, plant.friction, plant.state, judge.gap_m
            watch(Tick(measurement, command, applied, status, *truth))
        tick += 1
        judge.observe(tick * tick_s, plant.advance(tick_s), status)
        if progress and tick % 50 == 0:
            progress(judge.distance_m / judge.length_m)
    return judge.drive()
