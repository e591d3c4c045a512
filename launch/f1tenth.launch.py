"""The controller for F1TENTH's simulator."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import NEIGHBOURS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = NEIGHBOURS["f1tenth"]
    arguments = [*launching.parameter_arguments("f1tenth"), *launching.vehicle_arguments(topics)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
