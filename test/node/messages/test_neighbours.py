"""Closed loops behind CARLA's speed controller, a real F1TENTH car's stack and Nav2."""

import math

import numpy as np
import pytest
from ackermann_msgs.msg import AckermannDrive
from nav_msgs.msg import Odometry
from neighbours import CarlasPedals, goal_statuses, late, navfn_path, vesc
from rclpy.serialization import deserialize_message, serialize_message
from rig import TICK_S, Rig, circle, road

from snmpc_controller import Command, State, load_parameters
from snmpc_controller.controller.parameters import promises
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.files import dump_parameters, laid_over, presets
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.commands import CommandFormat

NO_PLANNER = ("trajectory",)
ENGINE_ALONE = {"actuators.drive_dead_time_s": 0.05, "actuators.drive_lag_s": 0.05}


def behind_carla(reference, seconds, overrides=None):
    truth = ENGINE_ALONE | {"actuators.follow": "setpoints"}
    rig = Rig(reference, "carla", overrides=overrides, speed=0.0, noise="none", truth=truth, tick_s=0.05)
    pedals, wire = CarlasPedals(), CommandFormat.of(rig.parameters)

    def gate(command, car):
        return pedals.step(
            deserialize_message(wire.write(command, round(rig.clock_s * 1e9)), AckermannDrive), car.v_lon
        )

    return rig.run(seconds, gate=gate)


def from_rest_to_rest(top_mps, length_m, mps2=1.2):
    return lambda s: np.sign(top_mps) * np.sqrt(np.minimum(2 * mps2 * np.minimum(s, length_m - s), top_mps**2))


@pytest.mark.parametrize(("top_mps", "length_m"), [(12.0, 220), (3.0, 40), (-2.0, 20)])
def test_behind_carlas_node_it_pulls_away_keeps_its_speeds_stops_and_holds(top_mps, length_m):
    route = road(from_rest_to_rest(top_mps, length_m), length_m, bend=0.008)
    run = behind_carla(route, 34)
    assert run.faultless and not run.warnings.strip() and run.last.state is State.HOLDING
    assert max(abs(status.speed_error_mps) for status in run.statuses) < 1
    assert math.dist((run.car.x[-1], run.car.y[-1]), (route.x[-1], route.y[-1])) < 0.5
    assert np.abs(run.car.v_lon[-40:]).max() < 0.01


def test_that_node_does_not_serve_a_controller_that_only_states_a_speed():
    run = behind_carla(road(from_rest_to_rest(12.0, 220), 220), 15, {"interface.command": "ackermann"})
    assert run.car.x[-1] < 30


@pytest.mark.parametrize("acceleration_mps2", [-5.0, -1.0, -0.3, 0.0, 0.7, 2.0])
def test_carlas_acceleration_is_never_small_averages_to_ours_and_reads_back(acceleration_mps2):
    wire, command = CommandFormat("carla"), Command(0.0, 0.0, acceleration_mps2, 0.1, 5.0)
    written = [wire.write(command, 10**9 + tick * 50_000_001) for tick in range(10)]
    sent = np.array([deserialize_message(data, AckermannDrive).acceleration for data in written])
    assert np.abs(sent).min() >= 1 and sent.mean() == pytest.approx(acceleration_mps2, abs=1e-6)
    assert [wire.read(data)[1].acceleration for data in written] == pytest.approx([acceleration_mps2] * 10, abs=1e-6)


def real_car(reference, **options):
    return Rig(reference, "f1tenth_car", speed=0.0, **options)


@pytest.mark.parametrize("speed_mps", [0.5, 1.0, 3.0])
def test_a_real_small_car_sets_off_through_its_dead_band_without_a_gyro_and_stops_at_the_end(speed_mps):
    route = road(from_rest_to_rest(speed_mps, 9), 9, bend=0.3, wave=1.5, spacing=0.1, lead=1)
    run = real_car(route).run(9 / speed_mps + 5, late(2), gate=vesc)
    assert run.faultless and not run.warnings.strip() and run.error_m.max() < 0.1
    assert math.dist((run.car.x[-1], run.car.y[-1]), (route.x[-1], route.y[-1])) < 0.2


def test_its_servo_drives_a_circle_to_the_left_that_is_too_tight_to_the_right():
    left = circle(1.15, 1.0)
    run = real_car(left).run(9, gate=vesc)
    assert run.faultless and not run.warnings.strip() and run.error_m.max() < 0.1
    run = real_car(type(left)(left.x, -left.y, left.speed, closed=True)).run(4, gate=vesc)
    assert "the steering lock allows 1.2 m" in run.warnings
    assert min(command.steering_angle for command in run.commands) >= -0.26


