"""The lifecycle node in another process, over real DDS on loopback."""

import json
import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dds import PATIENCE_S, SNMPC, Car, Peer, driven, process
from diagnostic_msgs.msg import DiagnosticStatus
from rig import distance_to, odometry_bytes, road, trajectory_bytes

from snmpc_controller import Measurement, Parameters, State
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.tools.simulation.plant import Plant


def error_m(car):
    return distance_to(car.reference, car.plant.state.x, car.plant.state.y)[0]


def assert_safe_to_hold(command):
    assert command.longitudinal.acceleration < -1.4
    assert command.longitudinal.jerk == command.lateral.steering_tire_rotation_rate == 0


def test_the_lifecycle_with_the_loop_closed():
    with Car(road(12.0)) as car, process(*SNMPC, "node", "--ros-args", "-p", "use_sim_time:=true") as node:
        for _ in range(2):
            car.plant, car.silent = Plant(Parameters(), VehicleState(0, 0, 0, 12.0, *[0] * 6)), {"trajectory"}
            car.heard["command"].clear()
            assert car.transition("configure")
            car.connect()
            statuses = len(car.heard["status"])
            assert not car.drive(0.04) and len(car.heard["status"]) == statuses

            assert car.transition("activate")
            assert not car.drive(0.2) and "trajectory" in car.status.cause
            car.silent = set()
            assert len(car.drive(5)) >= 235
            assert car.status.state == State.DRIVING and error_m(car) < 0.15
            assert car.plant.state.v_lon == pytest.approx(12, abs=0.3)

            assert car.transition("deactivate")
            car.listen(0.3)
            assert_safe_to_hold(car.heard["command"][-1])
            assert not car.drive(0.04)
            assert car.transition("cleanup")
    assert node.returncode == 0 and "Traceback" not in node.log.read_text()


def test_sigma_w_rises_with_the_odometrys_covariance_and_every_output_comes():
    with driven(road()) as car:
        car.drive(2)
        calm = car.status.sigma_w
        car.odometry = lambda m: replace(m, covariance=np.diag([0.01, 0.01, 0.001, 0.64, 0.12, 0.002]))
        car.drive(1)
        assert (car.status.sigma_w > 1.5 * calm).all()
        assert all(car.heard.values())
        assert len(car.heard["prediction"][-1].points) == 51 and len(car.heard["predicted_path"][-1].poses) == 39
        assert car.heard["reference_path"][-1].header.frame_id == "map" and car.heard["uncertainty"][-1].markers


@pytest.mark.parametrize(
    ("preset", "lost", "options"),
    [
        ("edgar", "odometry", {"reliable": False}),
        ("edgar", "trajectory", {"latched": True}),
        ("autoware", "steering", {}),
    ],
)
def test_a_lost_input_means_a_controlled_stop_and_an_error(preset, lost, options):
    with driven(road(6.0), preset, **options) as car:
        car.drive(1.5)
        assert car.status.state == State.DRIVING
        car.silent = {lost}
        assert len(car.drive(4.5)) >= 223
        assert car.status.state == State.STOPPED and car.plant.state.v_lon == 0 and error_m(car) < 0.3
        (entry,) = car.heard["diagnostics"][-1].status
        assert entry.level == DiagnosticStatus.ERROR and entry.name.endswith("control_state") and lost in entry.message


def test_it_follows_until_it_is_engaged():
    with driven(road(8.0, bend=0), "autoware") as car:
        car.mode = Mode.MANUAL
        car.plant.state = car.plant.state._replace(y=1.0)
        following = car.drive(1)
        assert car.status.state == State.FOLLOWING and abs(following[-1].lateral.steering_tire_angle) < 0.003
        car.mode = Mode.AUTONOMOUS
        first = car.drive(7)[0]
        assert abs(first.lateral.steering_tire_angle - following[-1].lateral.steering_tire_angle) < 0.007
        assert car.status.state == State.DRIVING and error_m(car) < 0.15


def test_a_latched_trajectory_from_before_the_node_is_taken():
    ros = ["--ros-args", "-p", "use_sim_time:=true", "-p", "supervisor.trajectory_timeout_s:=0"]
    with Car(road(), latched=True) as car:
        car.send_trajectory()
        car.silent = {"trajectory"}
        with process(*SNMPC, "node", "--activate", *ros):
            car.connect()
            assert car.drive(2) and car.status.state == State.DRIVING


