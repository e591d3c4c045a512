"""Many laps, each with its own circuit, preset, noise and model errors."""

import dataclasses

import numpy as np

from snmpc_controller.controller.parameters.files import load_parameters
from snmpc_controller.tools.simulation.loop import Scenario
from snmpc_controller.tools.simulation.plant import Mismatch
from snmpc_controller.tools.simulation.random_car import on_the_road, random_car, random_drivetrain
from snmpc_controller.tools.simulation.sensors import NOISES
from snmpc_controller.tools.tracks.circuit import generate_circuit


def random_scenario(seed: int) -> tuple[str, Scenario]:
    """Every third drive is the `autoware` preset, at four fifths of the pace."""
    random = np.random.default_rng([seed, 1])
    preset = "autoware" if seed % 3 == 2 else "edgar"
    parameters = load_parameters(preset)
    noise_name = str(random.choice(["none", "localiser", "paper"] if preset == "autoware" else list(NOISES)))
    reference = generate_circuit(parameters, 1000 + seed)
    if preset == "autoware":
        reference = dataclasses.replace(reference, speed=0.8 * reference.speed)
    mismatch = Mismatch(
        mass=random.uniform(0.9, 1.15),
        inertia=random.uniform(0.8, 1.2),
        grip=random.uniform(0.8, 1.1),
        balance=random.uniform(-0.05, 0.05),
        steering_offset_rad=random.uniform(-0.01, 0.01),
        uphill_rad=random.uniform(-0.03, 0.03),
        extra_dead_time_s=random.uniform(0.0, 0.04),
        lag=random.uniform(0.8, 1.2),
    )
    return f"{preset}, {noise_name}", Scenario(parameters, reference, NOISES[noise_name], seed, mismatch)


def unknown_car_scenario(seed: int) -> tuple[str, Scenario]:
    """The controller is told the wheelbase alone, and takes over at speed."""
    random = np.random.default_rng([seed, 3])
    parameters = load_parameters("autoware", {"wheel_base": round(random.uniform(2.3, 3.6), 2)})
    noise_name = str(random.choice(["none", "localiser"], p=[0.2, 0.8]))
    mismatch = dataclasses.replace(
        random_drivetrain(parameters, seed),
        uphill_rad=random.uniform(-0.04, 0.04),
        steering_rate_radps=random.uniform(0.25, 0.7),
    )
    reference = generate_circuit(on_the_road(parameters), 1000 + seed)
    car = random_car(parameters, seed)
    return f"random car, {noise_name}", Scenario(parameters, reference, NOISES[noise_name], seed, mismatch, car=car)
