"""The last guards on the command, which nothing before them should ever need."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rig import TICK_S, Rig, road

from snmpc_controller import Command, Reference, State, load_parameters
from snmpc_controller.controller import notices
from snmpc_controller.controller.vehicle.actuators import Actuators, Request
from snmpc_controller.controller.vehicle.bound import FREE
from snmpc_controller.controller.vehicle.command_limits import Range
from snmpc_controller.controller.vehicle.layout import Input
from snmpc_controller.tools.simulation.plant import Mismatch


def commands(rates, ticks):
    actuators, sent = Actuators(load_parameters("edgar")), []
    actuators.start_at(0.1, 1.0)
    for tick in range(ticks):
        actuators.begin_tick(tick * TICK_S, TICK_S)
        request = Request(rates.jerk * TICK_S, rates.steering_rate, Range(-4.0, 2.0), FREE)
        sent.append(actuators.command(request, tick * TICK_S, TICK_S))
    return sent


def test_a_rate_that_is_not_a_number_holds_the_actuator():
    assert commands(Input(math.nan, math.nan), 3)[-1] == Command(0.0, 0.0, 1.0, 0.1, 0.0)


@pytest.mark.parametrize(("sign", "jerk", "acceleration"), [(1, 6.0, 2.0), (-1, -8.0, -4.0)])
def test_an_infinite_rate_moves_at_the_limit_up_to_the_limit(sign, jerk, acceleration):
    sent = commands(Input(sign * math.inf, sign * math.inf), 150)
    assert (sent[0].jerk, sent[0].steering_rate) == pytest.approx((jerk, sign * 0.322))
    assert (sent[-1].acceleration, sent[-1].steering_angle) == pytest.approx((acceleration, sign * 0.61))


def test_a_trajectory_against_the_cars_motion_is_a_controlled_stop():
    rig = Rig(ahead := road(bend=0))
    rig.run(2)
    rig.published = Reference(ahead.x[::-1], ahead.y[::-1], -ahead.speed)
    run = rig.run(6)
    assert (run.last.state, run.last.cause, run.car.v_lon[-1]) == (State.STOPPED, notices.WRONG_WAY, 0)


@pytest.mark.parametrize(("uphill_rad", "sent_mps2"), [(-0.08, -3.78), (0.08, -3.0)])
def test_a_stop_brakes_harder_downhill_and_no_less_uphill(uphill_rad, sent_mps2):
    rig = Rig(road(9.0, bend=0), "autoware", mismatch=Mismatch(uphill_rad=uphill_rad))
    rig.run(2)
    assert rig.run(3, silent=["trajectory"]).commands[-1].acceleration == pytest.approx(sent_mps2, abs=0.03)


def test_a_stop_does_not_wait_for_the_echo_and_its_speed_falls_whatever_the_car_does():
    rig = Rig(road(9.0, bend=0), "autoware")
    rig.run(2, told=True)
    run = rig.run(
        5, silent=["trajectory"], gate=lambda command, car: replace(command, acceleration=0.0, speed=9.0), told=True
    )
    stopping = [command for command, status in zip(run.commands, run.statuses, strict=True) if status.cause]
    assert stopping[25].acceleration <= -3 and stopping[-1].speed == 0 and run.car.v_lon[-1] > 8


def test_the_plan_keeps_to_the_rate_that_a_gate_passes():
    rig, sent, denied = Rig(road(8.0, bend=0.03, wave=8), "autoware"), [0.0], []

    def slow(command, car):
        sent[0] += np.clip(command.steering_angle - sent[0], -0.07 * TICK_S, 0.07 * TICK_S)
        denied.append(abs(command.steering_angle - sent[0]) > 1e-6)
        return replace(command, steering_angle=sent[0])

    run = rig.run(5, gate=slow, told=True)
    assert "planning with 0.063 rad/s" in run.last.warning and any(denied[:100]) and not any(denied[100:])


def test_odometry_that_keeps_jumping_is_not_followed_each_time():
    rig = Rig(road(bend=0))
    rig.run(2)
    run = rig.run(3, lambda m: [replace(m, y=m.y + 1.2 * (int((m.time - 1002) / 0.14) + 1))])
    assert run.warnings.count(notices.JUMPED) <= 6 and "no usable odometry" in run.last.cause


def test_a_stop_for_a_wrong_model_does_not_ask_the_solver():
    rig = Rig(
        road(15.0, 900, bend=0),
        "autoware",
        overrides={"filter.learn": False},
        truth={"actuators.steering_dead_time_s": 0.9},
    )
    run = rig.run(20)
    stopping = [status for status in run.statuses if status.state is State.STOPPING]
    assert stopping and not any(status.qp_iterations for status in stopping) and run.error_m.max() < 4
