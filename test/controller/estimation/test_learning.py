"""Each thing that is learnt: it finds a known value, and stays put while the drive shows nothing of it."""

from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from rig import ROOT, Rig, circle, road, winding

from snmpc_controller import Command, State, load_parameters
from snmpc_controller.controller.types import ESTIMATED
from snmpc_controller.tools.simulation.plant import Mismatch

pytestmark = pytest.mark.xdist_group("learning")
# By field of the estimate: the parameter that makes the car so, its true value, and how closely it must be found.
KNOWN = {
    "steering_dead_time_s": ("actuators", 0.38, 0.02),
    "steering_lag_s": ("actuators", 0.12, 0.02),
    "steering_gain": ("actuators", 1.1, 0.04),
    "steering_offset_rad": ("actuators", 0.012, 0.002),
    "drive_dead_time_s": ("actuators", 0.28, 0.08),
    "drive_lag_s": ("actuators", 0.3, 0.08),
    "drive_gain": ("actuators", 0.78, 0.05),
    "drive_dead_zone_mps2": ("actuators", 0.5, 0.1),
    "load_transfer": ("vehicle", 0.39, 0.1),
    "latency_s": ("sensors", 0.08, 0.025),
    "heading_bias_rad": ("sensors", 0.02, 0.003),
    "speed_scale": ("sensors", 1.04, 0.005),
    "steering_report_gain": ("sensors", 0.95, 0.01),
}
SHOWN_ON_A_STRAIGHT = ("steering_offset_rad", "heading_bias_rad", "speed_scale")
SHOWN_BY_THE_REPORT = ("steering_dead_time_s", "steering_lag_s")  # even in the smallest corrections


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_a_known_value(name):
    group, true, within = KNOWN[name]
    route = winding()
    if name == "drive_lag_s":  # only abrupt changes of speed tell a lag from a dead time
        route = replace(route, speed=11 + 1.5 * np.sign(np.sin(np.arange(len(route.x)) / 12)))
    # This drivetrain has no gears and no pedal map. Unless it is told so, the filter takes longer to be sure of it.
    rig = Rig(route, "autoware", truth={f"{group}.{name}": true}, overrides={"filter.drive_noise": 0.0})
    before = getattr(rig.estimate, name)
    run = rig.run(60)
    after = getattr(rig.estimate, name)
    assert abs(before.value - true) >= 2 * within and after.value == pytest.approx(true, abs=within)
    assert after.sigma < before.sigma and run.faultless and run.error_m.max() < 0.35


@pytest.mark.parametrize(("front", "rear"), [(8.0, 12.0), (22.0, 30.0)])
def test_it_finds_each_axles_stiffness(front, rear):
    rig = Rig(winding(), "autoware", truth={"vehicle.front_tyre_b": front / 1.3, "vehicle.rear_tyre_b": rear / 1.3})
    rig.run(50)
    found = rig.estimate.front_stiffness_per_rad.value, rig.estimate.rear_stiffness_per_rad.value
    assert found == pytest.approx((front, rear), rel=0.15)


def test_it_finds_an_unstated_limit_on_the_steering_rate_and_never_raises_a_stated_one():
    slow = Rig(road(5.0, 300, bend=0.06, wave=5, lead=25), "autoware", mismatch=Mismatch(steering_rate_radps=0.15))
    run = slow.run(35)
    assert run.faultless and run.error_m.max() < 0.25
    assert slow.estimate.steering_rate_limit_radps.value == pytest.approx(0.15, abs=0.05)
    quick = Rig(winding(), "autoware", overrides={"limits.steering_rate_radps": 0.15})
    quick.run(15)
    assert quick.estimate.steering_rate_limit_radps.value <= 0.15


@cache
def after_a_dull_drive(speed):
    rig = Rig(road(speed, 1500, bend=0), "autoware")
    before = rig.estimate
    rig.run(60)
    return before, rig.estimate


@pytest.mark.parametrize("name", ESTIMATED)
def test_it_stays_put_without_excitation(name):
    """A straight road shows a few things. For those the car stands."""
    before, after = after_a_dull_drive(0.0 if name in SHOWN_ON_A_STRAIGHT + SHOWN_BY_THE_REPORT else 15.0)
    (value, sigma), found = getattr(before, name), getattr(after, name)
    assert abs(found.value - value) < 0.1 * sigma and found.sigma == pytest.approx(sigma, rel=0.1)


