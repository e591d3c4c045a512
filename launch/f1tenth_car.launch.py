"""The controller for a real F1TENTH car, with f1tenth_system and its particle filter."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import NEIGHBOURS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = NEIGHBOURS["f1tenth_car"]
    arguments = [*launching.parameter_arguments("f1tenth_car"), *launching.vehicle_arguments(topics)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
