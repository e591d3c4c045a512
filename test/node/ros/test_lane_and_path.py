"""Edges, bare paths and the other commands, through the real node over DDS."""

import math
from pathlib import Path

import numpy as np
import pytest
from autoware_planning_msgs.msg import Path as LanePath
from autoware_planning_msgs.msg import PathPoint
from dds import SNMPC, Peer, driven, process
from geometry_msgs.msg import Point, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rig import road

from snmpc_controller import Reference, State, load_parameters
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.node.messages import paths
from snmpc_controller.node.messages.maps import write_map
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.node.ros.runtime import qos

BUS = """/**:
  ros__parameters: {wheel_base: 6.0, wheel_tread: 2.1, left_overhang: 0.2, right_overhang: 0.2, front_overhang: 2.6,
    rear_overhang: 3.2, max_steer_angle: 0.7}
"""


def test_a_bus_keeps_its_outline_inside_autowares_bounds_through_a_junction():
    along_m = np.arange(0, 70, 0.5)
    heading = np.interp(along_m, [18, 18 + 7 * math.pi], [0, math.pi / 2])
    points = np.append(0, np.cumsum(0.5 * np.exp(1j * heading))[:-1])
    left, right = (points + 1j * np.exp(1j * heading) * offset_m for offset_m in (3.5, -2.9))
    message = LanePath(points=[PathPoint() for _ in range(7)])
    message.header.frame_id = "map"
    message.left_bound, message.right_bound = (
        [Point(x=p.real, y=p.imag) for p in edge[::2].tolist()] for edge in (left, right)
    )
    Path("bus.yaml").write_text(BUS)
    junction, bus = (
        Reference(points.real, points.imag, np.full(len(points), 4.0)),
        load_parameters("autoware", {"wheel_base": 6.0}),
    )
    outline = (np.linspace(-3.2, 8.6, 13)[:, None] + [1.25j, -1.25j]).ravel()

    def room_m(pose, yaw):
        body = pose + outline * np.exp(1j * yaw)
        nearest = np.abs(body[:, None] - points).argmin(axis=1)
        offsets_m = ((body - points[nearest]) * np.exp(-1j * heading[nearest])).imag
        return min(3.5 - offsets_m.max(), offsets_m.min() + 2.9)

    with driven(junction, "autoware", "--params-file", "bus.yaml", parameters=bus) as car:
        edges, rooms_m = car.node.create_publisher(LanePath, f"{car.name}/input/lane_edges", 1), []
        car.wait(edges.get_subscription_count)
        for _ in range(110):
            edges.publish(message)
            car.drive(0.1)
            rooms_m.append(room_m(complex(*car.pose()), car.plant.state.yaw))
        assert (
            min(room_m(*pose) for pose in zip(points[10:-20], heading[10:-20], strict=True)) < -0.3
        )  # on the path as given
        assert min(rooms_m) > 0 and car.plant.state.yaw > 1.4 and car.status.state == State.DRIVING
        assert min(each.room_right_m for each in car.heard["details"]) == pytest.approx(min(rooms_m), abs=0.25)
        assert {marker.ns for marker in car.heard["lane"][-1].markers} == {"lane", "edges", "band"}


def test_a_latched_path_in_another_frame_starts_a_twist_car_and_a_listener_of_another_type_is_named():
    with Peer("twist", name="/twisting") as peer:
        odometry, link = Odometry(child_frame_id="base_link"), TransformStamped(child_frame_id="odom")
        odometry.header.frame_id, link.header.frame_id, link.transform.translation.y = "odom", "map", 50.0
        senders = {
            name: peer.node.create_publisher(
                INPUTS[name].message_class(), INPUTS[name].name.replace("~", peer.name), qos(1, latched=True)
            )
            for name in ("path", "odometry", "tf_static")
        }
        route = road(1.0, 20, bend=0, origin=(0, 50))
        senders["path"].publish(paths.write_path(np.column_stack([route.x, route.y, 0 * route.x]), 0.0, 0, "map"))
        senders["tf_static"].publish(INPUTS["tf"].message_class()(transforms=[link]))
        peer.node.create_timer(0.02, lambda: senders["odometry"].publish(odometry))
        with process(*SNMPC, "node", "--preset", "gazebo", "--activate", "--ros-args", "-r", "__node:=twisting"):
            peer.wait(lambda: any(each.linear.x > 0.1 for each in peer.heard["command"]))
            assert isinstance(peer.heard["command"][-1], Twist) and abs(peer.status.lateral_error_m) < 0.01
            with Peer("twist_stamped", name="/twisting") as other:
                peer.wait(lambda: "for geometry_msgs/msg/TwistStamped, but we publish" in peer.status.warning)
                assert not [each for each in other.heard["command"] if isinstance(each, TwistStamped)]


def test_a_latched_map_of_16_megabytes_reaches_the_lane():
    cells = np.zeros((4000, 4000), np.int8)
    cells[1990:2010, 2500:2510] = 100  # a box on the road, 25 m on
    with driven(road(5.0, 60, bend=0), "autoware") as car:
        maps = car.node.create_publisher(INPUTS["map"].message_class(), f"{car.name}/input/map", qos(1, latched=True))
        maps.publish(write_map(OccupancyMap(cells, 0.05, (-100, -100, 0)), 0, "map"))
        car.listen(3)
        car.drive(9)
        assert car.status.state == State.HOLDING and "over the path" in car.status.warning
        assert 15 < car.pose()[0] < 25 - 3.7
