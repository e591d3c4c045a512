"""What Autoware's other nodes see of ours, over real DDS on loopback."""

import struct

import numpy as np
import pytest
from dds import SNMPC, Car, Peer, driven, process
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rig import distance_to, odometry_bytes, road, trajectory_bytes

from snmpc_controller import Command, Reference, State
from snmpc_controller.controller.reference.reference import Road
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS
from snmpc_controller.node.ros.runtime import qos
from snmpc_controller.tools.simulation.gate import Gate

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def levels(car, task="control_state", since=0):
    entries = (entry for message in car.heard["diagnostics"][since:] for entry in message.status)
    return [entry.level for entry in entries if entry.name == f"controller_node_exe: {task}"]


def test_a_whole_day_behind_a_gate():
    def route(end_m):
        return road(lambda s: np.sqrt(np.clip(2 * (end_m - s), 0, 49)), 110, 0.04, 0.5, wave=10, lead=40)

    def at_m():
        return np.argmin(np.hypot(first.x - car.pose()[0], first.y - car.pose()[1])) / 2

    def drive(seconds, state, mode=Mode.AUTONOMOUS):
        car.mode, car.gate.braking = mode, mode is Mode.STOP
        for _ in range(round(2 * seconds)):
            car.drive(0.5)
            assert distance_to(first, *car.pose())[0] < 0.3
        assert (State(car.status.state), car.status.cause) == (state, "")

    first = route(75)
    with driven(first, "autoware", speed=0) as car:
        car.gate, car.silent, car.mode = Gate(2.79), {"trajectory"}, Mode.STOP
        assert not car.drive(0.5) and set(levels(car)) == {ERROR}  # waiting for a route
        car.silent = set()
        drive(1, State.HOLDING, Mode.STOP)
        assert car.plant.state.v_lon == 0
        ready = len(car.heard["diagnostics"])

        drive(7, State.DRIVING)
        assert 30 < at_m() < 42 and car.plant.state.v_lon > 6
        drive(7, State.HOLDING, Mode.STOP)  # just before the bend
        assert 48 < at_m() < 65 and car.plant.state.v_lon == 0
        drive(13, State.HOLDING)  # resume, and park
        assert at_m() == 75

        car.silent = {"trajectory"}  # the route is cleared
        drive(2, State.HOLDING)
        car.silent, car.reference = set(), route(85)
        drive(10, State.HOLDING)
        assert at_m() == 85
        car.reference = Reference(first.x[175:120:-1], first.y[175:120:-1], np.full(55, -1.5))
        drive(6, State.DRIVING)
        assert car.plant.state.v_lon == pytest.approx(-1.5, abs=0.2) and at_m() < 81

        car.plant.receive(Command(0, 0, -1.0, car.plant.state.steering_angle, -1.0))
        drive(2.5, State.FOLLOWING, Mode.MANUAL)
        assert car.plant.state.v_lon == 0 and car.heard["command"][-1].longitudinal.velocity == -1.5
        assert set(levels(car, since=ready)) == {OK} and not any(each.solver_status for each in car.heard["status"])


def test_control_state_is_ok_through_a_dropped_message_and_error_where_it_could_not_drive():
    with driven(road(8.0, bend=0), "autoware") as car:
        car.drive(1)
        driving = len(car.heard["diagnostics"])
        car.send("trajectory", trajectory_bytes([0, np.nan], [0, 0], [5, 5]))
        car.listen(0.2)
        car.drive(0.5)
        assert set(levels(car, since=driving)) == {OK} and WARN in levels(car, "warnings", driving)

        car.mode, car.reference = Mode.MANUAL, road(8.0, bend=0, origin=(0, 5))
        car.drive(0.5)
        assert car.status.state == State.FOLLOWING and levels(car)[-1] == ERROR and "off the path" in car.status.cause
        car.reference = road(8.0, bend=0)
        car.drive(0.5)
        assert levels(car)[-1] == OK
        for missing in ("odometry", "steering", "trajectory"):
            car.silent = {missing}
            car.drive(1.3)
            assert levels(car)[-1] == ERROR and missing in car.status.cause
        assert set(levels(car)) == {OK, ERROR}


