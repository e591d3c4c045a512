"""What the launch files share. Only they import this, since it needs `launch` and `launch_ros`."""

from collections.abc import Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from ..locations import interpreter
from ..messages.topics import TOPICS

REMAPPABLE = [name for name, topic in TOPICS.items() if topic.in_autoware]


def parameter_arguments(preset: str) -> list[Any]:
    return [
        DeclareLaunchArgument("preset", default_value=preset, description="edgar, autoware or paper"),
        DeclareLaunchArgument("params_file", default_value="", description="A parameter file to lay over the preset"),
        DeclareLaunchArgument("vehicle_info", default_value="", description="Autoware's vehicle_info.param.yaml"),
        DeclareLaunchArgument(
            "namespace", default_value="", description="For the nodes, and before every default topic"
        ),
    ]


def vehicle_arguments(topics: Mapping[str, str]) -> list[Any]:
    return [
        DeclareLaunchArgument(
            "use_sim_time", default_value="", description="Take the time from /clock; by default as the files say"
        ),
        *(
            DeclareLaunchArgument(
                f"{name}_topic", default_value=topics.get(name, TOPICS[name].name), description=f"The {name} topic"
            )
            for name in REMAPPABLE
        ),
    ]


def value(context: Any, name: str) -> str:
    return str(LaunchConfiguration(name).perform(context))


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
        arguments=["-m", "snmpc_controller", name, *layers, *arguments],
        output="screen",
        on_exit=ended,
        **options,
    )


def vehicle_controller(context: Any) -> list[Any]:
    remappings = [(TOPICS[name].name, _topic(context, name)) for name in REMAPPABLE]
    parameters = [{"use_sim_time": is_true(context, "use_sim_time")}] if value(context, "use_sim_time") else []
    return [command(context, "node", "--activate", remappings=remappings, parameters=parameters)]
