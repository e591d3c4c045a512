"""The controller alone, configured and activated, for a vehicle."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import TOPICS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = {name: topic.name for name, topic in TOPICS.items()}
    arguments = [*launching.parameter_arguments("edgar"), *launching.vehicle_arguments(topics)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
