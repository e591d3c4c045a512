"""Measure how often the outline is over an edge, against the risk that was allowed. Exits with 1 above it."""

from typing import Annotated

import typer

from snmpc_controller.tools.cli import build, console, options

_RISKS = (0.4, 0.2, 0.05, 0.01)


def run(
    drives: Annotated[int, typer.Option(min=1, help="Of a minute each on random cars, for each risk.")] = 24,
    risks: Annotated[
        list[float] | None,
        typer.Option("--risk", min=1e-4, max=0.5, help="Repeatable. By default 0.4, 0.2, 0.05 and 0.01."),
    ] = None,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Of the first car.")] = 0,
    processes: options.Workers = 0,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
) -> None:
    from snmpc_controller.controller.parameters.files import load_parameters
    from snmpc_controller.tools.reports import plots
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.studies import edge_risk

    out.mkdir(parents=True, exist_ok=True)
    build.solver(load_parameters("autoware"))
    allowed = sorted(set(risks or _RISKS), reverse=True)
    variants: list[float | str] = [edge_risk.NOMINAL, *allowed]
    measured: dict[float | str, list[edge_risk.Measured]] = {each: [] for each in variants}
    tasks = [(each, car) for each in measured for car in range(seed, seed + drives)]
    with console.progress("Driving") as show, workers.pool(processes or workers.cores()) as pool:
        for done, (task, result) in enumerate(zip(tasks, pool.imap(edge_risk.drive, tasks), strict=True), 1):
            measured[task[0]].append(result)
            show(done / len(tasks))
    rows = {name: edge_risk.figures(each) for name, each in measured.items()}
    if as_json:
        console.results({str(name): row for name, row in rows.items()}, as_json)
    else:
        console.table(("allowed", *rows[edge_risk.NOMINAL]), ((name, *row.values()) for name, row in rows.items()))
    nominal, *others = (tuple(row.values()) for row in rows.values())
    plots.risk_figure(allowed, others, nominal).savefig(out / "edges.png", dpi=90)
    console.note(f"Picture: {out / 'edges.png'}")
    raise typer.Exit(any(row[0] > 100 * risk for risk, row in zip(allowed, others, strict=True)))
