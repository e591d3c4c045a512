"""The controller for CARLA's ego vehicle, behind carla_ackermann_control."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import NEIGHBOURS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = NEIGHBOURS["carla"]
    arguments = [*launching.parameter_arguments("carla"), *launching.vehicle_arguments(topics, "true")]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