def test_on_the_wall_clock_it_takes_long_trajectories_and_serves_requests():
    """Only here is a long trajectory fitted on a thread, and the executor left until a service is called."""

    def shifted(left_m, points=8000):
        return trajectory_bytes(np.linspace(0, 400, points), np.full(points, left_m), np.zeros(points))

    def reports(condition):
        odometry = odometry_bytes(Measurement(0, 5, 0, 0, 0, 0, 0))
        timer = car.node.create_timer(0.02, lambda: car.send("odometry", odometry))
        car.wait(lambda: any(map(condition, car.heard["status"][-20:])))
        car.node.destroy_timer(timer)

    settings = ["--set", "supervisor.trajectory_timeout_s=0", "--ros-args", "-r", "__node:=wall"]
    with Car(road(), name="/wall", latched=True) as car, process(*SNMPC, "node", "--activate", *settings):
        for left_m, points in ((0.5, 8000), (-0.7, 8000), (0.2, 100)):
            car.send("trajectory", shifted(left_m, points))
            reports(lambda status, left_m=left_m: abs(status.lateral_error_m + left_m) < 0.01)
        car.send("trajectory", shifted(np.nan))
        reports(lambda status: "y is not finite" in status.warning)
        assert car.set({"weights.yaw": 7.0}).successful and car.transition("deactivate") and car.transition("activate")
        car.heard["status"].clear()
        reports(lambda status: "trajectory" in status.cause)


def test_an_unusable_message_is_reported_and_driven_through():
    with driven(road()) as car:
        car.drive(1)
        car.send("trajectory", trajectory_bytes([0, np.nan], [0, 0], [5, 5]))
        car.listen(0.2)
        assert len(car.drive(0.4)) >= 19 and car.status.state == State.DRIVING
        assert any("x is not finite" in status.warning for status in car.heard["status"])


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_on_a_braking_command(ending):
    with driven(road(15.0)) as car:
        car.drive(1)
        car.process.send_signal(ending)
        car.wait(lambda: car.process.poll() is not None)
        car.listen(0.3)
        assert car.process.returncode == 0 and "Traceback" not in car.process.log.read_text()
        assert_safe_to_hold(car.heard["command"][-1])


def site_customisation(code):
    """An environment in which the node's Python runs that code first."""
    Path("sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [os.getcwd(), os.environ.get("PYTHONPATH")]))}


def test_it_runs_with_no_compiler_no_code_generator_and_none_of_the_tools_libraries():
    absent = ["casadi", "acados", "matplotlib", "plotly", "rosbags", "optuna", "hypothesis"]
    env = site_customisation(f"import sys; sys.modules.update(dict.fromkeys({absent}))") | {"PATH": "", "CC": "none"}
    with driven(road(), env=env) as car:
        assert car.drive(1) and car.status.state == State.DRIVING and car.status.solver_status == 0


FAULTY_STEP = """
from snmpc_controller import Controller
step = Controller.step
Controller.step = lambda self, m, **k: step(self, m, **k) if not m or m.x < 10 else 1 / 0
"""


def test_an_exception_in_a_tick_is_reported_and_the_car_is_braked():
    with driven(road(8.0, bend=0), env=site_customisation(FAULTY_STEP)) as car:
        assert len(car.drive(5)) >= 235
        assert "ZeroDivisionError" in car.status.cause and car.plant.state.v_lon == 0 and car.process.poll() is None


def test_a_missing_build_fails_the_transition_and_names_the_command():
    with Peer() as peer, process(*SNMPC, "node", "--set", "solver.nodes=41") as node:
        assert not peer.transition("configure")
        assert "run `snmpc build`" in node.log.read_text()
        assert peer.set({"solver.nodes": 38}).successful and peer.transition("configure")


def test_the_demo_drives_draws_and_leaves_nothing_behind():
    mark = f"SNMPC_TEST_{os.getpid()}"
    demo = [*SNMPC, "demo", "--laps", "0.03", "--json"]
    ran = subprocess.run(demo, capture_output=True, text=True, timeout=3 * PATIENCE_S, env=os.environ | {mark: "1"})
    figures = json.loads(ran.stdout)
    assert figures["distance_m"] > 0 and figures["command_rate_hz"] > 0
    assert Path("snmpc-output/demo.png").read_bytes().startswith(b"\x89PNG")
    assert "Open snmpc-output/demo.html" in ran.stderr and "snmpc sim --preset autoware" in ran.stderr
    assert "The drive was" in Path("snmpc-output/demo.html").read_text("utf-8")
    left = subprocess.run(f"grep -ls {mark} /proc/[0-9]*/environ", shell=True, capture_output=True, text=True)
    assert not left.stdout


def test_a_track_file_is_published_as_the_reference():
    Path("track.csv").write_text("x,y,speed\n0,0,10\n100,0,10\n300,0,10\n")
    publish = [*SNMPC, "track", "track.csv", "--topic"]
    with driven(road(bend=0)) as car, process(*publish, f"{car.name}/input/reference_trajectory") as track:
        car.silent = {"trajectory"}
        car.wait(lambda: "Publishing a 300 m open path" in track.log.read_text())
        assert any(car.drive(0.5) for _ in range(60)) and car.status.state == State.DRIVING
