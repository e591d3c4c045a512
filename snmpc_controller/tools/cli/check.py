"""Say whether the node would start driving, and what would mend it. It only listens. Exits with 1 if it would not."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.tools.cli import build, console, options

if TYPE_CHECKING:
    from snmpc_controller.tools.checking.hearing import Hearing
    from snmpc_controller.tools.checking.misfits import Verdict
    from snmpc_controller.tools.checking.survey import Row


def run(
    context: typer.Context,
    bag: Annotated[Path | None, typer.Argument(help="A bag, in place of the live topics.")] = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    topics: Annotated[
        list[str] | None,
        typer.Option("--topic", metavar="ROLE=NAME", help="In place of the topic of the preset's launch file."),
    ] = None,
    track: Annotated[Path | None, typer.Option("--track", help="The track that the launch file will be given.")] = None,
    seconds: Annotated[float, typer.Option(min=1, max=600, help="For how long to listen.")] = 5.0,
    as_json: options.Json = False,
    on_loopback: options.Loopback = False,
    speed_unit: options.SpeedUnit = "",
    columns: options.Columns = "",
    origin: options.Origin = "",
    zone: options.Zone = "",
) -> None:
    from snmpc_controller.tools.checking.misfits import judge
    from snmpc_controller.tools.checking.rehearsal import Launch

    parameters = options.node_parameters(preset, params, settings, context.obj)
    chosen = _chosen_topics(topics)
    choice = options.TrackChoice(track, speed_unit, columns, origin=origin, zone=zone, needs_a_frame=True)
    is_chosen = any((track, speed_unit, columns, origin, zone))
    reference = options.reference(choice, parameters) if is_chosen else None
    build.solver(parameters)
    hearing = _read(bag, seconds) if bag else _listen(seconds, on_loopback, context.obj)
    launch = Launch.usual(parameters, hearing, reference)
    launch = launch._replace(topics={**launch.topics, **chosen})
    if "use_sim_time" in options.pairs("--set", settings):
        launch = launch._replace(use_sim_time=parameters.origin.use_sim_time)
    verdict = judge(launch, hearing)
    if as_json:
        print(json.dumps(_as_json(verdict), indent=2))
    else:
        _show(verdict)
    if verdict.cause:
        raise typer.Exit(1)


def _chosen_topics(items: list[str] | None) -> dict[str, str]:
    from snmpc_controller.tools.bags.selection import ROLES

    chosen = options.pairs("--topic", items)
    for role in chosen.keys() - set(ROLES):
        raise InputError(f"--topic: no role named {role}{suggestion(role, ROLES)}; roles: {', '.join(ROLES)}")
    return {role: "/" + name.lstrip("/") for role, name in chosen.items()}


def _read(path: Path, seconds: float) -> "Hearing":
    from snmpc_controller.tools.bags.reader import Bag
    from snmpc_controller.tools.checking.hearing import of_a_bag

    with Bag(path) as bag:
        hearing = of_a_bag(bag, seconds)
        console.remarks((), (f"{path}: {warning}" for warning in bag.warnings))
    return hearing


def _listen(seconds: float, on_loopback: bool, ros_arguments: list[str]) -> "Hearing":
    from snmpc_controller.node.ros import environment

    build.messages()
    environment.prepare(on_loopback)
    from snmpc_controller.node.ros import runtime
    from snmpc_controller.tools.checking.listener_node import ListenerNode

    console.note(f"Listening for {seconds:g} s")
    with runtime.session(ros_arguments) as session:
        node = ListenerNode()
        hearing = node.listen(session, seconds)
        node.destroy_node()
    if session.interrupted:
        raise KeyboardInterrupt
    return hearing


def _as_json(verdict: "Verdict") -> dict[str, Any]:
    return {
        "would_drive": not verdict.cause,
        "cause": verdict.cause,
        "inputs": {row.input: row._asdict() for row in verdict.rows},
        "misfits": [each.what for each in verdict.misfits],
        "parameters": {name: value for each in verdict.misfits for name, value in each.parameters.items()},
        "topics": {role: topic for each in verdict.misfits for role, topic in each.topics.items()},
        "cause_once_mended": verdict.cause_once_mended,
    }


def _show(verdict: "Verdict") -> None:
    published = [row for row in verdict.rows if row.type]
    if published:
        console.table(("input", "topic", "came", "type", "QoS", "Hz", "age (s)", "frames"), map(_cells, published))
    print("Not published:", ", ".join(f"{row.input} ({row.topic})" for row in verdict.rows if not row.type) or "none")
    for misfit in verdict.misfits:
        print(f"- {misfit.what}")
    print(
        f"\nThe node would not start driving: {verdict.cause}" if verdict.cause else "\nThe node would start driving."
    )
    mends = _as_json(verdict)
    if not (mends["parameters"] or mends["topics"]):
        return
    print(f"These would leave: {verdict.cause_once_mended}" if verdict.cause_once_mended else "These would mend it:")
    for role, topic in mends["topics"].items():
        print(f"  {role}_topic:={topic}   for the launch file, or -r {TOPICS[role].name}:={topic}")
    for name, value in mends["parameters"].items():
        print(f"  {name}: {json.dumps(value)}   in the params_file, or --set {name}={_as_typed(value)}")


def _as_typed(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _cells(row: "Row") -> tuple[object, ...]:
    rate_hz, age_s = ("" if value is None else value for value in (row.rate_hz, row.age_s))
    frames = " → ".join(frame or "(none)" for frame in row.frames)
    return row.input, row.topic, row.messages or "no", row.type, row.qos, rate_hz, age_s, frames
