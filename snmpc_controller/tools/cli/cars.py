"""On random cars, compare with pure pursuit and Stanley. Also hold learning and `identify` against the truth."""

from typing import Annotated

import typer

from snmpc_controller.tools.cli import build, console, options


def run(
    count: Annotated[int, typer.Option("--cars", min=1, help="How many of the cars of `soak --random-cars`.")] = 40,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Of the first car.")] = 0,
    processes: options.Workers = 0,
    as_json: options.Json = False,
) -> None:
    from snmpc_controller.controller.parameters.files import load_parameters
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.studies import cars

    build.solver(load_parameters("autoware"))
    studied = []
    with console.progress("Driving") as show, workers.pool(processes or workers.cores()) as pool:
        for car in pool.imap(cars.study, range(seed, seed + count)):
            studied.append(car)
            show(len(studied) / count)
    tables = {
        "values": cars.value_figures(studied),
        "first 30 s": cars.first_figures(studied),
        "followers": cars.follower_figures(studied),
    }
    if as_json:
        console.results(tables, as_json)
        return
    for title, rows in tables.items():
        console.table((title, *next(iter(rows.values()))), ((name, *row.values()) for name, row in rows.items()))
