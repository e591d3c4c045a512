"""Publish a track file as the reference, on a vehicle that has no planner."""

from pathlib import Path
from typing import Annotated

import typer

from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.tools.cli import build, console, options


def run(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="As for `snmpc sim --track`.")],
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    frame: Annotated[
        str, typer.Option(help="The frame of the track and of the odometry. An empty one fits any.")
    ] = "map",
    topic: Annotated[str, typer.Option(help="Where to publish.")] = INPUTS["trajectory"].relative,
    on_loopback: options.Loopback = False,
    speed_unit: options.SpeedUnit = "",
    edges_topic: Annotated[str, typer.Option(help="Where to publish the edges of a track with widths.")] = INPUTS[
        "edges"
    ].relative,
    columns: options.Columns = "",
    origin: options.Origin = "",
    zone: options.Zone = "",
) -> None:
    from snmpc_controller.node.ros import environment

    parameters = options.node_parameters(preset, params, settings, context.obj)
    choice = options.TrackChoice(file, speed_unit, columns, origin=origin, zone=zone, needs_a_frame=True)
    reference = options.reference(choice, parameters)
    build.messages()
    environment.prepare(on_loopback)
    from snmpc_controller.node.ros import runtime
    from snmpc_controller.tools.nodes.track_node import TrackNode

    with runtime.session(options.with_sim_time(parameters, context.obj)) as session:
        node = TrackNode(reference, parameters.interface.messages, frame, (topic, edges_topic))
        shape = "lap" if reference.closed else "open path"
        length_m = reference.steps_m().sum()
        top_mps = abs(reference.speed).max()
        console.note(f"Publishing a {length_m:.0f} m {shape} at up to {top_mps:.1f} m/s on {topic}")
        session.spin(node)
        node.destroy_node()
