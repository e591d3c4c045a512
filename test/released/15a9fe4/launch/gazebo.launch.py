"""The controller for a car in Gazebo, behind ros_gz_bridge."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from snmpc_controller.ros import launching

TOPICS = {"odometry": "/odom", "command": "/cmd_vel", "path": "/plan"}


def generate_launch_description() -> LaunchDescription:
    arguments = [*launching.parameter_arguments("gazebo"), *launching.vehicle_arguments(TOPICS, "true")]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
