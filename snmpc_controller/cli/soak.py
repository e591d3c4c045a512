"""Drive many generated circuits with random noise and model errors. Exits with 1 on any departure."""

import math
from typing import Annotated

import typer

from . import console, options


def run(
    kilometres: Annotated[float, typer.Option("--km", min=0.1, max=1e5, help="At least this far.")] = 1000.0,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Of the first lap.")] = 0,
    processes: options.Workers = 0,
    random_cars: Annotated[
        bool, typer.Option("--random-cars", help="Each lap on a random road car that the controller is not told about.")
    ] = False,
) -> None:
    import numpy as np

    from ..simulation.loop import Scenario
    from ..studies import workers
    from ..studies.soak import random_scenario, unknown_car_scenario

    laps: list[tuple[str, Scenario]] = []
    planned_m = 0.0
    while planned_m < 1000 * kilometres:
        laps.append((unknown_car_scenario if random_cars else random_scenario)(seed + len(laps)))
        planned_m += math.floor(laps[-1][1].reference.steps_m().sum())
    groups: dict[str, list[dict[str, float | bool | str]]] = {}
    with console.progress("Soaking") as show:
        drives = workers.simulate_all([scenario for _, scenario in laps], processes or workers.cores())
        for done, ((name, scenario), drive) in enumerate(zip(laps, drives, strict=True), 1):
            groups.setdefault(name, []).append(drive.figures())
            if drive.outcome:
                console.note(f"Lap with seed {scenario.seed} ({name}): {drive.outcome}")
            show(done / len(laps))

    everything, rows = [figures for group in groups.values() for figures in group], []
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
