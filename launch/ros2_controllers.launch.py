"""The controller for a car behind the ackermann_steering_controller of ros2_controllers."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from snmpc_controller.ros.topics import NEIGHBOURS

from snmpc_controller.ros import launching


def generate_launch_description() -> LaunchDescription:
    topics = NEIGHBOURS["ros2_controllers"]
    arguments = [*launching.parameter_arguments("ros2_controllers"), *launching.vehicle_arguments(topics)]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
