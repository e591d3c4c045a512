"""The controller for a car in Gazebo, behind ros_gz_bridge."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import NEIGHBOURS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = NEIGHBOURS["gazebo"]
    arguments = [*launching.parameter_arguments("gazebo"), *launching.vehicle_arguments(topics, "true")]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
