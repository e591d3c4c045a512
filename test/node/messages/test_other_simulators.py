"""Our reading and writing of the other simulators' messages, against rclpy's and against their definitions."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseStamped
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from snmpc_controller import Command, Controller, load_parameters
from snmpc_controller.controller.errors import BuildError, InputError
from snmpc_controller.controller.types import Details, flat_names, flat_numbers
from snmpc_controller.node.messages import conversion, paths
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.topics import TOPICS, Topic

frames = st.text("abc_", max_size=12)  # its length decides the padding


@pytest.mark.parametrize("dialect", ["ackermann", "ackermann_stamped", "twist", "twist_stamped"])
@given(frame=frames, speed=st.sampled_from([2.5, -1.5]))
def test_each_command_has_its_fields_as_its_definition_means_them(dialect, frame, speed):
    wire = CommandFormat(dialect, 2.0, frame)
    data = wire.write(Command(-3.0, -0.1, -2.0, 0.25, speed), 7 * 10**9 + 5)
    message = deserialize_message(data, TOPICS["command"].message_class(dialect))
    if dialect.endswith("stamped"):
        assert (message.header.stamp.sec, message.header.stamp.nanosec, message.header.frame_id) == (7, 5, frame)
        message = message.drive if "ackermann" in dialect else message.twist
    if "ackermann" in dialect:
        assert (message.steering_angle, message.speed) == (0.25, speed)
        assert message.steering_angle_velocity == message.acceleration == message.jerk == 0
    else:
        assert (message.linear.x, message.angular.z) == (speed, speed * math.tan(0.25) / 2.0)
    command = wire.read(data)[1]
    assert (command.steering_angle, command.speed) == pytest.approx((0.25, speed))


def test_another_command_needs_no_mode_and_no_report_unless_the_user_says_so():
    implied = load_parameters("autoware", {"interface.command": "twist"})
    assert implied.actuators.follow == "speed" and not (
        implied.interface.require_mode or implied.interface.require_steering
    )
    assert load_parameters("gazebo", {"interface.require_mode": True}).interface.require_mode


def test_a_missing_message_type_is_named_with_what_to_do():
    with pytest.raises(BuildError, match=r"no_such_msgs/msg/Drive cannot be loaded.*snmpc build"):
        Topic("~/x", ("no_such_msgs/msg/Drive",) * 2, "").message_class()


@given(frame=frames, own=st.lists(frames, min_size=1, max_size=6) | st.builds(lambda each: [each] * 5, frames))
def test_a_path_is_read_whatever_its_poses_headers(frame, own):
    message = TOPICS["path"].message_class()(poses=[PoseStamped() for _ in own])
    message.header.frame_id = frame
    for index, (pose, name) in enumerate(zip(message.poses, own, strict=True)):
        pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = name, float(index), -2.0 * index
    path = paths.read_path(serialize_message(message))
    assert path.header.frame == (frame or own[0]) and path.gears.min() == 1
    assert path.positions.tolist() == [[index, -2 * index, 0] for index in range(len(own))]
    with pytest.raises(InputError):
        paths.read_path(serialize_message(message)[:-9])


@pytest.mark.parametrize("generation", ["autoware_auto", "autoware"])
@given(frame=frames, counts=st.tuples(st.integers(0, 3), st.sampled_from([0, 2, 3]), st.sampled_from([0, 2, 5])))
def test_the_edges_are_found_behind_autowares_points(generation, frame, counts):
    kind = TOPICS["edges"].message_class(generation)
    point = Topic("", (TOPICS["edges"].type_in(generation) + "Point",) * 2, "").message_class()
    sides = [
        [Point(x=float(i), y=side, z=9.0) for i in range(count)]
        for side, count in zip((1.0, -1.0), counts[1:], strict=True)
    ]
    message = kind(points=[point(is_final=True)] * counts[0], left_bound=sides[0], right_bound=sides[1])
    message.header.frame_id = frame
    read, edges = paths.read_edges(serialize_message(message))
    again = deserialize_message(paths.write_edges(edges.left, edges.right, 0, frame), kind)
    for given_side, ours, back in zip(
        sides, (edges.left, edges.right), (again.left_bound, again.right_bound), strict=True
    ):
        expected = [[each.x, each.y] for each in given_side]
        assert ([] if ours is None else ours.tolist()) == expected == [[each.x, each.y] for each in back]
    assert read.frame == frame


def test_the_details_message_has_every_field():
    details, kind = Controller(load_parameters("autoware")).details, TOPICS["details"].message_class()
    message = deserialize_message(conversion.write_estimate(details, 0), kind)
    assert list(kind.get_fields_and_field_types()) == ["stamp", *flat_names(Details)]
    assert np.array_equal([getattr(message, name) for name in flat_names(Details)], flat_numbers(details))
    assert (message.brake_gain, message.brake_gain_sigma, message.room_left_m) == (1.0, 0.15, math.inf)
