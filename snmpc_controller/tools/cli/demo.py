"""Drive a lap in real time: controller and simulator as two processes, over DDS on loopback."""

import os
import shutil
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.cli import build, console, options

if TYPE_CHECKING:
    from snmpc_controller.tools.simulation.judge import Drive

_START_WITHIN_S = 60.0
_FROM_REST = "The car starts from rest, so its speed error includes catching up with the track's speeds."
_NEXT = "sim --preset autoware --noise localiser --car 3"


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

    parameters = options.parameters(preset, params, settings, namespace)
    scenario = options.scenario(
        parameters, options.TrackChoice(track, speed_unit, columns), noise, seed, laps, car, friction
    )
    out.mkdir(parents=True, exist_ok=True)
    build.side_by_side([parameters])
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
    _present(drive, parameters, out)
    raise typer.Exit(bool(drive.outcome))


def _present(drive: "Drive", parameters: Parameters, out: Path) -> None:
    from snmpc_controller.tools.reports import plots
    from snmpc_controller.tools.reports.report import Report
    from snmpc_controller.tools.reports.simulated import ending

    program = "snmpc" if shutil.which("snmpc") else os.path.relpath(Path(sys.executable).with_name("snmpc"))
    next_step = f"Next, drive a car that it is not told about:\n  {program} {_NEXT}"
    figure = plots.drive_figure(drive, parameters)
    figure.savefig(out / "demo.png", dpi=90)
    report = Report("Demo")
    report.verdict([ending(drive)])
    report.text(_FROM_REST)
    report.text(next_step)
    report.figure(figure, plots.DRIVE_FIGURE)
    report.sources(drive.figures())
    console.note(f"{_FROM_REST}\nOpen {report.save(out / 'demo.html')}\n{next_step}")
