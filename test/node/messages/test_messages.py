"""Our own reading and writing of messages, against rclpy's, and the stand-ins against Autoware's hashes."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from snmpc_controller import Command, Measurement, Reference, State, Status, VehicleEstimate
from snmpc_controller.controller.types import ESTIMATED, Estimated
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.node.ros.interfaces import definitions

pytestmark = pytest.mark.quick

generations = pytest.mark.parametrize("generation", ["autoware_auto", "autoware"])
frames = st.text("abc_", max_size=12)  # its length decides the padding


@pytest.fixture(scope="module")
def types():
    store = get_typestore(Stores.ROS2_JAZZY)
    for package, files in definitions().items():
        for file in files:
            store.register(get_types_from_msg(file.read_text(encoding="utf-8"), f"{package}/msg/{file.stem}"))
    return store


def test_the_stand_ins_have_autowares_hashes(shared_data, types):
    expected = json.loads((shared_data / "autoware_type_hashes.json").read_text())
    assert len(expected) == 13
    assert {name: types.hash_rihs01(name) for name in expected} == expected


def test_the_status_message_has_every_field_and_state():
    message = TOPICS["status"].message_class()
    assert list(message.get_fields_and_field_types()) == ["stamp", *Status._fields]
    assert message.get_fields_and_field_types()["sigma_w"] == "double[3]"
    assert all(getattr(message, state.name) == state for state in State)


@given(cause=frames, warning=frames)
def test_status(cause, warning):
    numbers = [1.0, 2.0, 3.0, (4.0, 5.0, 6.0), *map(float, range(7, 13)), 13, 14, *map(float, range(15, 22))]
    status = Status(State.HOLDING, cause, warning + "σ", *numbers)
    message = deserialize_message(conversion.write_status(status, 0), TOPICS["status"].message_class())
    assert all(np.array_equal(getattr(message, name), value) for name, value in status._asdict().items())


def test_vehicle_estimate():
    estimate = VehicleEstimate(*(Estimated(i, i + 0.5) for i in range(len(ESTIMATED))), caution=7.0)
    message = deserialize_message(conversion.write_estimate(estimate, 0), TOPICS["estimate"].message_class())
    assert message.caution == 7 and len(message.get_fields_and_field_types()) == 2 * len(ESTIMATED) + 2
    assert all(
        (getattr(message, name), getattr(message, f"{name}_sigma")) == getattr(estimate, name) for name in ESTIMATED
    )


@given(frame=frames, yaw=st.floats(-3.1, 3.1))
def test_odometry(frame, yaw):
    message = TOPICS["odometry"].message_class()()
    message.header.frame_id, message.header.stamp.sec, message.child_frame_id = frame, 7, "base_link"
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = 1e6, 2.0
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    twist.linear.x, twist.linear.y, twist.angular.z = 3.0, 4.0, 5.0
    message.pose.covariance[[0, 7, 35]] = 1, 2, 3
    message.twist.covariance[[0, 7, 35, 11, 31]] = 4, 5, 6, 0.5, 0.5

    read = conversion.read_odometry(serialize_message(message))
    assert (read.frame, read.stamp_s) == (frame, 7) and read.state == pytest.approx((1e6, 2, yaw, 3, 4, 5))
    assert np.diag(read.covariance).tolist() == [1, 2, 3, 4, 5, 6] and read.covariance[4, 5] == 0.5
    written = conversion.write_odometry(
        Measurement(7, 1e6, 2, yaw, 3, 4, 5, None, read.covariance), 7 * 10**9, frame, "base_link"
    )
    assert deserialize_message(written, type(message)) == message


@generations
@given(frame=frames, little_endian=st.booleans())
def test_trajectory(types, generation, frame, little_endian):
    topic, reference = TOPICS["trajectory"], Reference([1, 2, 4], [5, 6, 7], [8, 9, 0])
    written = conversion.write_reference(reference, 0, frame, generation)
    message = deserialize_message(written, topic.message_class(generation))
    points = [(p.pose.position.x, p.pose.position.y, p.longitudinal_velocity_mps) for p in message.points]
    assert points == [(1, 5, 8), (2, 6, 9), (4, 7, 0)]

    name = topic.type_in(generation)
    other = types.serialize_cdr(types.deserialize_cdr(written, name), name, little_endian=little_endian)
    for data in (serialize_message(message), bytes(other)):
        header, read = conversion.read_trajectory(data)
        assert header.frame == frame and read.same_as(reference)


@generations
def test_a_command_has_every_field_filled(generation):
    data = conversion.write_command(Command(1.0, 0.25, 2.0, 0.5, 30.0), 5 * 10**9 + 6, generation)
    message = deserialize_message(data, TOPICS["command"].message_class(generation))
    lateral, longitudinal = message.lateral, message.longitudinal
    assert {(part.stamp.sec, part.stamp.nanosec) for part in (message, lateral, longitudinal)} == {(5, 6)}
    assert (lateral.steering_tire_angle, lateral.steering_tire_rotation_rate) == (0.5, 0.25)
    assert (longitudinal.acceleration, longitudinal.jerk) == (2, 1)
    if generation == "autoware":
        assert longitudinal.velocity == 30 and longitudinal.is_defined_acceleration and longitudinal.is_defined_jerk
        assert lateral.is_defined_steering_tire_rotation_rate and message.control_time == message.stamp
    else:
        assert longitudinal.speed == 30
    assert conversion.read_command(serialize_message(message), generation)[1] == Command(1, 0.25, 2, 0.5, 30)


@pytest.mark.parametrize("in_transition", [False, True])
@pytest.mark.parametrize(
    ("mode", "meaning"), [(0, "STOP"), (1, "STOP"), (2, "AUTONOMOUS"), (3, "MANUAL"), (4, "MANUAL"), (9, "STOP")]
)
def test_what_each_operation_mode_means(mode, meaning, in_transition):
    def read(enabled):
        fields = {"mode": mode, "is_autoware_control_enabled": enabled, "is_in_transition": in_transition}
        return conversion.read_mode(serialize_message(TOPICS["mode"].message_class()(**fields))).name

    assert (read(True), read(False)) == (meaning, "MANUAL")


def test_steering_and_acceleration():
    steering = TOPICS["steering"].message_class()(steering_tire_angle=0.25)
    acceleration = TOPICS["acceleration"].message_class()()
    acceleration.accel.accel.linear.x = -1.5
    assert conversion.read_steering(serialize_message(steering)) == (0, 0.25)
    assert conversion.read_acceleration(serialize_message(acceleration)) == -1.5
