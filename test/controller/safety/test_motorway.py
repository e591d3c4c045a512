"""Odometry that fails at speed, and limits that are lowered on the move."""

import dataclasses
import logging
import math

import numpy as np
import pytest
from rig import Rig, road

from snmpc_controller import Controller, State, load_parameters
from snmpc_controller.controller import notices
from snmpc_controller.controller.control.mpc import ABSURD_PLAN
from snmpc_controller.tools.studies import campaign

MOTORWAY = road(30.0, 900, bend=0.0015, wave=120, lead=30)


def cruising(**options):
    rig = Rig(MOTORWAY, "autoware", **options)
    rig.run(8)
    return rig


def frozen(*names, jitter=0.0):
    random, first = np.random.default_rng(0), {}

    def sense(sample):
        held = {name: first.setdefault(name, getattr(sample, name)) + random.normal(0, jitter) for name in names}
        return dataclasses.replace(sample, **held)

    return sense


def shifted(**offsets):
    return lambda sample: dataclasses.replace(
        sample, **{name: getattr(sample, name) + by for name, by in offsets.items()}
    )


@pytest.mark.parametrize(
    ("sense", "cause"),
    [
        (frozen("x", "y", "yaw", "v_lon", "yaw_rate"), notices.POSITION_FROZEN),
        (frozen("x", "y", "yaw", "v_lon", "yaw_rate", jitter=0.002), notices.POSITION_FROZEN),
        (frozen("x", "y", jitter=0.02), notices.POSITION_FROZEN),
        (frozen("yaw"), "the odometry's"),
        (shifted(yaw=0.2), notices.HEADING_JUMPED),
        (shifted(yaw=math.pi), notices.HEADING_JUMPED),
        (shifted(x=-8.0), notices.POSITION_JUMPED),
    ],
)
def test_odometry_that_fails_ends_in_a_firm_stop_in_the_lane_and_teaches_nothing(sense, cause):
    rig = cruising(truth={"actuators.steering_gain": 1.06, "actuators.steering_offset_rad": 0.004})
    before = rig.estimate
    run = rig.run(11, sense=sense)
    assert run.last.state is State.STOPPED and cause in run.last.cause and run.error_m.max() < 2
    assert -6.01 < min(command.acceleration for command in run.commands) < -5.5
    assert rig.estimate.steering_gain.value == pytest.approx(before.steering_gain.value, abs=0.03)
    assert "slippery" not in run.warnings


@pytest.mark.parametrize(
    ("overrides", "braking"),
    [({"supervisor.blind_stop_deceleration_mps2": 4.0}, 4.0), ({"limits.brake_mps2": 3.2}, 3.2)],
)
def test_the_stop_without_odometry_keeps_to_its_parameter_and_to_a_stated_limit(overrides, braking):
    run = cruising(overrides=overrides).run(3, silent=["odometry"])
    assert run.commands[-1].acceleration == pytest.approx(-braking, abs=0.25) and run.last.state is State.STOPPING


def test_a_heading_that_jumps_with_the_whole_frame_is_borne_out_and_followed():
    rig = Rig(road(12.0, bend=0), "autoware")
    rig.run(3)
    pivot = complex(rig.plant.state.x - rig.parameters.vehicle.pose_behind_m, rig.plant.state.y)

    def turned(sample):
        point = pivot + (complex(sample.x, sample.y) - pivot) * np.exp(0.12j)
        return dataclasses.replace(sample, x=point.real, y=point.imag, yaw=sample.yaw + 0.12)

    run = rig.run(6, sense=turned)
    assert run.faultless and notices.JUMPED in run.warnings and abs(run.last.lateral_error_m) < 0.3


@pytest.mark.parametrize("offset_rad", [0.012, -0.03])
def test_a_steering_report_with_a_sudden_offset_is_outvoted_before_the_car_strays(offset_rad):
    run = cruising().run(6, sense=shifted(steering_angle=offset_rad))
    assert run.faultless and run.error_m.max() < 0.5 and "the steering report" in run.last.warning


@pytest.mark.parametrize(
    "change",
    [
        {"limits.expected_friction": 0.3},
        {"limits.lateral_mps2": 1.0},
        {"limits.steering_angle_rad": 0.026},
    ],
    ids=str,
)
def test_a_limit_that_is_lowered_in_a_bend_slows_the_car_first(change):
    rig = Rig(road(22.0, 900, bend=0.007, wave=200), "autoware")
    rig.run(12)
    rig.change(change)
    assert rig.follower.controller.parameters != rig.parameters
    run = rig.run(12)
    assert "take effect once the car has slowed" in run.statuses[0].warning and "take effect" not in run.last.warning
    assert run.faultless and run.error_m.max() < 0.6 and run.car.v_lon.min() < 20


def test_a_value_that_puts_a_promise_at_risk_is_said_once_when_it_is_set(caplog):
    controller = Controller(load_parameters("autoware"))
    weak = load_parameters("autoware", {"limits.brake_mps2": 1.0})
    with caplog.at_level(logging.WARNING):
        controller.set_parameters(weak)
        controller.set_parameters(weak)
    assert caplog.text.count("limits.brake_mps2 is below 2 m/s², so the promise on overrun") == 1


def test_a_plan_that_no_car_could_drive_is_a_failed_solve_and_is_not_steered_by():
    rig = cruising()
    rig.follower.controller._mpc.solver.columns.yaw_rate[20:] = (
        1.0  # 30 m/s² sideways, as a diverged iteration leaves it
    )
    run = rig.run(1)
    assert run.statuses[0].solver_status == ABSURD_PLAN and run.last.solver_status == 0
    assert run.last.state is State.DRIVING and run.error_m.max() < 0.2


@pytest.mark.parametrize("seed", range(2, 34, 4))
def test_random_valid_settings_keep_the_promises_or_say_that_they_may_not(seed):
    assert not campaign.mixed_drive(seed).broken
