"""Describe a car from a bag or a CSV log of an ordinary drive, and write it as a parameter file."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.cli import console, options

if TYPE_CHECKING:
    from snmpc_controller.tools.identification.identify import Identified

_READING = 0.4  # of the work


def run(
    bag: Annotated[Path, typer.Argument(help="A rosbag2 folder, one .mcap or .db3 file, or a .csv file.")],
    preset: Annotated[
        str, typer.Option("--preset", help=f"{options.PRESETS} By default, what fits the log.", show_default=False)
    ] = "",
    params: options.Params = None,
    settings: options.Set = None,
    topics: options.Topics = None,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    namespace: options.Namespace = None,
    steering_ratio: Annotated[float, typer.Option(help="The logged steering angle over that of the wheels.")] = 1.0,
    sensor_ahead: Annotated[
        float, typer.Option(help="Metres from the car's own point forwards to the logged pose.")
    ] = 0.0,
    sensor_left: Annotated[float, typer.Option(help="Likewise, to the left.")] = 0.0,
) -> None:
    from snmpc_controller.node.messages.frames import child_frame_warning
    from snmpc_controller.tools.bags.reader import Bag
    from snmpc_controller.tools.bags.selection import unused
    from snmpc_controller.tools.bags.signals import interface_of, read_signals
    from snmpc_controller.tools.identification import log_file
    from snmpc_controller.tools.identification.identify import identify
    from snmpc_controller.tools.identification.starting_point import as_fast_as_logged

    if not (0.1 <= abs(steering_ratio) <= 100 and math.hypot(sensor_ahead, sensor_left) <= 20):
        raise InputError("--steering-ratio must be 0.1 to 100 in size, and the sensor within 20 m")
    chosen = options.pairs("--topic", topics)

    def loaded(name: str, over: dict[str, str]) -> Parameters:
        return options.parameters(name, params, [*map("=".join, over.items()), *(settings or ())], namespace)

    with ExitStack() as stack:
        show = stack.enter_context(console.progress("Identifying"))
        if log_file.is_table(bag):
            if chosen:
                raise InputError("--topic is for a bag, and not for a table")
            signals, notes, warnings = log_file.read_log(bag, steering_ratio != 1)
            start, remarks = _start(preset, loaded, "", "")
        else:
            recording = stack.enter_context(Bag(bag))
            recording.refuse_as_folder(out)
            child_frame, dialect = interface_of(recording, chosen)
            start, remarks = _start(preset, loaded, child_frame, dialect)
            signals = read_signals(recording, chosen, lambda share: show(_READING * share), start.vehicle.wheelbase_m)
            notes = [*dict.fromkeys(recording.notes), *unused(recording, signals.topics.values())]
            warnings = recording.warnings
            warnings += filter(
                None, [child_frame_warning(child_frame, start.interface.child_frame, start.vehicle.pose_at)]
            )
        signals = log_file.moved(signals, steering_ratio, complex(sensor_ahead, sensor_left))
        _, _, _, speeds_mps, *_ = signals.odometry.values
        start, of_the_speed = as_fast_as_logged(start, speeds_mps)
        remarks += of_the_speed
        try:
            found = identify(signals, start, lambda share: show(_READING + (1 - _READING) * share))
        except InputError as error:
            raise InputError(f"{bag}: {error}") from None
    warnings = [f"{bag}: {each}" for each in (*warnings, *found.recording.warnings)]
    if "vehicle.front_axle_m" in start.origin.guessed and "wheel_base" not in start.origin.stated:
        warnings.append(
            f"the wheelbase is taken to be {start.vehicle.wheelbase_m:g} m: state it with --set wheel_base=…"
        )
    _present(found, {"bag": bag, **signals.topics}, ([*remarks, *notes], warnings), out, as_json)


def _start(
    preset: str, loaded: Callable[[str, dict[str, str]], Parameters], child_frame: str, dialect: str
) -> tuple[Parameters, list[str]]:
    """The parameters that the fit starts from, and a note on how they were chosen."""
    from snmpc_controller.node.messages.commands import CommandFormat
    from snmpc_controller.tools.bags.selection import as_recorded
    from snmpc_controller.tools.identification.starting_point import choose_preset

    preset, over, note = (
        (preset, {}, "") if preset else choose_preset(loaded("edgar", {}).origin.stated, child_frame, dialect)
    )
    start = as_recorded(loaded(preset, over), dialect)
    if dialect and not CommandFormat(dialect).has_acceleration and start.actuators.follow != "speed":
        raise InputError(f"the commands hold a speed and no acceleration: add --set interface.command={dialect}")
    return start, [note] if note else []


def _write(found: "Identified", out: Path) -> Path:
    """An earlier file is never lost, and gives way only to a fit that shows the car."""
    from snmpc_controller.controller.parameters.files import dump_parameters

    file = out / "identified.yaml"
    text = dump_parameters(found.parameters, found.parameters.origin.use_sim_time)
    if file.exists() and file.read_text("utf-8", "replace") != text:
        if not found.flaws():
            console.note(f"The earlier {file.name} is now {file.replace(out / 'identified.earlier.yaml')}")
        else:
            console.note(f"Warning: this fit is not good enough to replace {file}, which is left as it was")
            file = out / "identified.weak.yaml"
    file.write_text(text, "utf-8")
    return file


def _present(
    found: "Identified", sources: dict[str, object], said: tuple[list[str], list[str]], out: Path, as_json: bool
) -> None:
    from snmpc_controller.tools.identification import page
    from snmpc_controller.tools.reports.timeline import Timeline

    doubts = [sentence.text for sentence in page.sentences(found) if not sentence.good]
    poor = bool(found.flaws())
    remarks = console.remarks(doubts[:poor], ()) + console.remarks(*said)
    with Timeline(out / "identify.csv") as timeline:
        report = page.identification_report(found, timeline)
    file = _write(found, out)
    topics = {role: topic for role, topic in sources.items() if role != "bag"}
    if as_json:
        values = {name: each._asdict() for name, each in found.findings.items()}
        scores = {name: {"before": before, "identified": after} for name, (before, after) in found.scores().items()}
        met = {"topics": topics, "notes": said[0], "warnings": [*doubts[:poor], *said[1]]}
        console.results({"parameter_file": str(file), "values": values, "held_out_rms": scores, **met}, as_json)
    else:
        console.table(page.HEADER, page.table(found))
        console.table(page.SCORES_HEADER, page.score_table(found))
    console.remarks(doubts[poor:], ())
    report.sources(
        {"bag": sources["bag"], **{f"{role} topic": topic for role, topic in topics.items()}}, remarks[poor:]
    )
    report.parameters(file.read_text("utf-8"))
    console.note(f"Parameters: {file}\nReport: {report.save(out / 'identify.html')}, and its series in identify.csv")
