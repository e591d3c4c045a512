"""The controller for CARLA's ego vehicle, behind carla_ackermann_control."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from snmpc_controller.ros import launching

TOPICS = {
    "odometry": "/carla/ego_vehicle/odometry",
    "command": "/carla/ego_vehicle/ackermann_cmd",
    "path": "/carla/ego_vehicle/waypoints",
}


def generate_launch_description() -> LaunchDescription:
    arguments = [*launching.parameter_arguments("carla"), *launching.vehicle_arguments(TOPICS, "true")]
    return LaunchDescription([*arguments, OpaqueFunction(function=launching.vehicle_controller)])
