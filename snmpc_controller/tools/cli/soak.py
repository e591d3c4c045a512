"""Drive many generated circuits with random noise and model errors. Exits with 1 on a departure or a broken promise."""

import dataclasses
import math
from typing import Annotated

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import build, console, options


def _campaign(seeds: range, processes: int) -> None:
    from snmpc_controller.controller.parameters.files import load_parameters
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.studies import campaign
    from snmpc_controller.tools.studies.promises import PROMISES

    build.solver(load_parameters("autoware"))
    outcomes = []
    with console.progress("Driving") as show, workers.pool(processes or workers.cores()) as pool:
        for seed, outcome in zip(seeds, pool.imap(campaign.mixed_drive, seeds), strict=True):
            outcomes.append(outcome)
            if outcome.broken:
                story = " and ".join(map(str, outcome.episodes))
                console.note(f"Drive with seed {seed} ({story}) breaks: {', '.join(outcome.broken)}")
            show(len(outcomes) / len(seeds))
    rows = [(name, sum(name in each.broken for each in outcomes)) for name in PROMISES]
    broken = sum(bool(each.broken) for each in outcomes)
    console.table(("promise", f"broken in {len(seeds)} drives"), [*rows, ("any", broken)])
    raise typer.Exit(bool(broken))


def run(
    kilometres: Annotated[float, typer.Option("--km", min=0.1, max=1e5, help="At least this far.")] = 1000.0,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Of the first lap or drive.")] = 0,
    processes: options.Workers = 0,
    random_cars: Annotated[
        bool, typer.Option("--random-cars", help="Each lap on a random road car that the controller is not told about.")
    ] = False,
    faults: Annotated[
        int,
        typer.Option(
            "--faults", min=0, metavar="DRIVES", help="In place of laps, drives with random faults or settings."
        ),
    ] = 0,
    friction: options.Friction = None,
) -> None:
    from snmpc_controller.tools.simulation.surface import Surface

    surface = Surface.parse(friction or ())
    if faults and friction:
        raise InputError("--friction is for laps, and cannot go with --faults")
    if faults:
        _campaign(range(seed, seed + faults), processes)
    import numpy as np

    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.simulation.loop import Scenario
    from snmpc_controller.tools.studies.soak import random_scenario, unknown_car_scenario

    laps: list[tuple[str, Scenario]] = []
    planned_m = 0.0
    while planned_m < 1000 * kilometres:
        name, scenario = (unknown_car_scenario if random_cars else random_scenario)(seed + len(laps))
        laps.append((name, dataclasses.replace(scenario, surface=surface)))
        planned_m += math.floor(laps[-1][1].reference.steps_m().sum())
    groups: dict[str, list[dict[str, float | bool | str]]] = {}
    with console.progress("Soaking") as show:
        drives = workers.simulate_all([scenario for _, scenario in laps], processes or workers.cores())
        for done, ((name, scenario), drive) in enumerate(zip(laps, drives, strict=True), 1):
            groups.setdefault(name, []).append(drive.figures())
            if drive.outcome:
                console.note(f"Lap with seed {scenario.seed} ({name}): {drive.outcome}")
            show(done / len(laps))

    everything = [figures for group in groups.values() for figures in group]
    rows = []
    for name, group in [*sorted(groups.items()), ("all", everything)]:
        metres, worst, over, failed, completed = (
            np.array([figures[key] for figures in group], dtype=float)
            for key in ("distance_m", "lateral_max_m", "over_limit_percent", "failed_solves", "completed")
        )
        rows.append(
            (
                name,
                len(group),
                metres.sum() / 1000,
                np.median(worst),
                worst.max(),
                over.mean(),
                int(failed.sum()),
                int((1 - completed).sum()),
            )
        )
    console.table(
        (
            "preset, noise",
            "laps",
            "km",
            "median lateral max (m)",
            "worst (m)",
            "over limit (%)",
            "failed solves",
            "departures",
        ),
        rows,
    )
    raise typer.Exit(not all(figures["completed"] for figures in everything))
