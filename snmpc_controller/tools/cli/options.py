"""Options that several commands share."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
import yaml

from snmpc_controller.controller.errors import LOG, InputError
from snmpc_controller.controller.locations import NODE_NAME
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import load_layers
from snmpc_controller.controller.parameters.sections import full_name
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.tools.simulation.sensors import NOISES, Noise, noise_of, usual_noise

if TYPE_CHECKING:
    from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
    from snmpc_controller.tools.simulation.loop import Scenario

OUTPUT = Path("snmpc-output")
PRESETS = "edgar, autoware, f1tenth, f1tenth_car, gazebo, ros2_controllers, carla or paper."

Preset = Annotated[str, typer.Option("--preset", help=PRESETS)]
Params = Annotated[
    list[Path] | None, typer.Option("--params", help="A parameter file to lay over the preset. Repeatable.")
]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="One parameter. Repeatable.")]
Track = Annotated[Path | None, typer.Option("--track", help="A track file or a bag. By default, a generated circuit.")]
Map = Annotated[Path | None, typer.Option("--map", help="A map_server file, whose obstacles are edges.")]
SpeedUnit = Annotated[
    str,
    typer.Option("--speed-unit", metavar="UNIT", help="Of the track's speeds: m/s, km/h or mph.", show_default=False),
]
Columns = Annotated[
    str,
    typer.Option(
        "--columns", metavar="NAMES", help="Of a track file with no header, such as x,y,speed.", show_default=False
    ),
]
Origin = Annotated[
    str,
    typer.Option(
        "--origin",
        metavar="LAT,LON[,HEIGHT]",
        help="Of the localiser's frame, for a track in latitude and longitude. `first` is the track's first point.",
        show_default=False,
    ),
]
Zone = Annotated[
    str,
    typer.Option(
        "--zone", help="That frame's grid: a UTM zone such as 32N, an MGRS square or an EPSG code.", show_default=False
    ),
]
Namespace = Annotated[
    str | None, typer.Option("--namespace", help="Whose section to take from a parameter file for several cars.")
]
NoiseName = Annotated[
    str,
    typer.Option(
        "--noise",
        help=f"{', '.join(NOISES)}, or the σ of x,y,yaw,v_lon,v_lat,yaw_rate[,steering]. "
        "By default paper, or localiser for a car that obeys the speed.",
        show_default=False,
    ),
]
Friction = Annotated[
    list[str] | None,
    typer.Option(
        "--friction",
        metavar="MU[@FROM:TO]",
        help="Of the road, or of a patch between two distances in metres. Repeatable.",
    ),
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Of the noise.")]
Car = Annotated[
    int | None,
    typer.Option("--car", min=0, metavar="SEED", help="A random road car behind a gate. The controller is not told."),
]
CarAhead = Annotated[
    bool, typer.Option("--car-ahead", help="Follow a car that stops and goes, behind a planner that plans in time.")
]
Laps = Annotated[float, typer.Option("--laps", min=0.001, help="Of a closed track.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON on standard output.")]
Out = Annotated[Path, typer.Option("--out", help="The folder for the results.")]
Workers = Annotated[int, typer.Option("--workers", min=0, help="Processes; 0 is one for each core.")]
Loopback = Annotated[bool, typer.Option("--loopback/--no-loopback", help="Keep DDS on this computer, on domain 77.")]
BagPath = Annotated[Path, typer.Argument(help="A rosbag2 folder, or one .mcap or .db3 file.")]
Topics = Annotated[
    list[str] | None,
    typer.Option("--topic", metavar="ROLE=NAME", help="Choose a topic, or leave one out with NAME `none`. Repeatable."),
]


def pairs(option: str, items: Sequence[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{option} {item}: expected NAME=VALUE")
    return {name.strip().rstrip(":"): value for name, _, value in (item.partition("=") for item in items or ())}


def overrides(items: Sequence[str] | None) -> dict[str, Any]:
    try:  # as text and lists of text, which validation then reads
        return {name: yaml.load(value, yaml.BaseLoader) for name, value in pairs("--set", items).items()}
    except yaml.YAMLError as error:
        raise InputError(f"--set: not a value or a [list] ({getattr(error, 'problem', 'unreadable')})") from None


def parameters(
    preset: str, files: Sequence[Path] | None, settings: Sequence[str] | None, namespace: str | None
) -> Parameters:
    return load_layers([preset, *(files or ())], overrides(settings), full_name(namespace))


def node_parameters(
    preset: str, files: Sequence[Path] | None, settings: Sequence[str] | None, ros_arguments: Sequence[str]
) -> Parameters:
    """The node's name and namespace choose among a file's sections. As in ROS, the first rule for each counts."""
    rules = dict(re.findall(r"\b__(ns|node|name):=(\S+)", " ".join(ros_arguments))[::-1])
    node = full_name(rules.get("ns", ""), rules.get("node") or rules.get("name") or NODE_NAME)
    return load_layers([preset, *(files or ())], overrides(settings), node)


def with_plans_in_time(settings: Sequence[str] | None, car_ahead: bool) -> list[str]:
    """A car ahead is followed by plans in time."""
    return [*(settings or ()), "interface.trajectory_mode=temporal"] if car_ahead else list(settings or ())


def with_sim_time(stated: Parameters, ros_arguments: Sequence[str]) -> list[str]:
    """A file's `use_sim_time` goes first, so that ROS's own arguments win."""
    return ["--ros-args", "-p", "use_sim_time:=true", "--"] * stated.origin.use_sim_time + list(ros_arguments)


class TrackChoice(NamedTuple):
    file: Path | None = None
    speed_unit: str = ""
    columns: str = ""
    circuit: int = 0  # the seed of the generated one, where there is no file
    origin: str = ""
    zone: str = ""
    needs_a_frame: bool = False


def reference(track: TrackChoice, car: Parameters) -> Reference:
    from snmpc_controller.tools.tracks.circuit import generate_circuit
    from snmpc_controller.tools.tracks.track_file import Reading, read_track_as

    if track.file:
        return read_track_as(track.file, car, Reading._make(getattr(track, name) for name in Reading._fields))
    for name in ("columns", "speed_unit", "origin", "zone"):
        if getattr(track, name):
            raise InputError(f"--{name.replace('_', '-')} needs a --track")
    return generate_circuit(car, track.circuit)


def scenario(
    stated: Parameters,
    track: TrackChoice,
    noise_name: str,
    seed: int,
    laps: float,
    car: int | None,
    friction: Sequence[str] | None = None,
    car_ahead: bool = False,
) -> "Scenario":
    from snmpc_controller.tools.simulation.loop import Scenario
    from snmpc_controller.tools.simulation.random_car import on_the_road, random_car, random_drivetrain
    from snmpc_controller.tools.simulation.surface import Surface

    route = reference(track, stated if car is None else on_the_road(stated))
    surface = Surface.parse(friction or ())
    sensors = noise(noise_name or usual_noise(stated))
    usual = Scenario(stated, route, sensors, seed, laps=laps, surface=surface, car_ahead=car_ahead)
    if car is None:
        return usual
    if stated.vehicle.defaults == "edgar" and stated.actuators.follow == "rates":
        LOG.warning("--car draws an unknown road car, but these parameters describe EDGAR: --preset autoware suits it")
    return dataclasses.replace(usual, car=random_car(stated, car), mismatch=random_drivetrain(stated, car))


def occupancy(file: Path | None) -> "OccupancyMap | None":
    if file is None:
        return None
    from snmpc_controller.tools.tracks.map_file import read_map_file

    return read_map_file(file)


def noise(text: str) -> Noise:
    try:
        return noise_of(text)
    except InputError as error:
        raise InputError(f"--noise {error}") from None
