"""Drives that are each given one cause of trouble, to measure how often the page's headline names it."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.effects import changed
from snmpc_controller.controller.parameters.files import laid_over, load_parameters
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.types import Command
from snmpc_controller.tools.reports.causes import Cause
from snmpc_controller.tools.reports.diagnosis import diagnose
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.timeline import TimelineInMemory
from snmpc_controller.tools.simulation.faults import FAULTS, Random, Wires
from snmpc_controller.tools.simulation.loop import Scenario, World
from snmpc_controller.tools.simulation.random_car import on_the_road, random_car, random_drivetrain
from snmpc_controller.tools.simulation.sensors import NOISES
from snmpc_controller.tools.simulation.surface import Patch, Surface
from snmpc_controller.tools.tracks.circuit import generate_circuit

_LONGEST_S = 70.0
_FAULT_FROM_S = (15.0, 35.0)
_DESCRIBED_SHARE = 0.3  # of the cars are stated as they are, as after `snmpc identify`, and learning is off
_ECHOED_SHARE = 0.5  # of the drives hear the applied command
_NO_POINTS = np.zeros(0)


class Trouble(NamedTuple):
    """What is done to a sound drive."""

    stated: Mapping[str, float] = {}
    true: Mapping[str, float] = {}
    mismatch: Mapping[str, float] = {}
    patch: Patch | None = None
    fault: str = ""  # a name in `FAULTS`


def _slippery(random: Random) -> Trouble:
    from_m = random.uniform(100, 350)
    return Trouble(patch=Patch(from_m, from_m + random.uniform(400, 900), random.uniform(0.15, 0.27)))


def _later_than_stated(random: Random) -> Trouble:
    names = ("actuators.steering_dead_time_s", "actuators.steering_lag_s")
    return Trouble(
        stated={name: random.uniform(0.0, 0.05) for name in names},
        true={name: random.uniform(0.22, 0.42) for name in names},
    )


def _wrong_ratio(random: Random) -> Trouble:
    gain = random.uniform(0.55, 0.7) if random.random() < 0.5 else random.uniform(1.35, 1.55)
    return Trouble(stated={"actuators.steering_gain": 1.0}, true={"actuators.steering_gain": gain})


def _misstated_sensor(random: Random) -> Trouble:
    name, usual, error = [("sensors.heading_bias_rad", 0.0, 0.06), ("sensors.speed_scale", 1.0, 0.1)][
        random.integers(2)
    ]
    return Trouble(stated={name: usual}, true={name: usual + error * random.choice([-1, 1]) * random.uniform(0.8, 1.2)})


def _one_of(*faults: str) -> Callable[[Random], Trouble]:
    return lambda random: Trouble(fault=str(random.choice(faults)))


TROUBLES: dict[Cause | None, Callable[[Random], Trouble]] = {
    Cause.SLIPPERY_ROAD: _slippery,
    Cause.STEERING_DELAY: _later_than_stated,
    Cause.STEERING_SLOW: lambda random: Trouble(mismatch={"steering_rate_radps": random.uniform(0.025, 0.05)}),
    Cause.STEERING_GAIN: _wrong_ratio,
    Cause.STEERING_TAKEN: _one_of("steering stuck", "steering clamped"),
    Cause.PEDALS_TAKEN: _one_of("held by a gate"),
    Cause.WEAK_ENGINE: lambda random: Trouble(mismatch={"engine_mps2": random.uniform(0.4, 0.7)}),
    Cause.INPUT_CEASED: _one_of("odometry silent"),
    Cause.POSE_WRONG: _one_of("odometry frozen", "pose frozen", "heading frozen"),
    Cause.TWIST_WRONG: _one_of("speed scaled", "yaw rate scaled", "twist frozen"),
    Cause.REPORT_WRONG: _one_of("steering report scaled", "steering report frozen"),
    Cause.STATED_VALUE: _misstated_sensor,
    None: lambda _: Trouble(),  # a sound drive, which must get no blame
}


def cause_of(seed: int) -> Cause | None:
    """In turns."""
    return list(TROUBLES)[seed % len(TROUBLES)]


class Named(NamedTuple):
    """Each is the name of a `Cause`, or `SOUND`, or `UNCLEAR`."""

    injected: str
    headline: str


SOUND = "NOTHING"
UNCLEAR = "UNCLEAR"


def named(seed: int) -> Named:
    injected = cause_of(seed)
    diagnosis = diagnose(drive(seed))
    headline = SOUND if diagnosis is None else diagnosis.cause.name if diagnosis.cause else UNCLEAR
    return Named(injected.name if injected else SOUND, headline)


def drive(seed: int) -> Logbook:
    """The log holds only what a real car's would: nothing of the truth."""
    random = np.random.default_rng([seed, 11])
    trouble = TROUBLES[cause_of(seed)](random)
    scenario = _scenario(seed, trouble, is_described=random.random() < _DESCRIBED_SHARE)
    is_echoed = random.random() < _ECHOED_SHARE
    fault = FAULTS.get(trouble.fault)
    spoil = fault.draw(random) if fault else None
    from_s = random.uniform(*_FAULT_FROM_S)
    world = World(scenario, flying=True)
    controller = NodeController(scenario.parameters)
    controller.set_reference(scenario.reference)
    log = Logbook(TimelineInMemory(), controller)
    tick_s = 1 / scenario.parameters.interface.rate_hz

    def pass_through(wire: str, wires: Wires) -> None:
        if fault and spoil and fault.wire == wire and 0 <= wires.now_s - from_s < fault.longest_s:
            spoil(wires, wires.now_s - from_s)

    for time_s in np.arange(0.0, _LONGEST_S, tick_s).tolist():
        sample = world.sensors.measure(world.plant, time_s)
        wires = Wires(time_s, sample, _NO_POINTS, _NO_POINTS, Command(0, 0, 0, 0, 0), world.plant.state.v_lon, tick_s)
        pass_through("sensors", wires)
        wires.command = command = controller.step(wires.measurement, now=time_s)
        pass_through("actuators", wires)
        applied = world.command(wires.command)
        if is_echoed and applied:
            controller.set_applied(applied)
        log.add(time_s, controller.status, wires.measurement, (command, applied if is_echoed else None), {})
        world.judge.observe(time_s + tick_s, world.plant.advance(tick_s), controller.status)
        if world.judge.outcome is not None:
            break
    log.flush()
    return log


def _scenario(seed: int, trouble: Trouble, is_described: bool) -> Scenario:
    stated = load_parameters("autoware")
    car = random_car(stated, seed)
    if is_described:
        truth = flatten(car)
        stated = laid_over(stated, {name: truth[name] for name in changed(car, stated)} | {"filter.learn": False})
    return Scenario(
        laid_over(stated, trouble.stated),
        generate_circuit(on_the_road(stated), 1000 + seed),
        NOISES["localiser"],
        seed,
        dataclasses.replace(random_drivetrain(stated, seed), **trouble.mismatch),
        car=with_overrides(car, trouble.true),
        surface=Surface((trouble.patch,) if trouble.patch else ()),
    )
