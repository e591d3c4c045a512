"""Starts, stops and changes of gear, and that the states tell the truth about them."""

from dataclasses import replace

import numpy as np
import pytest
from rig import Rig, both_presets, circle, road

from snmpc_controller import Command, Reference, State
from snmpc_controller.controller import notices
from snmpc_controller.node.messages.conversion import Mode


def to_a_stop(at_m=25.0, last_mps=0.0, **shape):
    return road(lambda s: np.maximum(np.sqrt(np.clip(2 * (at_m - s), 0, 16)), last_mps), 60, spacing=0.5, **shape)


@both_presets
def test_it_turns_the_wheels_before_it_pulls_away(preset):
    rig = Rig(circle(7, 1.5), preset, speed=0)
    run = rig.run(8)
    moved = np.argmax(run.car.v_lon > 0.02)
    assert run.car.steering_angle[moved] == pytest.approx(np.arctan(rig.parameters.vehicle.wheelbase_m / 7), abs=0.1)
    assert run.commands[0].speed == 0 and run.faultless and run.car.v_lon[-1] > 1.3


@both_presets
def test_it_brakes_smoothly_to_rest_before_it_holds(preset):
    run = Rig(to_a_stop(), preset).run(13)
    assert run.car.acceleration[run.car.v_lon > 0].min() > -1.5
    assert run.last.state is State.HOLDING and run.commands[-1].acceleration == pytest.approx(-3.4)


def test_no_brake_is_under_way_when_the_gear_changes():
    """Autoware's simulator gives a command the gear's sign before the delay, so that brake would push."""
    rig = Rig(to_a_stop(10, bend=0), "autoware")
    rig.run(9)
    rig.published = Reference([10, 0], [0, 0], [-1.5, -1.5])
    run = rig.run(5)
    shifted = np.argmax([command.speed < 0 for command in run.commands])
    assert run.car.acceleration[shifted:][run.car.v_lon[shifted:] > -0.5].min() > -0.5 and run.car.v_lon.min() < -1
    assert min(command.acceleration for command in run.commands[shifted - 10 : shifted + 10]) > -0.3


def test_a_speed_of_a_hundredth_is_a_stop():
    rig = Rig(to_a_stop(last_mps=0.01, bend=0), "autoware")
    run = rig.run(25)
    assert run.last.state is State.HOLDING and run.car.x[-1] == pytest.approx(25, abs=0.15)


@pytest.mark.parametrize("wanted_mps", [0.0, 12.0])
def test_under_a_driver_it_sends_the_target_velocity(wanted_mps):
    run = Rig(road(wanted_mps, bend=0), "autoware", speed=8).run(1, driver=lambda car: Command(0, 0, 0, 0, 8))
    assert run.last.state is State.FOLLOWING and run.commands[-1].speed == pytest.approx(wanted_mps)


@both_presets
def test_a_car_that_moves_is_never_stopped(preset):
    def without_brakes(command, car):
        return replace(command, acceleration=0.0, jerk=-car.acceleration)

    rig = Rig(road(5.0, bend=0), preset)
    rig.run(2)
    rig.run(4, silent=["odometry"], gate=without_brakes, told=True)
    rolling = rig.run(2, gate=without_brakes, told=True)
    assert rolling.car.v_lon.min() > 3 and {status.state for status in rolling.statuses[15:]} == {State.STOPPING}
    assert rig.run(6).last.state is State.STOPPED and rig.plant.state.v_lon == 0


@both_presets
def test_trajectories_that_cease_at_a_stop_are_no_fault_and_the_next_route_is_driven(preset):
    rig = Rig(to_a_stop(), preset)
    assert rig.run(12).last.state is State.HOLDING
    waiting = rig.run(5, silent=["trajectory"])
    assert {(status.state, status.cause) for status in waiting.statuses} == {(State.HOLDING, "")}
    assert waiting.last.warning == notices.AWAITING_TRAJECTORY
    rig.published = road(4.0)
    run = rig.run(8)
    assert run.faultless and run.car.v_lon[-1] == pytest.approx(4, abs=0.2)


def test_it_never_moves_on_a_stale_trajectory():
    rig = Rig(road(4.0), "autoware", speed=0)
    rig.run(1, mode=Mode.STOP)
    rig.run(2, mode=Mode.STOP, silent=["trajectory"])
    stale = rig.run(4, silent=["trajectory"])
    assert stale.last.state is State.HOLDING and not stale.car.v_lon.any() and stale.faultless
    assert rig.run(3).car.v_lon[-1] > 1