@pytest.mark.parametrize("joystick_mps", [0.0, 0.8])
def test_a_joystick_is_somebody_else_driving_and_nothing_winds_up(joystick_mps):
    rig = real_car(road(3.0, 80, bend=0, spacing=0.2))
    rig.run(2, gate=vesc)
    joystick = Command(0, 0, 0, 0.0, joystick_mps)

    def multiplexer(command, car):
        rig.follower.receive("override", rig.feed.format.write(joystick, 0))
        return vesc(joystick, car)

    held = rig.run(30, gate=multiplexer)
    assert held.faultless and held.last.state is State.FOLLOWING and not held.last.warning
    assert held.commands[-1].speed == pytest.approx(joystick_mps, abs=0.1)
    after = rig.run(4, gate=vesc)
    speeds_mps = np.array([command.speed for command in after.commands])
    assert np.diff(speeds_mps).max() < 0.15 and after.faultless and after.error_m[-1] < 0.05
    assert after.car.v_lon[-1] == pytest.approx(3.0, abs=0.15)


def test_a_particle_filters_packed_covariance_is_unpacked_and_a_plain_one_is_not():
    particles = np.cov(np.random.default_rng(0).standard_normal((3, 50)))
    message = Odometry()
    message.pose.covariance[:9] = particles.ravel()
    assert np.array_equal(conversion.read_odometry(serialize_message(message)).covariance[:3, :3], particles)
    message.pose.covariance = np.diag([1.0, 2, 0, 0, 0, 0]).ravel()
    assert conversion.read_odometry(serialize_message(message)).covariance.diagonal()[:3].tolist() == [1, 2, 0]


@pytest.mark.parametrize("preset", presets())
def test_a_preset_survives_a_dump_and_an_override_and_keeps_the_promises(preset, tmp_path):
    stated = load_parameters(preset)
    (tmp_path / "dump.yaml").write_text(dump_parameters(stated))
    assert flatten(load_parameters(tmp_path / "dump.yaml")) == flatten(stated)
    assert flatten(laid_over(stated, {"weights.yaw": 6.0})) == flatten(stated) | {"weights.yaw": 6.0}
    assert preset == "paper" or not promises.at_risk(stated)


@pytest.mark.parametrize("heading", np.linspace(0, math.tau, 8, endpoint=False))
def test_a_path_of_nav2s_default_planner_is_driven_forwards_in_every_direction(heading):
    route = road(1.0, 8, bend=0.04, wave=3, spacing=0.2, heading=heading)
    rig = Rig(route, "gazebo", speed=0.0)
    rig.follower.receive("path", navfn_path(route.points, heading + 0.3))
    run = rig.run(12, silent=NO_PLANNER)
    assert run.faultless and run.car.v_lon.min() > -0.01 and run.error_m.max() < 0.12
    assert math.dist((run.car.x[-1], run.car.y[-1]), (route.x[-1], route.y[-1])) < 0.15


@pytest.mark.parametrize("ending", ["CANCELING", "CANCELED", "ABORTED"])
@pytest.mark.parametrize("after_s", [TICK_S, 6.0])
def test_a_goal_that_is_given_up_stops_the_car_on_the_path_and_the_next_one_is_driven(ending, after_s):
    route = road(1.0, 30, bend=0.15, wave=3, spacing=0.2)
    rig = Rig(route, "gazebo", speed=0.0)
    receive = rig.follower.receive
    receive("goal", goal_statuses((900, "CANCELED"), (1000, "EXECUTING")))
    receive("path", navfn_path(route.points, 0.0, 1000))
    before = rig.run(after_s, silent=NO_PLANNER)
    receive("goal", goal_statuses((900, "CANCELED"), (1000, ending)))
    receive("path", navfn_path(route.points, 0.0, 1005))  # was under way
    run = rig.run(6, silent=NO_PLANNER)
    assert run.faultless and run.last.state is State.HOLDING and "cancelled" in run.last.warning
    assert run.car.x[-1] - before.car.x[-1] < 1.6 and run.error_m.max() < 0.12

    receive("goal", goal_statuses((1000, ending), (1012, "EXECUTING")))
    assert rig.run(2, silent=NO_PLANNER).last.state is State.HOLDING
    receive("path", navfn_path(route.points, 0.0, 1014))
    run = rig.run(5, silent=NO_PLANNER)
    assert run.faultless and run.car.v_lon[-1] > 0.9 and not run.last.warning


def test_a_new_goals_path_may_come_before_its_status():
    rig = Rig(road(1.0, 30, bend=0), "gazebo", speed=0.0)
    rig.follower.receive("goal", goal_statuses((900, "CANCELED")))
    rig.follower.receive("path", navfn_path(rig.reference.points, 0.0, 1000.1))
    assert rig.run(1, silent=NO_PLANNER) is None
    rig.follower.receive("goal", goal_statuses((900, "CANCELED"), (1000, "ACCEPTED")))
    assert rig.run(3, silent=NO_PLANNER).car.v_lon[-1] > 0.9
