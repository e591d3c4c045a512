"""A seeded road car that shares only its wheelbase, its steering lock and its interface with the stated one."""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car
from snmpc_controller.tools.simulation.plant import Mismatch

_SPANS = {
    "vehicle.load_transfer": (0.05, 0.25),
    "actuators.steering_dead_time_s": (0.02, 0.42),
    "actuators.steering_lag_s": (0.04, 0.4),
    "actuators.steering_gain": (0.87, 1.13),
    "actuators.steering_offset_rad": (-0.012, 0.012),
    "actuators.drive_dead_time_s": (0.02, 0.32),
    "actuators.drive_lag_s": (0.05, 0.35),
    "actuators.drive_gain": (0.75, 1.25),
    "sensors.latency_s": (0.0, 0.07),
    "sensors.heading_bias_rad": (-0.015, 0.015),
    "sensors.speed_scale": (0.97, 1.03),
}
# Shares of the cars
_HARDLY_SLIPS = 0.15
_HAS_A_DEAD_ZONE = 0.3
_BRAKES_BY_ITS_ENGINE = 0.5
_HAS_GEARS = 0.5
_NOT_OF_ITS_KIND = ("actuators.drive", "actuators.brake", "actuators.lift", "sensors.latency", "vehicle.yaw")
_ROAD_LIMITS = {"drive_mps2": 1.5, "brake_mps2": 2.0, "lateral_mps2": 3.0}
_ROAD_SPEED_MPS = 25.0


def random_car(stated: Parameters, seed: int) -> Parameters:
    """The truth, for the plant and the sensors."""
    random = np.random.default_rng([seed, 2])
    vehicle = stated.vehicle
    values = {name: random.uniform(*span) for name, span in _SPANS.items()}
    front_load = random.uniform(0.45, 0.63)
    grip = random.uniform(0.8, 1.1)
    shape = random.uniform(1.2, 1.6)
    front_m = (1 - front_load) * vehicle.wheelbase_m
    rear_m = front_load * vehicle.wheelbase_m
    values |= {
        "sensors.steering_report_gain": 1.0,
        "vehicle.front_axle_m": front_m,
        "vehicle.rear_axle_m": rear_m,
        "vehicle.yaw_inertia_kgm2": random.uniform(0.8, 1.3) * vehicle.mass_kg * front_m * rear_m,
        "actuators.drive_dead_zone_mps2": random.uniform(0.1, 0.5) * (random.random() < _HAS_A_DEAD_ZONE),
    }
    drivetrain = np.random.default_rng([seed, 6])
    values["actuators.brake_gain"] = drivetrain.uniform(0.75, 1.25)
    values["actuators.lift_off_mps2"] = drivetrain.uniform(0.1, 0.7) * (drivetrain.random() < _BRAKES_BY_ITS_ENGINE)
    front = random.uniform(30, 35) if random.random() < _HARDLY_SLIPS else random.uniform(8, 21)
    rear = min(front * random.uniform(1.05, 1.6), 45)
    if stated.actuators.follow == "speed" or vehicle.size < 1:  # no road car: it varies about what is stated
        own = flatten(stated)
        (front, rear) = Car.of(stated).stiffnesses_per_rad()
        values = {name: value for name, value in values.items() if not name.startswith(_NOT_OF_ITS_KIND)}
        values |= {name: own[name] * random.uniform(0.6, 1.4) for name in _SPANS if name.endswith(("time_s", "lag_s"))}
        front, rear = np.multiply((front, rear), random.uniform(0.8, 1.2))
        grip *= Car.of(stated).friction()
    for axle, load, stiffness in (("front", front_load, front), ("rear", 1 - front_load, rear)):
        tyre = {"b": stiffness / (grip * shape), "c": shape, "d_n": grip * load * vehicle.mass_kg * GRAVITY_MPS2}
        values |= {f"vehicle.{axle}_tyre_{name}": value for name, value in (tyre | {"e": random.random()}).items()}
    return with_overrides(stated, values)


def random_drivetrain(stated: Parameters, seed: int) -> Mismatch:
    """What no parameter describes of that car: the engine's limits, its gears and its creep."""
    if stated.actuators.follow == "speed" or stated.vehicle.size < 1:
        return Mismatch()
    random = np.random.default_rng([seed, 7])
    geared = random.random() < _HAS_GEARS
    return Mismatch(
        engine_mps2=random.uniform(1.6, 4.0),
        engine_wpkg=random.uniform(20, 70),
        shifts_every_mps=random.uniform(6, 9) if geared else math.inf,
        creep_mps2=random.uniform(0.0, 0.4) * geared,
    )


def on_the_road(stated: Parameters) -> Parameters:
    """With the limits that a planner for public roads keeps, which are inside the gate's."""
    envelope = stated.limits.everyday
    limits = {name: [min(most, *getattr(envelope, name))] for name, most in _ROAD_LIMITS.items()}
    others = {"at_speeds_mps": [0.0], "table_file": "", "speed_mps": min(stated.limits.speed_mps, _ROAD_SPEED_MPS)}
    return with_overrides(stated, {f"limits.{name}": value for name, value in (limits | others).items()})
