"""Paths, trajectories, edges and maps in other frames than the odometry's, the car's own too."""

import math
from collections import deque

import numpy as np
import pytest
from neighbours import transform_bytes
from rig import Rig, road

from snmpc_controller import State
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.node.messages import conversion, paths
from snmpc_controller.node.messages.maps import write_map

NO_PLANNER = ("trajectory",)
CAMERA = (1.5, 0.3, 0.2)  # its x, y and yaw on the car


def seen_from(rig, points, mounted=(0.0, 0.0, 0.0)):
    car = rig.plant.state
    axle = complex(car.x, car.y) - rig.parameters.vehicle.pose_behind_m * np.exp(1j * car.yaw)
    return ((points - axle) * np.exp(-1j * car.yaw) - complex(*mounted[:2])) * np.exp(-1j * mounted[2])


def message(kind, points, stamp_s, frame, speed_mps=10.0):
    poses, stamp_ns = np.column_stack([points.real, points.imag, np.zeros(len(points))]), round(stamp_s * 1e9)
    if kind == "path":
        return paths.write_path(poses, 0.0, stamp_ns, frame)
    return conversion.write_trajectory(stamp_ns, frame, poses, speed=np.full(len(points), speed_mps))


def camera_frame(rig, kind, frame):
    ahead = seen_from(rig, rig.reference.points, CAMERA if frame == "camera" else (0, 0, 0))
    first = np.abs(ahead).argmin()
    return message(kind, ahead[first : first + 45], rig.clock_s, frame)


def on_a_winding_road():
    rig = Rig(road(10.0, 400, bend=0.02, wave=20, lead=20), "autoware", overrides={"limits.speed_mps": 10.0})
    rig.follower.receive("tf_static", transform_bytes("base_link", "camera", *CAMERA))
    return rig


@pytest.mark.parametrize(("kind", "frame"), [("path", "base_link"), ("path", "camera"), ("trajectory", "camera")])
def test_one_in_the_cars_frame_is_placed_where_the_car_was_at_its_stamp(kind, frame):
    rig, under_way, errors_m = on_a_winding_road(), deque(), []
    for _ in range(150):
        under_way.append(camera_frame(rig, kind, frame))
        if len(under_way) > 3:  # in which the car goes 3 m
            rig.follower.receive(kind, under_way.popleft())
        if run := rig.run(0.1, silent=NO_PLANNER):
            assert run.faultless
            errors_m.append(run.error_m.max())
    assert len(errors_m) > 140 and max(errors_m) < 0.25 and run.car.v_lon[-1] > 9


@pytest.mark.parametrize("afterwards", ["nothing", "empty ones"])
def test_it_stays_where_it_was_placed_and_times_out(afterwards):
    rig = on_a_winding_road()
    rig.run(6)
    rig.follower.receive("path", camera_frame(rig, "path", "base_link"))
    runs = []
    for _ in range(60):
        runs.append(rig.run(0.1, silent=NO_PLANNER))
        if afterwards == "empty ones":
            rig.follower.receive("path", message("path", np.zeros(0, complex), rig.clock_s, "base_link"))
    assert runs[7].last.state is State.DRIVING and runs[11].last.state is State.STOPPING
    assert "no usable trajectory" in runs[-1].last.cause and max(run.error_m.max() for run in runs) < 0.3


def test_a_few_empty_frames_are_driven_through():
    rig = on_a_winding_road()
    rig.run(1)
    for frame in range(60):
        empty = message("path", np.zeros(0, complex), rig.clock_s, "base_link")
        rig.follower.receive("path", empty if frame % 10 > 4 else camera_frame(rig, "path", "base_link"))
        run = rig.run(0.1, silent=NO_PLANNER)
        assert run.faultless and run.car.v_lon[-1] > 8.5


def test_one_whose_stamp_is_far_from_the_odometrys_is_refused_by_name():
    rig = on_a_winding_road()
    rig.run(1)
    rig.follower.receive("path", message("path", np.arange(40.0) + 0j, 12.0, "base_link"))
    assert "its stamp is 988 s from any odometry's" in rig.run(0.1, silent=NO_PLANNER).last.warning


def test_a_trajectory_and_edges_in_another_fixed_frame_come_through_tf():
    rig = Rig(road(5.0, 100, bend=0), "autoware", overrides={"vehicle.width_m": 1.8})
    rig.follower.receive("tf", transform_bytes("world", "map", 5.0, 7.0, math.pi / 2))
    line, right = (5 + 7j + 1j * (np.arange(100.0) + 1j * left_m) for left_m in (0.0, -0.5))
    for _ in range(80):
        rig.follower.receive("trajectory", message("trajectory", line, rig.clock_s, "world", 5.0))
        rig.follower.receive("edges", paths.write_edges(None, np.column_stack([right.real, right.imag]), 0, "world"))
        run = rig.run(0.1, silent=NO_PLANNER)
    assert run.faultless and run.car.x[-1] > 35 and 0.4 < run.car.y[-1] < 0.8


def test_edges_and_a_map_in_the_cars_frame_stay_where_they_were_seen():
    rig = Rig(road(4.0, 100, bend=0), "autoware", overrides={"vehicle.width_m": 1.8, "map.unknown_is_free": True})
    rig.run(2)
    box_m = rig.plant.state.x - rig.parameters.vehicle.pose_behind_m + 25
    cells = np.zeros((60, 300), np.int8)
    cells[20:40, 250:260] = 100
    stamp_ns = round(rig.clock_s * 1e9)
    rig.follower.receive("map", write_map(OccupancyMap(cells, 0.1, (0, -3, 0)), stamp_ns, "base_link"))
    rig.follower.receive("edges", paths.write_edges(np.array([[-5, 2.5], [30, 2.5]]), None, stamp_ns, "base_link"))
    rig.run(0.5)
    assert rig.follower.controller.details.room_left_m == pytest.approx(1.6, abs=0.15)
    run = rig.run(10)
    assert run.last.state is State.HOLDING and box_m - 10 < run.car.x[-1] < box_m - 3.5
