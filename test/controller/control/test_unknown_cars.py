"""Cars of which the controller is told the geometry alone: our own random ones, and CommonRoad's multi-body models."""

import math
from collections import deque

import numpy as np
import pytest
from rig import TICK_S, Rig, distance_to, road
from scipy.integrate import odeint
from vehiclemodels.init_mb import init_mb
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

import snmpc_controller
from snmpc_controller import Controller, Measurement, State, load_parameters
from snmpc_controller.tools.simulation.loop import simulate
from snmpc_controller.tools.simulation.random_car import on_the_road
from snmpc_controller.tools.simulation.sensors import NOISES
from snmpc_controller.tools.studies.soak import unknown_car_scenario
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds


@pytest.mark.parametrize("seed", range(3))
def test_a_random_car_behind_a_gate(seed):
    figures = simulate(unknown_car_scenario(seed)[1]).figures()
    assert figures["completed"] and figures["lateral_max_m"] < 0.5 and figures["top_speed_mps"] > 24


@pytest.mark.parametrize("seed", [4, 31, 38, 44])
def test_a_random_car_that_is_taken_for_edgar_keeps_near_its_path(seed):
    """Its steering is far later than is stated, and its gate far slower. These four weave the most."""
    figures = snmpc_controller.simulate(car=seed, laps=0.12).figures
    assert figures["lateral_max_m"] < 2.5


def test_the_plan_stays_inside_the_limit_on_lateral_jerk():
    rig = Rig(road(20.0, 600, bend=0.008, wave=6), "autoware", overrides={"limits.lateral_jerk_mps3": 3.0})
    run = rig.run(12)
    jerks = np.abs([command.steering_rate for command in run.commands]) * run.car.v_lon**2 / 2.79
    assert run.faultless and 2.9 < jerks.max() < 3.05


def test_at_a_creep_the_steering_is_calm():
    run = Rig(road(0.3, 50, bend=0), "autoware", speed=0).run(20)
    assert run.faultless and np.ptp(run.car.steering_angle) < 0.1


def country_route(parameters):
    """Two junctions, two long bends, a lane change and a last bend, as (length in m, turn in rad)."""
    pieces = [(30, 0), (36, 1.57), (50, 0), (36, -1.57), (50, 0), (170, 0.8), (60, 0), (150, -0.7), (60, 0)]
    pieces += [(45, 0.078), (45, -0.078), (90, 0), (90, 1.0), (60, 0)]
    turns = np.concatenate([turn * np.hanning(length) / np.hanning(length).sum() for length, turn in pieces])
    points = np.cumsum(np.exp(1j * np.cumsum(turns)))
    return with_fastest_speeds(points.real, points.imag, False, on_the_road(parameters))


@pytest.mark.parametrize("number", [2, 3], ids=["BMW 320i", "VW Vanagon"])
def test_a_multi_body_model_of_commonroad(number):
    """Its inputs are a steering rate and an acceleration, so the actuators' dead time and lag are added here."""
    car = setup_vehicle_parameters(vehicle_id=number)
    parameters = load_parameters("autoware", {"wheel_base": car.a + car.b, "max_steer_angle": car.steering.max})
    route, controller, random = country_route(parameters), Controller(parameters), np.random.default_rng(number)
    controller.set_reference(route)
    state = init_mb([route.x[3] + car.b, route.y[3], 0, 3.0, 0, 0, 0], car)
    sent, sigmas = deque([(0.0, 0.0)] * 8), np.array(NOISES["localiser"].sigmas)
    noise, acceleration, track, top_mps = np.zeros(7), 0.0, [], 0.0
    for tick in range(6000):
        x, y, angle, v_lon, yaw, yaw_rate = state[:6]
        track.append((x - car.b * math.cos(yaw), y - car.b * math.sin(yaw)))
        top_mps = max(top_mps, v_lon)
        if tick > 500 and v_lon < 2:  # the model is singular at rest
            break
        noise = 0.9 * noise + math.sqrt(1 - 0.9**2) * sigmas * random.standard_normal(7)
        seen = (np.array([*track[-1], yaw, v_lon, 0, yaw_rate, angle]) + noise).tolist()
        command = controller.step(Measurement(tick * TICK_S, *seen[:4], None, *seen[5:], np.diag(sigmas[:6] ** 2)))
        assert controller.status.state is State.DRIVING
        sent.append((command.steering_angle, command.acceleration))
        wanted_rad, wanted_mps2 = sent.popleft()
        acceleration += (wanted_mps2 - acceleration) * TICK_S / 0.2
        inputs = [(wanted_rad - angle) / 0.15, acceleration]
        state = odeint(
            lambda x, _, u=inputs: vehicle_dynamics_mb(list(x), u, car), state, [0, TICK_S], rtol=1e-4, atol=1e-4
        )[-1]
    assert math.dist(track[-1], (route.x[-1], route.y[-1])) < 3 and top_mps > 20
    errors_m = distance_to(route, *np.array(track).T)
    print(f"largest lateral error {errors_m.max():.3f} m")
    assert errors_m.max() < 0.4
