"""Run the paper's experiments, and set its numbers beside ours."""

from collections.abc import Sequence
from typing import Annotated

import typer

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.cli import console, options


def run(
    track: options.Track = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each experiment that has noise.")] = 3,
    authors_jerk: Annotated[
        bool, typer.Option("--authors-jerk", help="Apply four times the jerk, as the authors' simulator does.")
    ] = False,
    beyond: Annotated[
        bool, typer.Option("--beyond", help="Also compare our sources of σ_w, UPH rules, risks and sample counts.")
    ] = False,
    settings: options.Set = None,
    laps: options.Laps = 1.0,
    processes: options.Workers = 0,
    out: options.Out = options.OUTPUT,
    speed_unit: options.SpeedUnit = "",
    columns: options.Columns = "",
) -> None:
    import dataclasses

    from snmpc_controller.tools.reports.report import Report
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.simulation.judge import Drive
    from snmpc_controller.tools.studies import experiments, samples
    from snmpc_controller.tools.studies import experiments_report as drawn

    chosen = experiments.COMPARISON | experiments.HORIZONS | (experiments.OURS if beyond else {})
    named = experiments.scenarios(
        chosen,
        options.reference(options.TrackChoice(track, speed_unit, columns), Parameters()),
        seeds,
        authors_jerk,
        options.overrides(settings),
    )
    (folder := out / "reproduce").mkdir(parents=True, exist_ok=True)
    runs: dict[str, list[Drive]] = {}
    with console.progress("Reproducing") as show:
        drives = workers.simulate_all(
            [dataclasses.replace(each, laps=laps) for _, each in named], processes or workers.cores()
        )
        for done, ((name, _), drive) in enumerate(zip(named, drives, strict=True), 1):
            runs.setdefault(name, []).append(drive)
            show(done / len(named))

    report = Report("The paper's experiments")
    report.values({"track": track or "generated circuit", "seeds": seeds, "the authors' four-fold jerk": authors_jerk})
    tables: list[tuple[Sequence[str], Sequence[Sequence[object]]]] = [(drawn.HEADER, drawn.paper_table(runs))]
    if beyond:
        tables += [(drawn.OURS_HEADER, drawn.our_table(runs)), (samples.HEADER, samples.sample_table(Parameters()))]
    for header, rows in tables:
        console.table(header, rows)
        report.table(header, rows)
    for name, figure in drawn.figures(runs, Parameters()).items():
        figure.savefig(folder / f"{name}.png", dpi=100)
        report.heading(name.replace("_", " ").capitalize())
        report.figure(figure, name)
    console.note(f"Report and figures: {report.save(folder / 'reproduce.html')}")
