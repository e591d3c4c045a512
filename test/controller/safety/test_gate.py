"""When the car does not get our command: mode STOP, a gate that holds or clamps, and a driver's hands."""

from dataclasses import replace

import numpy as np
import pytest
from rig import TICK_S, Rig, road

from snmpc_controller import Command, State
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.tools.simulation.gate import Gate

told_or_not = pytest.mark.parametrize("told", [True, False], ids=["told", "inferred"])


def through(gate):
    return lambda command, car: gate.pass_on(command, car.v_lon, TICK_S)


def lateral_mps2(run):
    return np.abs(run.car.v_lon * run.car.yaw_rate)


@told_or_not
def test_in_mode_stop_it_steers_through_the_bend_holds_and_resumes(told):
    rig, gate = Rig(road(15.0, bend=0.012, lead=70), "autoware"), Gate(2.79)
    rig.run(4, gate=through(gate), told=told)
    gate.braking = True
    stopping = rig.run(13, gate=through(gate), told=told, mode=Mode.STOP)
    assert stopping.faultless and stopping.error_m.max() < 0.2 and abs(stopping.car.yaw[-1]) > 0.3
    assert stopping.last.state is State.HOLDING and stopping.car.v_lon[-1] == 0
    gate.braking = False
    resumed = rig.run(10, gate=through(gate), told=told)
    assert resumed.faultless and resumed.error_m.max() < 0.2 and resumed.car.v_lon[-1] > 8


@told_or_not
@pytest.mark.parametrize("speed", [0.0, 8.0], ids=["at the start", "from speed"])
def test_nothing_winds_up_while_the_gate_holds_the_car(told, speed):
    rig, gate = Rig(road(8.0, bend=0.005), "autoware", speed=speed), Gate(2.79)
    rig.run(3 * bool(speed), gate=through(gate), told=told)
    before, gate.braking = rig.estimate.drive_gain.value, True
    held = rig.run(15, gate=through(gate), told=told)
    assert held.faultless and held.car.v_lon[-1] == 0 and "a gate" in held.last.warning
    assert held.commands[-1].speed > 0  # which is Autoware's request to start
    assert rig.estimate.drive_gain.value == pytest.approx(before, abs=0.1)
    gate.braking = False
    released = rig.run(14, gate=through(gate), told=told)
    assert released.faultless and released.car.acceleration[:200].max() < 1.5 and not released.last.warning
    assert released.car.v_lon.max() < 8.4 and released.car.v_lon[-1] == pytest.approx(8, abs=0.2)


@told_or_not
@pytest.mark.parametrize("left_m", [-0.8, 1.8])
def test_after_a_driver_has_steered_against_it_it_returns_gently(told, left_m):
    def driver(command, car):
        return replace(command, steering_angle=0.005 * (left_m - car.y) - 0.2 * car.yaw, steering_rate=0.0)

    rig = Rig(road(14.0, 600, bend=0), "autoware")
    rig.run(4)
    held = rig.run(8, gate=driver, told=told)
    assert "steering does not follow" in held.last.warning and held.car.y[-1] == pytest.approx(left_m, abs=0.3)
    released = rig.run(10, told=told, gate=lambda command, car: command)
    assert held.faultless and released.faultless and "softly" not in held.warnings + released.warnings
    assert lateral_mps2(released).max() < 2 and (released.car.y / left_m).min() > -0.3 and released.error_m[-1] < 0.1
    assert abs(rig.estimate.steering_offset_rad.value) < 0.002


@told_or_not
def test_a_gate_that_keeps_clamping_the_angle_is_named_and_the_car_slows(told):
    rig, gate = Rig(road(14.0, 900, bend=0.012, wave=40, lead=40), "autoware"), Gate(2.79)
    gate.limits["lateral"] = (2.3,) * 4
    first = rig.run(20, gate=through(gate), told=told)
    later = rig.run(25, gate=through(gate), told=told)
    assert "keeps clamping" in first.warnings and first.faultless and later.faultless
    assert later.car.v_lon.min() < 12.5 and later.error_m.max() < 0.3


def test_a_gate_that_changes_nothing_changes_nothing():
    plain, told = (Rig(road(12.0), "autoware").run(6, told=told) for told in (False, True))
    assert told.commands == plain.commands and not told.warnings.strip()


def test_an_unusable_applied_command_is_dropped_with_a_warning():
    rig = Rig(road(), "autoware")
    rig.run(1)
    rig.follower.receive("applied", rig.feed.applied(Command(0, 0, float("nan"), 0, 0), 0))
    run = rig.run(1)
    assert "applied dropped" in run.warnings and run.faultless
