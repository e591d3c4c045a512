"""The controller in place of Autoware's trajectory follower, on its topics."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import TOPICS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = {name: topic.in_autoware for name, topic in TOPICS.items()}
    arguments = [*launching.parameter_arguments("autoware"), *launching.vehicle_arguments(topics)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
