"""Drive a lap in real time: controller and simulator as two processes, over DDS on loopback."""

import os
import time

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import build, console, options

_START_WITHIN_S = 60.0


def run(
    track: options.Track = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    noise: options.NoiseName = "",
    seed: options.Seed = 0,
    laps: options.Laps = 1.0,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    car: options.Car = None,
    speed_unit: options.SpeedUnit = "",
    namespace: options.Namespace = None,
    columns: options.Columns = "",
    friction: options.Friction = None,
) -> None:
    from snmpc_controller.node.ros import loopback
    from snmpc_controller.tools.nodes.child import controller_process
    from snmpc_controller.tools.reports import plots

    parameters = options.parameters(preset, params, settings, namespace)
    scenario = options.scenario(
        parameters, options.TrackChoice(track, speed_unit, columns), noise, seed, laps, car, friction
    )
    out.mkdir(parents=True, exist_ok=True)
    build.solver(parameters)
    build.messages()
    os.environ.update(loopback.environment(loopback.claim_domain()))
    from snmpc_controller.node.ros import runtime
    from snmpc_controller.tools.nodes.simulator_node import SimulatorNode

    with (
        runtime.session() as session,
        controller_process(parameters) as controller,
        console.progress("Driving") as show,
    ):
        simulator = SimulatorNode(scenario)
        deadline_s = time.monotonic() + _START_WITHIN_S
        judge = simulator.judge

        def over() -> bool:
            silent = not simulator.commands and time.monotonic() > deadline_s
            return judge.outcome is not None or silent or controller.poll() is not None

        simulator.create_timer(0.5, lambda: show(judge.distance_m / judge.length_m))
        session.spin(simulator, until=over)
        simulator.destroy_node()
    if session.interrupted:
        raise typer.Exit(130)
    if not simulator.commands:
        cause = simulator.status.cause or "not heard over DDS"
        raise InputError(f"the controller sent no command within {_START_WITHIN_S:g} s: {cause}")
    drive = judge.drive()
    console.results({**drive.figures(), "command_rate_hz": simulator.command_rate_hz}, as_json)
    plots.drive_figure(drive, parameters).savefig(out / "demo.png", dpi=90)
    console.note(f"Picture: {out / 'demo.png'}")
    raise typer.Exit(bool(drive.outcome))
