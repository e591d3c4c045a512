"""Braking beyond the everyday limit, when the reference needs it."""

import dataclasses

import numpy as np
import pytest
from rig import TICK_S, Rig, road, saved

from snmpc_controller import State, load_parameters
from snmpc_controller.controller.control.speed_bounds import EMERGENCY
from snmpc_controller.controller.safety.envelope.envelope import OVERRUN

FALLS_SHORT = "m/s² of braking that there are"


def sudden_stop(speed, deceleration, bend=0.0, notice_s=0.5, **options):
    """A rig that has cruised, and has just been asked to stop at that deceleration, and the way to that stop."""
    shape = {"length": 400, "bend": bend, "wave": 60, "lead": 40, "spacing": 0.5}
    rig = Rig(road(speed, **shape), options.pop("preset", "autoware"), **options)
    run = rig.run(5)
    stop_m = run.car.v_lon.sum() * TICK_S + notice_s * speed + speed**2 / (2 * deceleration)
    rig.published = road(lambda s: np.minimum(np.sqrt(2 * deceleration * np.maximum(stop_m - s, 0)), speed), **shape)
    return rig, stop_m - run.car.v_lon.sum() * TICK_S


def travelled_m(run):
    return np.hypot(np.diff(run.car.x), np.diff(run.car.y)).sum()


def hardest(run):
    return -min(command.acceleration for command in run.commands)


def clamped_at(braking_mps2):
    return lambda command, _: dataclasses.replace(command, acceleration=max(command.acceleration, -braking_mps2))


@pytest.mark.parametrize(("speed", "deceleration"), [(20, 5.0), (8, 6.0), (30, 5.5)])
def test_a_hard_stop_is_met_without_a_warning(speed, deceleration):
    rig, to_stop_m = sudden_stop(speed, deceleration)
    run = rig.run(speed / deceleration + 3)
    assert run.bounds & {EMERGENCY, OVERRUN}
    assert travelled_m(run) == pytest.approx(to_stop_m, abs=1.0)
    assert run.last.state is State.HOLDING and not run.warnings.strip()


def test_an_everyday_stop_keeps_the_everyday_limit():
    rig, to_stop_m = sudden_stop(20, 2.5, notice_s=2)
    run = rig.run(14)
    assert hardest(run) <= 3.5 + 1e-6 and travelled_m(run) == pytest.approx(to_stop_m, abs=0.3)


def test_it_says_in_the_first_tick_that_the_brakes_fall_short_and_gives_all_that_there_is():
    rig, _ = sudden_stop(20, 12.0, notice_s=0.0)
    first = rig.run(TICK_S)
    assert FALLS_SHORT in first.last.warning and first.commands[0].jerk < -20
    assert hardest(rig.run(0.6)) > 0.95 * rig.parameters.limits.emergency_brake_mps2


def test_hard_braking_in_a_bend_leaves_the_grip_to_steer():
    rig, _ = sudden_stop(18, 12.0, bend=0.01, notice_s=0.0)
    run = rig.run(6)
    assert hardest(run) > 4.5 and run.error_m.max() < 0.4 and run.faultless


@pytest.mark.parametrize("stated", ["brake_mps2: 3.0", "brake_mps2: 3.0, emergency_brake_mps2: 0.0"])
def test_a_file_that_states_only_the_everyday_limit_means_never_harder(stated):
    file = saved(f"/**:\n  ros__parameters:\n    limits: {{{stated}}}\n", "car.yaml")
    rig, _ = sudden_stop(20, 5.0, files=[file])
    run = rig.run(8)
    assert hardest(run) <= 3.0 + 1e-6 and FALLS_SHORT in run.warnings


def test_every_preset_but_the_papers_has_more_than_its_everyday_brakes():
    for name in ("edgar", "autoware", "f1tenth", "gazebo", "carla"):
        limits = load_parameters(name).limits
        assert limits.emergency_brake_mps2 > max(limits.everyday.brake_mps2)
    paper = load_parameters("paper").limits
    assert paper.hardest_braking_mps2 == max(paper.everyday.brake_mps2)


@pytest.mark.parametrize("told", [True, False])
def test_behind_a_gate_that_clamps_the_brakes_nothing_winds_up(told):
    rig, _ = sudden_stop(25, 6.5)
    gated = {"gate": clamped_at(4.0), "told": told}
    braking = rig.run(3.5, **gated)
    assert FALLS_SHORT in braking.warnings and braking.faultless
    rig.published = rig.reference
    released = rig.run(6, **gated)
    assert released.commands[round(1.5 / TICK_S)].acceleration > 0 and released.faultless
    assert "slippery" not in braking.warnings + released.warnings
    assert rig.follower.controller.details.brake_gain.value == pytest.approx(1.0, abs=0.15)