def test_the_prediction_has_the_roads_height_or_else_the_cars():
    def heights():
        car.drive(0.5)
        points = car.heard["prediction"][-1].points
        assert (points[-1].time_from_start.sec, points[-1].time_from_start.nanosec) == (5, 0)
        return [point.pose.position.z for point in points]

    def at_55_m(measurement):
        data = bytearray(odometry_bytes(measurement))
        struct.pack_into("<d", data, data.index(struct.pack("<d", measurement.x)) + 16, 55.0)
        return bytes(data)

    flat = road()
    with driven(Road(flat.x, flat.y, flat.speed, False, np.full(len(flat.x), 40.0)), "autoware") as car:
        assert heights() == pytest.approx([40] * 51)
        car.reference, car.odometry_bytes = flat, at_55_m
        assert heights() == pytest.approx([55] * 51)


def test_an_invalid_or_unknown_transition_is_refused_and_it_keeps_commanding():
    with driven(road()) as car:
        car.drive(0.5)
        for asked in ({"label": "configure"}, {"label": "activate"}, {"label": "fly"}, {"id": 2}, {"id": 200}, {}):
            assert not car.call(ChangeState, "change_state", transition=Transition(**asked)).success
        assert len(car.drive(0.5)) >= 24 and car.status.state == State.DRIVING
        assert "refused the transition" in car.process.log.read_text()


def test_it_says_when_no_clock_comes():
    ros = ["--ros-args", "-p", "use_sim_time:=true", "-r", "__node:=no_clock"]
    with Peer(name="/no_clock") as peer, process(*SNMPC, "node", "--activate", *ros) as node:
        peer.wait(lambda: "/clock" in peer.status.cause and "/clock" in node.log.read_text())


def test_it_says_why_an_input_does_not_come_and_who_else_commands():
    def publish(topic, generation, profile):
        other.node.create_publisher(topic.message_class(generation), topic.name.replace("~", car.name), profile)

    def said(words):
        for _ in range(200):
            if car.drive(0.1) and words in car.status.warning and words in car.process.log.read_text():
                return True
            car.listen(0.1)
        return False

    with driven(road(2.0), "autoware") as car, Peer() as other:
        car.drive(0.5)
        assert not car.status.warning
        publish(INPUTS["steering"], "autoware_auto", qos(1))
        assert said("is published as autoware_auto_vehicle_msgs/msg/SteeringReport")
        publish(OUTPUTS["command"], "autoware", qos(1))
        assert said("also publishes on")
        command, punctual = OUTPUTS["command"], QoSProfile(depth=1, deadline=Duration(seconds=1))
        other.node.create_subscription(
            command.message_class(), command.name.replace("~", car.name), lambda _: None, punctual
        )
        assert said("does not match ours")
        car.odometry_bytes = lambda m: odometry_bytes(m, child_frame="imu_link")
        assert said("child_frame_id is 'imu_link'") and car.status.state == State.DRIVING


def test_a_best_effort_trajectory_is_heard():
    ros = ["--ros-args", "-p", "use_sim_time:=true", "-r", "__node:=effort"]
    with (
        Car(road(2.0), name="/effort", best_effort_trajectory=True) as car,
        process(*SNMPC, "node", "--activate", *ros),
    ):
        car.connect()
        assert car.drive(1) and car.status.state == State.DRIVING and not car.status.warning


def test_two_cars_run_side_by_side():
    def node(namespace):
        return process(
            *SNMPC,
            "node",
            "--activate",
            "--ros-args",
            "-p",
            "use_sim_time:=true",
            "-r",
            f"__ns:=/{namespace}",
            "-r",
            "/clock:=clock",
        )

    with (
        Car(road(5.0), name="/a/snmpc_controller", clock="/a/clock") as a,
        Car(road(9.0, bend=-0.01), name="/b/snmpc_controller", clock="/b/clock") as b,
        node("a"),
        node("b"),
    ):
        a.connect()
        b.connect()
        for _ in range(30):
            a.drive(0.1)
            b.drive(0.1)
        for car in (a, b):
            assert car.plant.state.v_lon == pytest.approx(car.reference.speed[0], abs=0.3) and not car.status.warning
            assert distance_to(car.reference, *car.pose())[0] < 0.15
