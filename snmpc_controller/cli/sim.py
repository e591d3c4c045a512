"""Drive a track in the simulator, faster than real time. Exits with 1 if the drive is not completed."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from . import build, console, options


def run(
    track: options.Track = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    noise: options.NoiseName = "paper",
    seed: options.Seed = 0,
    laps: options.Laps = 1.0,
    record: Annotated[Path | None, typer.Option(help="Record the drive as a bag in this new folder.")] = None,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    car: options.Car = None,
    speed_unit: options.SpeedUnit = "",
    namespace: options.Namespace = None,
) -> None:
    from ..parameters.files import dump_parameters
    from ..reports import plots
    from ..reports.report import Report
    from ..simulation.loop import simulate

    if not math.isfinite(laps):
        raise InputError("--laps must be finite")
    parameters = options.parameters(preset, params, settings, namespace)
    scenario = options.scenario(parameters, options.TrackChoice(track, speed_unit), noise, seed, laps, car)
    build.solver(parameters)
    with ExitStack() as stack:
        driver = None
        if record:
            from ..bags.record import recording_driver
            from ..bags.writer import BagWriter

            driver = recording_driver(scenario, stack.enter_context(BagWriter(record, parameters.interface.messages)))
        drive = simulate(scenario, driver, stack.enter_context(console.progress("Driving")))
    console.results(drive.figures(), as_json)

    report = Report("Simulation")
    report.values({"track": track or "generated circuit", "noise": noise, "seed": seed, **drive.figures()})
    report.figure(plots.drive_figure(drive, parameters), "Path, lateral error, speed, g-g diagram and step times")
    report.parameters(dump_parameters(parameters))
    console.note(f"Report: {report.save(out / 'sim.html')}")
    if drive.outcome:
        console.note(f"snmpc: the drive was not completed: {drive.outcome}")
        raise typer.Exit(1)
