"""The node's topics and their types, once. No ROS is imported here."""

import importlib
from typing import Any, NamedTuple

from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.locations import NODE_NAME

# The generations of Autoware's messages, and then the other values of `interface.command`.
DIALECTS = ("autoware_auto", "autoware", "ackermann", "ackermann_stamped", "twist", "twist_stamped", "carla")


def message_class(type_name: str) -> Any:
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise BuildError(
            f"the message type {type_name} cannot be loaded ({error}): install a current {package}, "
            "or remove the broken one and run `snmpc build`"
        ) from error


class Topic(NamedTuple):
    name: str
    types: tuple[str, ...]  # by dialect. Only the command has more than the first two
    meaning: str
    in_autoware: str = ""

    def type_in(self, generation: str) -> str:
        return self.types[min(DIALECTS.index(generation), len(self.types) - 1)]

    def message_class(self, generation: str = "autoware") -> Any:
        return message_class(self.type_in(generation))

    @property
    def absolute(self) -> str:
        """Its name on a node that was neither renamed nor remapped."""
        return self.name.replace("~", f"/{NODE_NAME}")

    @property
    def relative(self) -> str:
        """Likewise, for another node in the same namespace."""
        return self.name.replace("~", NODE_NAME)


def _both(name: str) -> tuple[str, str]:
    return name.format("_auto"), name.format("")


_COMMAND = (
    "autoware_auto_control_msgs/msg/AckermannControlCommand",
    "autoware_control_msgs/msg/Control",
    "ackermann_msgs/msg/AckermannDrive",
    "ackermann_msgs/msg/AckermannDriveStamped",
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
    "ackermann_msgs/msg/AckermannDrive",
)
_TRAJECTORY = _both("autoware{}_planning_msgs/msg/Trajectory")

INPUTS = {
    "odometry": Topic(
        "~/input/current_odometry", _both("nav_msgs/msg/Odometry"), "Required", "/localization/kinematic_state"
    ),
    "trajectory": Topic(
        "~/input/reference_trajectory", _TRAJECTORY, "Required, unless a path comes", "/planning/trajectory"
    ),
    "steering": Topic(
        "~/input/current_steering",
        _both("autoware{}_vehicle_msgs/msg/SteeringReport"),
        "Required with `interface.require_steering`",
        "/vehicle/status/steering_status",
    ),
    "acceleration": Topic(
        "~/input/current_accel",
        _both("geometry_msgs/msg/AccelWithCovarianceStamped"),
        "Optional; used at the start and while somebody else drives",
        "/localization/acceleration",
    ),
    "mode": Topic(
        "~/input/current_operation_mode",
        _both("autoware_adapi_v1_msgs/msg/OperationModeState"),
        "Required with `interface.require_mode`; otherwise its absence means engaged",
        "/system/operation_mode/state",
    ),
    "applied": Topic(
        "~/input/applied_command", _COMMAND, "Optional; what the car was really sent", "/control/command/control_cmd"
    ),
    "path": Topic(
        "~/input/reference_path",
        _both("nav_msgs/msg/Path"),
        "In place of a trajectory: it has no speeds, and times out only in a frame that moves with the car",
    ),
    "edges": Topic(
        "~/input/lane_edges",
        _both("autoware{}_planning_msgs/msg/Path"),
        "Optional; only `left_bound` and `right_bound` are read",
        "/planning/scenario_planning/lane_driving/behavior_planning/path",
    ),
    "map": Topic(
        "~/input/map", _both("nav_msgs/msg/OccupancyGrid"), "Optional; latched or not. Its obstacles are edges"
    ),
    "override": Topic(
        "~/input/override_command",
        _COMMAND,
        "Optional; a joystick's commands, which a multiplexer prefers. While they come, somebody else drives",
    ),
    "goal": Topic(
        "~/input/goal_status",
        _both("action_msgs/msg/GoalStatusArray"),
        "Optional; of the action that the path is for. A goal that is cancelled or aborted stops the car on the path",
    ),
    "tf": Topic("/tf", _both("tf2_msgs/msg/TFMessage"), "Only once an input has come in a frame that needs it"),
    "tf_static": Topic("/tf_static", _both("tf2_msgs/msg/TFMessage"), "Likewise"),
}

OUTPUTS = {
    "command": Topic(
        "~/output/control_cmd",
        _COMMAND,
        "Each tick, transient-local",
        "/control/trajectory_follower/control_cmd",
    ),
    "prediction": Topic(
        "~/output/predicted_trajectory",
        _TRAJECTORY,
        "The next 5 s at the road's height, at 10 Hz",
        "/control/trajectory_follower/lateral/predicted_trajectory",
    ),
    "status": Topic("~/output/status", _both("snmpc_controller/msg/ControllerStatus"), "Each tick"),
    "estimate": Topic(
        "~/output/vehicle_estimate", _both("snmpc_controller/msg/VehicleEstimate"), "What it has learnt, at 10 Hz"
    ),
    "diagnostics": Topic(
        "/diagnostics",
        _both("diagnostic_msgs/msg/DiagnosticArray"),
        "`control_state` and `warnings`, at 10 Hz and on each change",
    ),
    "reference_path": Topic("~/output/reference_path", _both("nav_msgs/msg/Path"), "The path around the car, to draw"),
    "predicted_path": Topic("~/output/predicted_path", _both("nav_msgs/msg/Path"), "The plan, to draw"),
    "uncertainty": Topic(
        "~/output/uncertainty", _both("visualization_msgs/msg/MarkerArray"), "2σ position ellipses along the UPH"
    ),
    "details": Topic(
        "~/output/details",
        _both("snmpc_controller/msg/ControllerDetails"),
        "Drivetrain, sensors, friction, limits and lane, at 10 Hz",
    ),
    "lane": Topic(
        "~/output/lane",
        _both("visualization_msgs/msg/MarkerArray"),
        "The edges in use, and the band that the outline is predicted to sweep",
    ),
}

TOPICS = INPUTS | OUTPUTS
# Each of these has a launch argument.
REMAPPABLE = [
    name for name, topic in TOPICS.items() if topic.in_autoware or name in ("path", "map", "override", "goal")
]
TRANSFORMS = ("tf", "tf_static")

# Where each preset's launch file finds its neighbours. Any other topic keeps the node's own name.
_NAV2 = {"path": "/plan", "goal": "/navigate_to_pose/_action/status"}
NEIGHBOURS = {
    "autoware": {name: topic.in_autoware for name, topic in TOPICS.items() if topic.in_autoware},
    "carla": {
        "odometry": "/carla/ego_vehicle/odometry",
        "command": "/carla/ego_vehicle/ackermann_cmd",
        "path": "/carla/ego_vehicle/waypoints",
    },
    "f1tenth": {"odometry": "/ego_racecar/odom", "command": "/drive", "map": "/map", **_NAV2},
    "f1tenth_car": {"odometry": "/pf/pose/odom", "command": "/drive", "override": "/teleop", "map": "/map", **_NAV2},
    "gazebo": {"odometry": "/odom", "command": "/cmd_vel", **_NAV2},
    "ros2_controllers": {
        "odometry": "/ackermann_steering_controller/odometry",
        "command": "/ackermann_steering_controller/reference",
        **_NAV2,
    },
}
ON_SIMULATED_TIME = ("carla", "gazebo")  # the presets whose launch file takes the time from /clock


def dialect_of(type_name: str) -> str:
    if type_name in _COMMAND:
        return DIALECTS[_COMMAND.index(type_name)]
    return "autoware_auto" if type_name.startswith("autoware_auto_") else "autoware"
