"""The controller and the simulator, kept on loopback unless `loopback:=false`."""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from snmpc_controller.ros import launching, loopback


def _nodes(context: Any) -> list[Any]:
    environment = loopback.environment() if launching.is_true(context, "loopback") else {}
    options = launching.flags(context, "track", "noise", "seed", "laps", "car", "speed_unit", "columns", "friction")
    return [
        launching.command(context, "node", "--activate", *launching.flags(context, "map"), additional_env=environment),
        launching.watchdog(context, additional_env=environment),
        launching.command(context, "simulator", "--no-loopback", *options, additional_env=environment),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.parameter_arguments("edgar"),
            DeclareLaunchArgument(
                "track", default_value="", description="A track file; by default a generated circuit"
            ),
            DeclareLaunchArgument("noise", default_value="", description="As `snmpc sim --noise`"),
            DeclareLaunchArgument("seed", default_value="0", description="Of the noise"),
            DeclareLaunchArgument("car", default_value="", description="As `snmpc sim --car`"),
            DeclareLaunchArgument("speed_unit", default_value="", description="As `snmpc sim --speed-unit`"),
            DeclareLaunchArgument("columns", default_value="", description="As `snmpc sim --columns`"),
            DeclareLaunchArgument("friction", default_value="", description="As `snmpc sim --friction`"),
            DeclareLaunchArgument("laps", default_value="inf", description="End the launch after this many"),
            DeclareLaunchArgument(
                "loopback", default_value="true", description="Keep DDS on this computer, on domain 77"
            ),
            OpaqueFunction(function=_nodes),
        ]
    )
