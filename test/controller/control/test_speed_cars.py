"""Cars that obey a speed, small cars, and bare paths."""

import math
from dataclasses import replace

import numpy as np
import pytest
from neighbours import transform_bytes
from rig import ROOT, Rig, circle, road

from snmpc_controller import Reference, State, load_parameters
from snmpc_controller.node.messages.paths import write_path

NO_PLANNER = ["trajectory"]
FASTER = {"limits.speed_mps": 2.0}  # than Gazebo's demo car


def path_bytes(reference, frame="map", yaw=0.0):
    return write_path(np.column_stack([reference.x, reference.y, yaw + 0 * reference.x]), 0.0, 0, frame)


@pytest.mark.parametrize("lag_s", [0.25, 0.8])
def test_the_speed_loops_lag_is_learnt_and_the_car_stops_on_the_line(lag_s):
    route = road(lambda s: np.minimum(8 + 3 * np.sin(s / 12), np.sqrt(2.4 * (150 - s))), 150, bend=0.01)
    obeys_the_speed = {"interface.command": "ackermann", "interface.rate_hz": 50}
    obeys_the_speed |= {"actuators.drive_lag_s": 0.5, "doubt.drive_lag_s": 0.2}
    rig = Rig(route, "carla", truth={"actuators.drive_lag_s": lag_s}, speed=0.0, overrides=obeys_the_speed)
    run = rig.run(30)
    assert rig.estimate.drive_lag_s.value + rig.estimate.drive_dead_time_s.value == pytest.approx(lag_s + 0.05, abs=0.1)
    assert math.dist((run.car.x[-1], run.car.y[-1]), (route.x[-1], route.y[-1])) < 0.2 and not run.warnings.strip()
    assert run.last.state is State.HOLDING and run.commands[-1].speed == 0


@pytest.mark.parametrize("lag_s", [0.1, 1.0])
def test_a_short_car_shows_its_steerings_lag_at_walking_pace(lag_s):
    rig = Rig(
        road(1.0, 30, bend=0.2, wave=3, spacing=0.2, lead=3),
        "gazebo",
        noise="none",
        truth={"actuators.steering_lag_s": lag_s},
    )
    run = rig.run(20)
    assert rig.estimate.steering_lag_s.value == pytest.approx(lag_s, abs=0.1) and run.faultless


def test_a_controlled_stop_lowers_the_speed_to_zero_and_keeps_it_there():
    rig = Rig(circle(6.0, 5.0), "f1tenth")
    rig.run(3)
    run = rig.run(4, silent=["odometry"])
    speeds = np.array([each.speed for each in run.commands])
    assert run.last.state is State.STOPPED and (np.diff(speeds[20:]) <= 0).all() and not speeds[-50:].any()
    assert run.car.v_lon[-1] == 0


def test_it_drives_forwards_and_then_reverses():
    x = np.concatenate([np.arange(0, 6, 0.2), np.arange(6, 0.9, -0.2)])
    run = Rig(
        Reference(x, 0 * x, np.where(np.arange(len(x)) <= 30, 1.0, -1.0)), "gazebo", speed=0.0, overrides=FASTER
    ).run(20)
    assert run.car.x.max() == pytest.approx(6, abs=0.15) and run.car.x[-1] == pytest.approx(1, abs=0.15)
    assert run.faultless and min(each.speed for each in run.commands) < -0.9


def test_the_racers_file_drives_a_small_car_with_other_tyres():
    racer = ROOT / "config" / "vehicles" / "racer_1_10.yaml"
    run = Rig(
        road(4.0, 50, bend=0.25, wave=1.5, spacing=0.2, lead=4),
        files=[racer],
        speed=0.0,
        truth={"vehicle.front_tyre_b": 3.4},
    ).run(11)
    assert run.faultless and run.error_m.max() < 0.12 and run.car.v_lon.max() > 3.8 and not run.warnings.strip()


@pytest.mark.parametrize("wheelbase_m", [0.15, 0.33, 0.7, 1.4])
def test_guesses_for_a_small_car_never_replace_what_is_stated(wheelbase_m):
    stated = {"wheel_base": wheelbase_m, "actuators.steering_lag_s": 0.3}
    small, usual = load_parameters("autoware", stated), load_parameters("autoware")
    assert small.actuators.steering_lag_s == 0.3
    assert 0 < small.actuators.steering_dead_time_s < usual.actuators.steering_dead_time_s
    assert 0.5 < small.supervisor.max_lateral_error_m < usual.supervisor.max_lateral_error_m


