"""The controller for F1TENTH's simulator, or a car with its topics."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from snmpc_controller.ros import launching

TOPICS = {"odometry": "/ego_racecar/odom", "command": "/drive", "path": "/plan", "map": "/map"}


def generate_launch_description() -> LaunchDescription:
    arguments = [*launching.parameter_arguments("f1tenth"), *launching.vehicle_arguments(TOPICS)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