@pytest.mark.study
def test_after_ten_minutes_of_straight_road_a_bend_is_driven_as_well_as_before():
    def through_bends():
        car = rig.plant.state
        rig.published = rig.reference = road(12.0, 300, 0.018, origin=(car.x, car.y), heading=car.yaw, wave=14)
        return rig.run(20).error_m[100:].max()

    rig = Rig(winding(), "autoware", truth={"actuators.steering_dead_time_s": 0.1, "vehicle.front_tyre_b": 7.0})
    rig.run(20)
    before_m, car = through_bends(), rig.plant.state
    rig.published = rig.reference = road(12.0, 7500, 0, 50.0, (car.x, car.y), car.yaw)
    assert rig.run(600).faultless
    assert through_bends() < 1.2 * before_m + 0.01


def test_it_learns_the_dead_time_of_actuators_that_follow_rates():
    rig = Rig(winding(), truth={"actuators.steering_dead_time_s": 0.2})
    run = rig.run(30)
    delay_s = rig.estimate.steering_dead_time_s.value + rig.estimate.steering_lag_s.value
    assert run.faultless and run.error_m.max() < 0.25 and delay_s == pytest.approx(0.2, abs=0.03)


def test_without_a_steering_report_it_learns_the_whole_delay():
    truth = {"actuators.steering_dead_time_s": 0.05, "actuators.steering_lag_s": 0.15}
    rig = Rig(winding(), "autoware", overrides={"interface.require_steering": False}, truth=truth)
    run, found = rig.run(50, silent=["steering"]), rig.estimate
    assert run.faultless and run.error_m[-500:].max() < 0.15
    assert found.steering_dead_time_s.value + found.steering_lag_s.value == pytest.approx(0.2, abs=0.07)


def test_under_a_driver_it_learns_tyres_and_sensors_and_leaves_the_actuators():
    def driver(car):
        return Command(0, 0, 0, 0.05 * np.sin(rig.clock_s), 12)

    rig = Rig(
        road(12.0, 900),
        "autoware",
        truth={"vehicle.rear_tyre_b": 10 / 1.3, "vehicle.front_tyre_b": 8 / 1.3, "sensors.speed_scale": 1.04},
    )
    before = rig.estimate
    assert rig.run(40, driver=driver).last.state is State.FOLLOWING
    assert rig.estimate.rear_stiffness_per_rad.value == pytest.approx(10, rel=0.15)
    assert rig.estimate.speed_scale.value == pytest.approx(1.04, abs=0.005)
    assert rig.estimate.steering_lag_s == pytest.approx(before.steering_lag_s)
    assert rig.estimate.drive_gain == pytest.approx(before.drive_gain)


def test_it_keeps_what_it_knows_across_a_controlled_stop_and_a_disengagement():
    rig = Rig(winding(), "autoware", truth={"actuators.steering_dead_time_s": 0.08})
    rig.run(15)
    assert rig.run(8, silent=["odometry"]).last.state is State.STOPPED
    rig.run(2, driver=lambda car: Command(0, 0, -3.0, car.steering_angle, 0))
    assert rig.run(2).last.state is State.DRIVING
    assert rig.estimate.steering_dead_time_s == pytest.approx((0.08, 0.0), abs=0.02)


def test_steps_in_the_pose_are_ridden_out_gently_and_teach_nothing():
    def stepping(m):
        return [replace(m, y=m.y + 0.3 * (int(m.time / 5) % 2))]

    calm, stepped = (Rig(road(15.0, 600, bend=0), "autoware") for _ in range(2))
    calm.run(30)
    run = stepped.run(30, stepping)
    assert run.faultless and not run.warnings.strip() and np.abs(run.car.v_lon * run.car.yaw_rate).max() < 0.8
    for name in ("heading_bias_rad", "steering_offset_rad"):
        assert getattr(stepped.estimate, name).value == pytest.approx(getattr(calm.estimate, name).value, abs=1e-3)


def test_dropped_input_teaches_nothing():
    rig = Rig(winding(), "autoware")
    rig.run(5)
    before = [value for value, _ in astuple(rig.estimate)[:-1]]
    assert "dropped" in rig.run(0.06, lambda m: [replace(m, y=m.y + 9, steering_angle=0.0)]).warnings
    assert [value for value, _ in astuple(rig.estimate)[:-1]] == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize(
    ("preset", "off"), [("autoware", "filter.learn"), ("autoware", "filter.adapt"), ("paper", "filter.adapt")]
)
def test_it_can_be_turned_off(preset, off):
    rig = Rig(
        winding(),
        preset,
        overrides={off: False},
        truth={"actuators.steering_offset_rad": 0.005, "actuators.drive_gain": 0.9},
    )
    before, status = rig.estimate, rig.run(8).last
    assert rig.estimate.drive_gain == (1.0, 0.0) and rig.estimate.steering_lag_s == before.steering_lag_s
    assert rig.estimate.caution == 1 and (status.steering_offset_rad == 0) == (off == "filter.adapt")


