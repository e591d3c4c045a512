"""One tick for each value of the clock, and stamps that are late or from another clock."""

import math
from collections import deque
from dataclasses import astuple, replace

import numpy as np
import pytest
from rig import Rig, distance_to, road

from snmpc_controller import Command, Controller, Measurement, State, load_parameters
from snmpc_controller.controller import notices
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.tools.simulation.plant import Plant
from snmpc_controller.tools.simulation.sensors import NOISES, Sensors


def sample(time_s):
    return Measurement(time_s, 10 * time_s, 0.25, 0, 10, None, 0)


def following(**overrides):
    controller = Controller(load_parameters("edgar", overrides))
    controller.set_reference(road(bend=0))
    return controller


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
@pytest.mark.parametrize("clock_hz", [10, 20, 30])
def test_a_clock_that_is_slower_than_the_calls_is_driven_by(preset, clock_hz):
    parameters, reference = load_parameters(preset), road(10.0, bend=0.01, lead=30)
    controller, behind_m = Controller(parameters), parameters.vehicle.pose_behind_m
    plant, sensors = Plant(parameters, VehicleState(behind_m, *[0.0] * 9)), Sensors(parameters, NOISES["localiser"], 0)
    controller.set_reference(reference)
    states = []
    for step in range(15 * clock_hz):
        now_s = 100 + step / clock_hz
        command = controller.step(sensors.measure(plant, now_s), now=now_s)
        assert controller.step(None, now=now_s) == command and not controller.status.warning
        plant.receive(command)
        states.append(plant.advance(1 / clock_hz))
    car = VehicleState(*np.array(states).T)
    assert car.v_lon.max() < 10.5 and car.v_lon[-1] == pytest.approx(10, abs=0.2)
    assert distance_to(reference, car.x - behind_m * np.cos(car.yaw), car.y - behind_m * np.sin(car.yaw)).max() < 0.15


def test_what_comes_between_two_values_of_the_clock_counts_in_the_next_tick():
    controller = following()
    controller.step(sample(0.0), now=0.0)
    controller.step(sample(0.04), now=0.0, fault="a door is open")
    controller.step(None, now=0.05)
    assert controller.status.odometry_age_s == pytest.approx(0.01) and controller.status.cause == "a door is open"


def test_a_clock_that_stands_while_the_car_moves_is_named_and_done_without():
    controller = following()
    commands = [controller.step(sample(0.02 * tick), now=min(0.02 * tick, 0.2)) for tick in range(60)]
    assert notices.CLOCK_STANDS in controller.status.warning and commands[-1] != commands[-2]


@pytest.mark.parametrize("jump_s", [0.15, 0.25, 0.45])
@pytest.mark.parametrize("speed", [0.0, 20.0])
def test_a_small_step_of_the_clock_is_not_taken_for_time_that_passed(jump_s, speed):
    runs = []
    for step_s in (0.0, jump_s):
        rig = Rig(road(20.0, bend=0.005), "autoware", speed=speed)
        rig.run(1)
        rig.clock_s += step_s
        runs.append(rig.run(3))
    assert not runs[1].warnings.strip() and np.abs(runs[1].car.y - runs[0].car.y).max() < 0.001


def test_a_stall_that_the_cars_motion_shows_is_time_that_passed():
    controller = following()
    for time_s in [*np.arange(0, 1, 0.02), 1.25, 1.27]:
        controller.step(sample(time_s), now=time_s)
        assert "odometry" not in controller.status.warning


@pytest.mark.parametrize("late_s", [0.5, 1.2, 6.0])
@pytest.mark.parametrize("after_s", [0, 2])
def test_late_odometry_is_never_taken_for_another_clock(late_s, after_s):
    rig, queue = Rig(road(8.0, bend=0), "autoware"), deque()
    rig.run(after_s)

    def late(measurement):
        queue.append(measurement)
        return [queue.popleft()] if len(queue) > late_s / 0.02 else []

    rig.run(late_s + 4, late)
    status = rig.follower.status
    assert status.state is (State.STOPPED if after_s else State.WAITING) and "s old" in status.warning


@pytest.mark.parametrize("by_s", [-2.0, 2.0, -500.0])
def test_a_localiser_whose_clock_is_set_is_followed(by_s):
    rig = Rig(road(), "autoware")
    rig.run(2)
    run = rig.run(3, lambda m: [replace(m, time=m.time + by_s)])
    assert run.faultless and notices.OTHER_CLOCK in run.last.warning


@pytest.mark.parametrize("number", [np.float32, np.float64, np.array])
def test_numpys_numbers_are_taken(number):
    plain, other = following(), following()
    for time_s in np.arange(0, 1, 1 / 64).tolist():
        values = [None if value is None else number(value) for value in astuple(sample(time_s))]
        ours = plain.step(sample(time_s), now=time_s)
        theirs = other.step(Measurement(*values), now=number(time_s), engaged=np.True_)
        other.set_applied(Command(*map(number, astuple(theirs))))
        assert astuple(theirs) == pytest.approx(astuple(ours), abs=1e-3)
        assert all(type(value) is float and math.isfinite(value) for value in astuple(theirs))
