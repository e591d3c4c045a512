"""Nothing lingers, and nothing stops the car that should not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rig import TICK_S, Rig, both_presets, road

from snmpc_controller import Command, Reference, State

told_or_not = pytest.mark.parametrize("told", [True, False], ids=["told", "inferred"])


def steady(car):
    return Command(0, -car.yaw - car.steering_angle, 0, -0.2 * car.yaw, car.v_lon)


def test_taking_over_and_handing_back_forgives_a_weave():
    rig = Rig(road(12.0, 900, bend=0), "autoware")
    rig.run(2)

    def ruts(command, car):
        rig.plant.state = car._replace(y=car.y + 0.02 * math.sin(2 * rig.clock_s))
        return command

    assert "softly" in rig.run(7, gate=ruts).last.warning
    rig.run(3, driver=steady)
    run = rig.run(8)
    assert run.faultless and "softly" not in run.warnings and run.car.v_lon[-1] > 11.5


@told_or_not
def test_a_slow_steering_is_named_while_it_limits_the_plan_and_then_released(told):
    rig, sent = Rig(road(5.0, 1500, bend=0.05, wave=5, lead=10), "autoware"), [0.0]

    def slow(command, car):
        sent[0] += np.clip(command.steering_angle - sent[0], -0.13 * TICK_S, 0.13 * TICK_S)
        return replace(command, steering_angle=sent[0])

    assert "turns more slowly" in rig.run(15, gate=slow, told=told).warnings
    run = rig.run(50, gate=lambda command, car: command, told=told)
    assert run.faultless and not run.last.warning and run.error_m[-500:].max() < 0.15


@told_or_not
def test_a_gates_emergency_stop_in_a_bend_is_no_clamp(told):
    rig = Rig(road(12.0, 900, bend=0.015, wave=40), "autoware")
    angle_rad = rig.run(4.5).commands[-1].steering_angle
    rig.run(1.5, gate=lambda command, car: Command(0, 0, -2.5, angle_rad, 0), told=told)
    run = rig.run(15, gate=lambda command, car: command, told=told)
    assert run.faultless and not run.last.warning and run.car.v_lon[-1] > 11.5


def test_an_override_ends_when_the_report_that_showed_it_ends():
    rig = Rig(road(8.0, bend=0), "autoware", overrides={"interface.require_steering": False})
    rig.run(2)
    held = rig.run(2.5, gate=lambda command, car: replace(command, steering_angle=0.005 * (1 - car.y) - 0.1 * car.yaw))
    assert "steering does not follow" in held.last.warning and not rig.run(6, silent=["steering"]).last.warning


@both_presets
def test_after_handing_over_auto_resume_does_not_drive_off(preset):
    rig = Rig(road(3.0), preset, overrides={"supervisor.auto_resume": True})
    rig.run(1)
    rig.follower.controller.hand_over()
    run = rig.run(8)
    assert run.last.state is State.STOPPED and not run.car.v_lon[-200:].any()


@pytest.mark.parametrize(("speed", "ahead_m", "left_m", "over_s"), [(3, 0, 1.5, 1), (8, 2.5, 0, 0.7), (2, -1, -2, 2)])
def test_a_correction_that_is_blended_in_is_driven_through(speed, ahead_m, left_m, over_s):
    def corrected(m):
        share = np.clip((m.time - 1004) / over_s, 0, 1)
        return replace(m, x=m.x + share * ahead_m, y=m.y + share * left_m)

    run = Rig(road(speed, bend=0), "autoware").run(22, sense=corrected)
    assert run.faultless and run.car.y[-1] == pytest.approx(-left_m, abs=0.15)
    assert np.abs(run.car.v_lon * run.car.yaw_rate).max() < 2


@pytest.mark.parametrize("drift_radps", [0.01, -0.04])
def test_a_heading_that_drifted_at_rest_is_not_steered_by(drift_radps):
    moving = road(5.0, bend=0)
    rig = Rig(moving, "autoware", speed=0)

    def drifting(m):
        return replace(m, yaw=m.yaw + drift_radps * min(m.time - 1000, 12) * math.exp(-max(m.x, 0)))

    rig.published = Reference(moving.x, moving.y, 0 * moving.speed)
    assert "turned while the car stood" in rig.run(12, sense=drifting).last.warning
    rig.published = moving
    run = rig.run(8, sense=drifting)
    assert run.faultless and run.error_m.max() < 0.2 and not run.last.warning
