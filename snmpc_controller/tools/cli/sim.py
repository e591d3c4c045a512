"""Drive a track in the simulator, faster than real time. Exits with 1 if the drive is not completed."""

import dataclasses
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import build, console, options


def run(
    track: options.Track = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    noise: options.NoiseName = "",
    seed: options.Seed = 0,
    laps: options.Laps = 1.0,
    record: Annotated[Path | None, typer.Option(help="Record the drive as a bag in this new folder.")] = None,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    car: options.Car = None,
    speed_unit: options.SpeedUnit = "",
    namespace: options.Namespace = None,
    columns: options.Columns = "",
    friction: options.Friction = None,
    car_ahead: options.CarAhead = False,
    map_file: options.Map = None,
    origin: options.Origin = "",
    zone: options.Zone = "",
) -> None:
    from snmpc_controller.controller.parameters.files import dump_parameters
    from snmpc_controller.tools.bags.record import RecordingDriver
    from snmpc_controller.tools.reports.logbook import Logbook
    from snmpc_controller.tools.reports.simulated import SimulationLog
    from snmpc_controller.tools.reports.timeline import Timeline
    from snmpc_controller.tools.simulation.loop import DirectDriver, simulate

    if not math.isfinite(laps):
        raise InputError("--laps must be finite")
    parameters = options.parameters(preset, params, options.with_plans_in_time(settings, car_ahead), namespace)
    choice = options.TrackChoice(track, speed_unit, columns, origin=origin, zone=zone)
    scenario = options.scenario(parameters, choice, noise, seed, laps, car, friction, car_ahead)
    scenario = dataclasses.replace(scenario, occupancy=options.occupancy(map_file))
    build.solver(parameters)
    with ExitStack() as stack:
        driver: DirectDriver | RecordingDriver
        if record:
            from snmpc_controller.node.messages.commands import CommandFormat
            from snmpc_controller.tools.bags.writer import BagWriter

            driver = RecordingDriver(scenario, stack.enter_context(BagWriter(record, CommandFormat.of(parameters))))
        else:
            driver = DirectDriver(scenario)
        log = SimulationLog(Logbook(stack.enter_context(Timeline(out / "sim.csv")), driver.controller), scenario)
        drive = simulate(scenario, driver, stack.enter_context(console.progress("Driving")), log.add)
        report = log.report(drive)
    console.results(drive.figures(), as_json)
    report.sources(
        {
            "track": track or "generated circuit",
            "noise": noise or options.usual_noise(parameters),
            "seed": seed,
            **drive.figures(),
        }
    )
    report.parameters(dump_parameters(parameters))
    console.note(f"Report: {report.save(out / 'sim.html')}, and its series in sim.csv")
    if report.headline:
        console.note(report.headline)
    if drive.outcome:
        console.note(f"snmpc: the drive was not completed: {drive.outcome}")
        raise typer.Exit(1)