def test_a_path_that_is_sent_once_is_driven_within_the_limits_to_its_end():
    route = road(1.0, 60, bend=0.12, wave=4, spacing=0.5, lead=8)
    rig = Rig(route, "gazebo", speed=0.0, overrides={"limits.speed_mps": 4.0})
    rig.follower.receive("path", path_bytes(route))
    run = rig.run(26, silent=NO_PLANNER)
    assert run.faultless and run.last.state is State.HOLDING and run.error_m.max() < 0.2
    assert math.dist((run.car.x[-1], run.car.y[-1]), (route.x[-1], route.y[-1])) < 0.15
    assert 3.2 < run.car.v_lon.max() < 4.05 and np.abs(run.car.v_lon * run.car.yaw_rate).max() < 1.5


def test_a_path_that_is_sent_often_from_the_car_on_does_not_slow_it():
    rig = Rig(road(2.0, 40, bend=0), "gazebo", speed=0.0, overrides=FASTER)
    for _ in range(16):
        x = np.linspace(rig.plant.state.x, 40, 50)
        rig.follower.receive("path", path_bytes(Reference(x, 0 * x, 1 + 0 * x)))
        run = rig.run(0.5, silent=NO_PLANNER)
    assert run.car.v_lon[-1] == pytest.approx(2.0, abs=0.05)


def test_poses_that_face_against_the_path_mean_reverse():
    rig = Rig(road(-1.0, 6, bend=0), "gazebo", speed=0.0, overrides=FASTER)
    rig.follower.receive("path", path_bytes(rig.reference, yaw=math.pi))
    run = rig.run(9, silent=NO_PLANNER)
    assert run.car.v_lon.min() < -1 and run.car.x[-1] == pytest.approx(6, abs=0.15)


def test_a_path_in_another_frame_is_refused_by_name_until_tf_gives_the_way_and_then_follows_it():
    rig, north = (
        Rig(road(2.0, 40, bend=0), "gazebo", speed=0.0, overrides=FASTER),
        road(2.0, 40, bend=0, origin=(5, 7), heading=math.pi / 2),
    )
    rig.follower.receive("path", path_bytes(north, "world"))
    assert rig.run(1, silent=NO_PLANNER) is None and "'world', the odometry's is 'map'" in rig.follower.status.warning
    rig.follower.receive("tf_static", transform_bytes("world", "site", 5.0, 0.0, math.pi / 2))
    rig.follower.receive("tf", transform_bytes("site", "map", 7.0))
    run = rig.run(6, silent=NO_PLANNER)
    assert run.car.x[-1] > 6 and run.error_m.max() < 0.08 and not run.last.warning
    rig.follower.receive("tf", transform_bytes("site", "map", 7.0, 0.4))
    assert rig.run(7, silent=NO_PLANNER).car.y[-1] == pytest.approx(-0.4, abs=0.06)


@pytest.mark.parametrize(
    ("x", "words"), [([], "empty"), ([0, math.nan, 2], "not finite at pose 1"), ([3, 3], "one point")]
)
def test_a_bad_path_is_named_for_as_long_as_it_is_the_last_and_stops_the_car(x, words):
    bad, rig = (
        write_path(np.outer(x, [1, 0, 0]), 0.0, 0, "map"),
        Rig(road(2.0, 60, bend=0), "gazebo", speed=0.0, overrides=FASTER),
    )
    rig.follower.receive("path", bad)
    assert rig.run(1, silent=NO_PLANNER) is None and words in rig.follower.status.warning
    rig.follower.receive("path", path_bytes(rig.reference))
    assert rig.run(4, silent=NO_PLANNER).car.v_lon[-1] > 1.8
    rig.follower.receive("path", bad)
    run = rig.run(5, silent=NO_PLANNER)
    assert run.last.state is State.STOPPED and words in run.last.warning


@pytest.mark.parametrize("trusted", [True, False])
def test_a_placeholder_covariance_is_named_once_or_not_read_at_all(trusted):
    rig = Rig(road(2.0, 40, bend=0.1, wave=4, lead=5), "gazebo", overrides={"uncertainty.trust_covariance": trusted})
    run = rig.run(12, sense=lambda m: replace(m, covariance=np.diag([0.0, 7, 35, 0, 7, 35])))
    said = [each.warning for each in run.statuses if each.warning]
    assert len(said) == trusted and all("uncertainty.trust_covariance" in each for each in said)
    assert run.error_m.max() < 0.15


@pytest.mark.parametrize("preset", ["f1tenth", "gazebo"])
def test_it_comes_to_rest_without_a_step_in_the_speed(preset):
    run = Rig(road(lambda s: np.minimum(np.sqrt(8 - s), 1.0), 8, bend=0, spacing=0.1), preset, noise="none").run(13)
    told_mps = np.array([command.speed for command in run.commands])
    assert told_mps[-1] == 0 and run.car.x[-1] == pytest.approx(8, abs=0.05)
    assert -np.diff(told_mps).min() < 0.04