def test_caution_falls_gradually_as_it_learns():
    rig, cautions = Rig(winding(), "autoware"), []
    for _ in range(250):
        rig.run(0.1)
        cautions.append(rig.estimate.caution)
    assert cautions[0] > 30 and cautions[-1] < 1.5 and np.diff(np.log(cautions)).min() > -0.4


@pytest.mark.parametrize("file", ["dump_autoware.yaml", "tuned.yaml"])
def test_an_old_dump_keeps_the_presets_doubt(file):
    assert load_parameters(ROOT / "test/released/801c66b" / file).doubt == load_parameters("autoware").doubt


@pytest.mark.parametrize("wheelbase_m", [1.05, 2.79, 6.0], ids=["kart", "car", "bus"])
def test_the_unknown_car_follows_from_the_wheelbase_and_drives(wheelbase_m):
    rig = Rig(
        road(7.0, bend=0.04, wave=12),
        "autoware",
        overrides={"wheel_base": wheelbase_m},
        speed=0,
        truth={"actuators.steering_dead_time_s": 0.1},
    )
    assert 50 * wheelbase_m**2 < rig.parameters.vehicle.mass_kg < 500 * wheelbase_m**2
    run = rig.run(25)
    assert run.faultless and run.error_m.max() < 0.2


def test_a_stated_value_that_is_contradicted_is_named_once_with_both_numbers():
    rig = Rig(
        winding(),
        "autoware",
        overrides={"actuators.steering_dead_time_s": 0.1},
        truth={"actuators.steering_dead_time_s": 0.3, "actuators.steering_lag_s": 0.1},
    )
    (warning,) = [status.warning for status in rig.run(25).statuses if status.warning]
    assert "actuators.steering_dead_time_s is 0.1, but 0." in warning
    assert float(warning.split("but ")[1].split()[0]) == pytest.approx(0.3, abs=0.03)


@pytest.fixture(scope="module")
def behind_a_dead_band():
    """A minute of straight road, and what is learnt in it."""

    def dead_band(command, car):
        gap_rad = command.steering_angle - car.steering_angle
        return replace(command, steering_angle=command.steering_angle - np.clip(gap_rad, -0.003, 0.003))

    stated = {"actuators.steering_lag_s": 0.27, "actuators.steering_dead_time_s": 0.24}
    rig = Rig(road(22, 1500, bend=0), "autoware", overrides=stated)
    return rig.run(60, gate=dead_band), rig.estimate


@pytest.mark.xdist_group("dead band")
def test_a_dead_band_on_a_straight_road_is_no_reason_to_dispute_the_lag(behind_a_dead_band):
    run, _ = behind_a_dead_band
    assert run.error_m.max() < 0.3 and not run.warnings.strip()


@pytest.mark.xdist_group("dead band")
@pytest.mark.xfail(strict=True, reason="the lag is learnt before the dead band, and is still 0.08 s too long")
def test_a_dead_band_is_not_learnt_as_lag(behind_a_dead_band):
    _, estimate = behind_a_dead_band
    assert estimate.steering_lag_s.value == pytest.approx(0.27, abs=0.06)


@pytest.mark.parametrize("speed_mps", [12, 22])
def test_play_in_the_steering_is_steered_through_without_a_weave(speed_mps):
    stated = {"actuators.steering_lag_s": 0.27, "actuators.steering_dead_time_s": 0.24}
    rig = Rig(road(speed_mps, 1500, bend=0), "autoware", overrides=stated, mismatch=Mismatch(steering_play_rad=0.003))
    rig.run(30)
    run = rig.run(30)
    assert run.error_m.max() < 0.2 and not run.warnings.strip()
    assert rig.estimate.steering_lag_s.value == pytest.approx(0.27, abs=0.06)


def test_a_steering_that_is_really_later_is_disputed_in_bends():
    rig = Rig(
        winding(), "autoware", overrides={"actuators.steering_lag_s": 0.1}, truth={"actuators.steering_lag_s": 0.4}
    )
    assert "contradicts a stated value: actuators.steering_lag_s" in rig.run(40).warnings


def test_a_lock_that_is_smaller_than_stated_is_named():
    def at_its_stop(command, _):
        return replace(command, steering_angle=min(command.steering_angle, 0.33))

    assert "the wheels turn no further than 0.3" in Rig(circle(7.0, 2.0), "autoware").run(10, gate=at_its_stop).warnings
