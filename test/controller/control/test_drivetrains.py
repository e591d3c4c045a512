"""Engines with limits, brakes of their own, hills, and roads with little grip."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rig import Rig, road

from snmpc_controller import Command, State
from snmpc_controller.tools.simulation.plant import Mismatch


def to_a_stop(top_mps, length_m):
    return road(lambda s: np.minimum(top_mps, np.sqrt(2.4 * (length_m - s))), length_m, bend=0)


def details(rig):
    return rig.follower.controller.details


def test_throttle_and_brakes_are_learnt_apart():
    truth = {"actuators.drive_gain": 0.7, "actuators.brake_gain": 1.25}
    rig = Rig(road(lambda s: 12 + 4 * np.sin(s / 25), 700, bend=0), "autoware", truth=truth)
    assert rig.run(45).faultless
    assert rig.estimate.drive_gain.value < 0.85 and details(rig).brake_gain.value > 1.1


def test_a_weak_engine_is_a_limit_that_costs_neither_the_steering_nor_the_next_stop():
    def stop(mismatch):
        rig = Rig(road(25.0, 900, bend=0), "autoware", mismatch=mismatch, speed=8.0)
        pulling, learnt = rig.run(16), details(rig)
        rig.published = road(0.0, 900, bend=0)
        run = rig.run(10)
        return learnt, pulling, run.car.v_lon[0] ** 2 / (2 * (run.car.x[-1] - run.car.x[0]))

    (learnt, weak, weak_mps2), (_, _, strong_mps2) = stop(Mismatch(engine_wpkg=9.0)), stop(Mismatch())
    assert (
        "engine is at its limit" in weak.warnings and "softly" not in weak.warnings and weak_mps2 > 0.85 * strong_mps2
    )
    assert learnt.engine_power_wpkg == pytest.approx(9.0, rel=0.5)


@pytest.mark.parametrize("gain", [0.7, 1.3])
def test_an_error_in_the_brakes_costs_centimetres_at_a_stop(gain):
    run = Rig(
        to_a_stop(8.0, 50), "autoware", truth={"actuators.brake_gain": gain}, mismatch=Mismatch(creep_mps2=0.3)
    ).run(14)
    assert run.car.x[-1] == pytest.approx(50, abs=0.15) and run.last.state is State.HOLDING


def test_it_pulls_away_up_a_steep_street_that_the_pitch_does_not_show():
    rig = Rig(road(5.0, 200, bend=0), "autoware", speed=0.0, mismatch=Mismatch(uphill_rad=math.atan(0.18)))
    run = rig.run(35, sense=lambda m: replace(m, pitch=0.0))
    assert run.faultless and run.car.v_lon[-1] > 4.5


def test_a_car_that_obeys_only_the_speed_stops_on_the_line_though_nobody_said_so():
    def obeying(command, car):
        pull_mps2 = np.clip((command.speed - car.v_lon) / 0.5, -3.4, 2.5) if command.speed else -3.0
        return Command(0.0, 0.0, float(pull_mps2), command.steering_angle, command.speed)

    run = Rig(to_a_stop(8.0, 80), "autoware", speed=0.0).run(25, gate=obeying)
    assert run.car.x[-1] == pytest.approx(80, abs=1.0) and run.car.v_lon.max() > 7 and run.commands[-1].speed == 0


BENDS = road(12.0, 1600, bend=0.021, wave=25, lead=40)  # 3 m/s²


def test_on_snow_it_says_so_learns_the_friction_slows_and_recovers_when_the_road_is_dry():
    rig = Rig(BENDS, "autoware")
    rig.plant.friction = 0.27  # the bends ask for an eighth more than that
    surprised, slowed = rig.run(14), rig.run(14)
    assert np.abs(surprised.car.steering_angle).max() < 0.2
    assert "road is slippery" in surprised.warnings and "odometry" not in surprised.warnings + slowed.warnings
    assert surprised.faultless and surprised.error_m.max() < 2.5 and slowed.error_m.max() < 0.5
    value, sigma = details(rig).friction
    assert abs(value - 0.27) < max(3 * sigma, 0.04) and slowed.last.grip == pytest.approx(value, abs=0.02)
    assert np.abs(slowed.car.v_lon * slowed.car.yaw_rate).max() < 0.9 * 0.27 * 9.81
    assert details(rig).friction_at_least <= value and slowed.last.constraint_backoff > 0.01
    rig.plant.friction = 1.0
    rig.run(50)
    assert (dry := rig.run(12)).car.v_lon.min() > 11.7 and not dry.warnings.strip()


@pytest.mark.parametrize(("preset", "friction"), [("autoware", 0.27), ("autoware", 0.22), ("edgar", 0.25)])
def test_a_car_whose_tyres_were_measured_finds_the_snow_too_and_does_not_spin(preset, friction):
    measured = {"doubt.front_stiffness": 0.1, "doubt.rear_stiffness": 0.1}
    rig = Rig(BENDS, preset, overrides=measured | ({"vehicle.load_transfer": 0.15} if preset == "autoware" else {}))
    rig.plant.friction = friction
    run = rig.run(14)
    assert "road is slippery" in run.warnings and (np.abs(run.car.v_lat) < 0.3 * np.maximum(run.car.v_lon, 3)).all()
    assert run.error_m.max() < 2.5 or (friction == 0.22 and run.last.state >= State.STOPPING)


def test_on_a_dry_road_the_friction_is_only_a_lower_bound_and_nothing_slows():
    rig = Rig(BENDS, "autoware", truth={"vehicle.front_tyre_b": 7.0})
    run = rig.run(25)
    assert run.car.v_lon.min() > 11.7 and not run.warnings.strip()
    assert details(rig).friction.sigma > 0.2 and details(rig).friction_at_least == pytest.approx(0.3, abs=0.06)


def test_an_expected_friction_slows_the_car_before_any_slide_and_can_be_taken_back():
    rig = Rig(BENDS, "autoware")
    rig.plant.friction = 0.27
    rig.run(1)
    rig.change({"limits.expected_friction": 0.27})
    run = rig.run(18)
    assert run.error_m.max() < 0.4 and "expected to be 0.27" in run.warnings
    rig.plant.friction = 1.0
    rig.change({"limits.expected_friction": 0.0})
    assert not rig.run(4).last.warning


def test_the_estimate_can_be_turned_off():
    rig = Rig(BENDS, "autoware", overrides={"filter.friction": False})
    rig.plant.friction = 0.27
    assert "slippery" not in rig.run(12).warnings and details(rig).friction == pytest.approx((1.0, 0.0), abs=1e-3)


def test_it_slows_before_a_chicane_that_is_too_quick_for_the_steering():
    chicane = road(12.0, 200, bend=0.03, wave=6, lead=70, spacing=0.5)
    run = Rig(chicane, "autoware", overrides={"limits.steering_rate_radps": 0.12}).run(14)
    assert run.car.v_lon[run.car.x > 85].max() < 11 and run.error_m.max() < 0.35
    assert Rig(chicane, "autoware", overrides={"limits.lateral_jerk_mps3": 0}).run(12).car.v_lon.min() > 11.7


def test_a_turn_that_is_tighter_than_the_lock_is_named_and_not_entered():
    hairpin = road(3.0, 60, bend=0.3, wave=6, lead=25, spacing=0.25)
    run = Rig(hairpin, "autoware", overrides={"limits.steering_angle_rad": 0.3}).run(16)
    assert all("stopping before it" in status.warning for status in run.statuses[150:])
    assert run.last.state is State.HOLDING and run.error_m.max() < 0.3


def test_the_details_give_the_lateral_limit_that_an_expected_friction_sets():
    rig = Rig(road(), "autoware", overrides={"limits.expected_friction": 0.3})
    rig.run(0.5)
    assert rig.follower.controller.details.lateral_limit_mps2 == pytest.approx(0.6 * 0.3 * 9.81)
