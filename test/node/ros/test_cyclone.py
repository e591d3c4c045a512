"""Autoware's usual DDS is Cyclone. A participant of it, with no ROS, drives the node on loopback."""

import math
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import IdlStruct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from dds import PATIENCE_S, SNMPC, process
from rig import TICK_S, distance_to, road

from snmpc_controller import Command, Parameters
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.node.ros import loopback
from snmpc_controller.tools.simulation.plant import Plant


@dataclass
class Clock(IdlStruct, typename="rosgraph_msgs::msg::dds_::Clock_"):
    sec: types.int32
    nanosec: types.uint32


# Nesting takes no room on the wire, so the messages are written flat.
@dataclass
class Odometry(IdlStruct, typename="nav_msgs::msg::dds_::Odometry_"):
    stamp: Clock
    frame: str
    child_frame: str
    pose: types.array[types.float64, 43]
    twist: types.array[types.float64, 42]


@dataclass
class Point(IdlStruct):
    time_from_start: Clock
    pose: types.array[types.float64, 7]
    motion: types.array[types.float32, 6]


@dataclass
class Trajectory(IdlStruct, typename="autoware_auto_planning_msgs::msg::dds_::Trajectory_"):
    stamp: Clock
    frame: str
    points: types.sequence[Point]


@dataclass
class Control(IdlStruct, typename="autoware_auto_control_msgs::msg::dds_::AckermannControlCommand_"):
    stamps: types.array[types.int32, 4]
    angle: types.float32
    rate: types.float32
    stamp: Clock
    speed: types.float32
    acceleration: types.float32
    jerk: types.float32


def test_a_cyclone_participant_drives_the_node():
    number, reference = int(os.environ["ROS_DOMAIN_ID"]), road(10.0, 150, bend=0.015)
    assert os.environ["CYCLONEDDS_URI"].endswith("loopback_cyclone.xml")  # which is all that confines it
    plant = Plant(Parameters(), VehicleState(0, 0, 0, 10.0, *[0] * 6))
    participant = DomainParticipant(number)
    profile = Qos(Policy.Reliability.Reliable(10**8), Policy.DataRepresentation(use_cdrv0_representation=True))

    def end(kind, name, message):
        return kind(participant, Topic(participant, f"rt/{name}", message), profile)

    clock, commands = end(DataWriter, "cyclone_clock", Clock), end(DataReader, "cyclone/output/control_cmd", Control)
    odometry = end(DataWriter, "cyclone/input/current_odometry", Odometry)
    trajectory = end(DataWriter, "cyclone/input/reference_trajectory", Trajectory)
    points = [
        Point(Clock(0, 0), [x, y, 0, 0, 0, 0, 1], [10, *[0] * 5]) for x, y in zip(reference.x, reference.y, strict=True)
    ]

    def command_at(tick):
        car, now = plant.state, Clock(*divmod(10**9 + tick * 20_000_000, 10**9))
        pose = [car.x, car.y, 0, 0, 0, math.sin(car.yaw / 2), math.cos(car.yaw / 2), *[0] * 36]
        odometry.write(Odometry(now, "map", "", pose, [car.v_lon, car.v_lat, 0, 0, 0, car.yaw_rate, *[0] * 36]))
        if tick % 5 == 0:
            trajectory.write(Trajectory(now, "map", points))
        time.sleep(0.002)
        clock.write(now)
        for _ in range(500):
            if heard := [each for each in commands.take(10) if isinstance(each, Control)]:
                return heard[-1]
            time.sleep(0.001)
        return None

    ros = ["--ros-args", "-p", "use_sim_time:=true", "-r", "__node:=cyclone", "-r", "/clock:=/cyclone_clock"]
    with process(*SNMPC, "node", "--activate", *ros):
        first = next(tick for tick in range(2 * PATIENCE_S) if command_at(tick))
        for tick in range(first + 1, first + 300):
            if sent := command_at(tick):
                plant.receive(Command(sent.jerk, sent.rate, sent.acceleration, sent.angle, sent.speed))
            car = plant.advance(TICK_S)
    assert car.yaw > 0.5 and distance_to(reference, car.x, car.y)[0] < 0.1 and car.v_lon == pytest.approx(10, abs=0.3)


def test_under_our_environment_cyclone_speaks_to_loopback_alone():
    """By its own trace of every address that it announces and sends to."""
    trace = "<Tracing><Verbosity>finest</Verbosity><OutputFile>trace.log</OutputFile></Tracing>"
    program = "import time; from cyclonedds.domain import DomainParticipant as P; p = P({}); time.sleep(0.5)"
    env = os.environ | {"CYCLONEDDS_URI": f"{loopback.environment()['CYCLONEDDS_URI']},{trace}"}
    subprocess.run([sys.executable, "-c", program.format(os.environ["ROS_DOMAIN_ID"])], env=env, check=True)
    used = [line for line in Path("trace.log").read_text().splitlines() if re.search("xpack_send|ownip", line)]
    assert len(used) > 1 and set(re.findall(r"udp/([\d.]+)", " ".join(used))) == {"127.0.0.1"}


def test_a_workspace_keeps_its_cyclone_and_any_other_choice_becomes_fast_dds(monkeypatch):
    def chosen(wanted):
        monkeypatch.setenv("RMW_IMPLEMENTATION", wanted)
        return loopback.environment()["RMW_IMPLEMENTATION"]

    monkeypatch.setenv("AMENT_PREFIX_PATH", str(Path.cwd()))
    assert chosen("rmw_cyclonedds_cpp") == "rmw_fastrtps_cpp"
    Path("share/rmw_cyclonedds_cpp").mkdir(parents=True)
    assert (chosen("rmw_cyclonedds_cpp"), chosen("rmw_zenoh_cpp")) == ("rmw_cyclonedds_cpp", "rmw_fastrtps_cpp")
