"""What the launch files share. Only they import this, since it needs `launch` and `launch_ros`."""

from collections.abc import Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from snmpc_controller.controller.locations import NODE_NAME, interpreter
from snmpc_controller.node.messages.topics import REMAPPABLE, TOPICS

_LONGEST_STOP_S = "30"  # longer than the watchdog goes on for
_PARAMETER_ARGUMENTS = {"wheel_base": "wheel_base", "top_speed": "limits.speed_mps", "command": "interface.command"}


def parameter_arguments(preset: str) -> list[Any]:
    return [
        DeclareLaunchArgument("preset", default_value=preset, description="As `snmpc node --preset`"),
        DeclareLaunchArgument("params_file", default_value="", description="A parameter file to lay over the preset"),
        DeclareLaunchArgument("vehicle_info", default_value="", description="Autoware's vehicle_info.param.yaml"),
        DeclareLaunchArgument("map", default_value="", description="A map_server file, whose obstacles are edges"),
        DeclareLaunchArgument("wheel_base", default_value="", description="In metres, over the preset and the files"),
        DeclareLaunchArgument("top_speed", default_value="", description="`limits.speed_mps`, likewise"),
        DeclareLaunchArgument("command", default_value="", description="`interface.command`, likewise"),
        DeclareLaunchArgument(
            "namespace", default_value="", description="For the nodes, and before every default topic"
        ),
    ]


def vehicle_arguments(topics: Mapping[str, str], use_sim_time: str = "") -> list[Any]:
    return [
        DeclareLaunchArgument(
            "use_sim_time",
            default_value=use_sim_time,
            description="Take the time from /clock; if empty, as the files say",
        ),
        DeclareLaunchArgument(
            "track", default_value="", description="A track file or a bag to drive, in place of a planner"
        ),
        DeclareLaunchArgument("speed_unit", default_value="", description="As `snmpc track --speed-unit`"),
        DeclareLaunchArgument("columns", default_value="", description="As `snmpc track --columns`"),
        DeclareLaunchArgument("origin", default_value="", description="As `snmpc track --origin`"),
        DeclareLaunchArgument("zone", default_value="", description="As `snmpc track --zone`"),
        *(
            DeclareLaunchArgument(
                f"{name}_topic", default_value=topics.get(name) or TOPICS[name].name, description=f"The {name} topic"
            )
            for name in REMAPPABLE
        ),
    ]


def value(context: Any, name: str) -> str:
    return str(LaunchConfiguration(name).perform(context))


def _given(context: Any, name: str) -> str:
    """Of an argument that a user's own launch file may not declare."""
    return str(context.launch_configurations.get(name, ""))


def flags(context: Any, *names: str) -> list[str]:
    """Those arguments, where they are given, as the command's options of the same names."""
    given = {name.replace("_", "-"): _given(context, name) for name in names}
    return [word for name, text in given.items() if text for word in (f"--{name}", text)]


def is_true(context: Any, name: str) -> bool:
    text = value(context, name).lower()
    if text not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not '{text}'")
    return text in ("true", "1")


def _namespace(context: Any) -> str:
    name = context.launch_configurations.get("namespace", "").strip("/")
    return name and f"/{name}"


def _topic(context: Any, name: str) -> str:
    """Autoware's own names move into the namespace. Any other is taken as it is given."""
    topic = context.launch_configurations.get(f"{name}_topic", TOPICS[name].name)
    return _namespace(context) + topic if topic == TOPICS[name].in_autoware else topic


def command(context: Any, name: str, *arguments: str, **options: Any) -> Any:
    """One of our nodes, with the launch's parameters. When it ends, so does the launch."""
    files = [path for argument in ("params_file", "vehicle_info") if (path := value(context, argument))]
    layers = ["--preset", value(context, "preset"), *(word for path in files for word in ("--params", path))]
    for argument, parameter in _PARAMETER_ARGUMENTS.items():
        if given := _given(context, argument):
            layers += ["--set", f"{parameter}={given}"]
    return _process(context, name, ["-m", "snmpc_controller", name, *layers, *arguments], **options)


def watchdog(context: Any, **options: Any) -> Any:
    """When the node dies the launch ends, so the watchdog is given the time to finish its stop."""
    arguments = ["-m", "snmpc_controller.node.watchdog"]
    return _process(context, "watchdog", arguments, sigterm_timeout=_LONGEST_STOP_S, **options)


def _process(context: Any, name: str, arguments: list[str], **options: Any) -> Any:
    def ended(event: Any, context: Any) -> list[Any]:
        if event.returncode and not context.is_shutdown:  # only an exception makes `ros2 launch` exit non-zero
            raise RuntimeError(f"snmpc {name} ended with status {event.returncode}; its last line above says why")
        return [] if context.is_shutdown else [Shutdown(reason=f"snmpc {name} ended")]

    options.setdefault("parameters", [{"use_sim_time": False}])  # our simulator publishes no /clock
    if namespace := _namespace(context):  # or one car's ERROR would stop the other
        options["namespace"] = namespace
        options["remappings"] = [*options.get("remappings", ()), ("/diagnostics", f"{namespace}/diagnostics")]
    return Node(
        executable=interpreter(),
        exec_name=f"snmpc_{name}",
        arguments=arguments,
        output="screen",
        on_exit=ended,
        **options,
    )


def vehicle_controller(context: Any) -> list[Any]:
    remappings = [(TOPICS[name].name, _topic(context, name)) for name in REMAPPABLE]
    parameters = [{"use_sim_time": is_true(context, "use_sim_time")}] if value(context, "use_sim_time") else []
    nodes = [
        command(context, "node", "--activate", *flags(context, "map"), remappings=remappings, parameters=parameters),
        watchdog(context),
    ]
    if track := _given(context, "track"):  # with no frame, which stands for the odometry's
        trajectory, edges = (_topic(context, name).replace("~", NODE_NAME) for name in ("trajectory", "edges"))
        words = [
            track,
            "--frame=",
            "--topic",
            trajectory,
            "--edges-topic",
            edges,
            *flags(context, "speed_unit", "columns", "origin", "zone"),
        ]
        nodes.append(command(context, "track", *words, parameters=parameters))
    return nodes
