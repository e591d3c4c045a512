"""The paper's figures, drawn from our runs, and its numbers beside ours."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.reports import plots
from snmpc_controller.tools.simulation.judge import Drive
from snmpc_controller.tools.studies.experiments import COMPARISON, HORIZONS, OURS

Runs = Mapping[str, Sequence[Drive]]
HEADER = ("", "The paper", "Ours: median (lowest to highest)")
OURS_HEADER = ("", "Lateral max (m)", "Over the limit (%)", "Lap (s)", "Step (ms)")


def _spread(values: Sequence[float] | np.ndarray) -> str:
    return f"{np.median(values):.3g}" + (f" ({min(values):.3g} to {max(values):.3g})" if len(values) > 1 else "")


def _figure(runs: Runs, name: str, figure: str) -> np.ndarray:
    return np.array([drive.figures()[figure] for drive in runs[name]], dtype=float)


def _per_run(runs: Runs, name: str, measure: Callable[[Drive], object]) -> str:
    return _spread(np.array([measure(drive) for drive in runs[name]], dtype=float))


def _unsolvable_percent(drive: Drive) -> float:
    return 100 * float(np.mean(np.not_equal(drive.log.solver_status, 0)))


def paper_table(runs: Runs) -> list[tuple[str, str, str]]:
    worst = {name: _figure(runs, name, "lateral_max_m") for name in (*COMPARISON, *HORIZONS)}
    nominal = "NMPC, disturbed"
    stochastic = "SNMPC, disturbed"
    rows = [
        ("Largest deviation, NMPC, clean (m)", "not given", _spread(worst["NMPC, clean"])),
        ("Largest deviation, SNMPC, clean (m)", "0.77", _spread(worst["SNMPC, clean"])),
        ("Largest deviation, NMPC, disturbed (m)", "1.279", _spread(worst[nominal])),
        ("Largest deviation, SNMPC, disturbed (m)", "0.782", _spread(worst[stochastic])),
        ("SNMPC's over NMPC's (%)", "61", _spread(100 * worst[stochastic] / worst[nominal])),
        ("SNMPC's growth under disturbance (%)", "1.6", _spread(100 * (worst[stochastic] / worst["SNMPC, clean"] - 1))),
        ("Over the limit, NMPC (% of ticks)", "frequently", _spread(_figure(runs, nominal, "over_limit_percent"))),
        ("Over the limit, SNMPC (% of ticks)", "never", _spread(_figure(runs, stochastic, "over_limit_percent"))),
    ]
    for name, mean_ms, max_ms in ((nominal, "1.049", "2.147"), (stochastic, "5.8", "10.236")):
        short = name.split(",")[0]
        rows.append(
            (
                f"Solver time, {short}, mean (ms)",
                mean_ms,
                _per_run(runs, name, lambda drive: 1e3 * np.mean(drive.log.solve_s)),
            )
        )
        rows.append(
            (
                f"Solver time, {short}, largest (ms)",
                max_ms,
                _per_run(runs, name, lambda drive: 1e3 * np.max(drive.log.solve_s)),
            )
        )
    for name in HORIZONS:
        rows.append(
            (
                f"Failed solves, {name} (%)",
                "0" if "0.8" in name else "infeasible",
                _per_run(runs, name, _unsolvable_percent),
            )
        )
        rows.append((f"Largest deviation, {name} (m)", "not given", _spread(worst[name])))
    rows.append(
        (
            "Runs that did not finish the lap",
            "not given",
            str(sum(bool(drive.outcome) for name in worst for drive in runs[name])),
        )
    )
    return rows


def our_table(runs: Runs) -> list[tuple[str, ...]]:
    figures = ("lateral_max_m", "over_limit_percent", "time_s", "step_mean_ms")
    return [(name, *(_spread(_figure(runs, name, figure)) for figure in figures)) for name in OURS if name in runs]


def figures(runs: Runs, parameters: Parameters) -> dict[str, Figure]:
    """By file name. Plots over time show the first seed; box plots pool all."""
    drawn = {}
    for condition in ("clean", "disturbed"):
        drawn[f"tracking_{condition}"] = figure = plots.new_figure(12, 5.5)
        drives = {name: runs[name][0] for name in COMPARISON if name.endswith(condition)}
        plots.draw_tracking(figure.subplot_mosaic([["speed", "gg"], ["lateral", "gg"]]), drives, parameters)

    drawn["box_plots"] = figure = plots.new_figure(12, 4)
    for axes, field, scale, unit in zip(
        figure.subplots(1, 2),
        ("lateral_error_m", "solve_s"),
        (1, 1e3),
        ("|lateral deviation| (m)", "solver time (ms)"),
        strict=True,
    ):
        pooled = [
            scale * np.abs(np.concatenate([getattr(drive.log, field) for drive in runs[name]])) for name in COMPARISON
        ]
        axes.boxplot(pooled, flierprops={"markersize": 1})
        axes.set_xticks(range(1, len(pooled) + 1), [name.replace(", ", "\n") for name in COMPARISON])
        plots.label(axes, "", unit)

    drawn["horizons"] = figure = plots.new_figure(12, 6)
    grid = figure.subplots(2, 2, sharex=True)
    for name in HORIZONS:
        log = runs[name][0].log
        (status, deviation) = grid[int(name.startswith("wrong"))]
        status.plot(log.time_s, np.equal(log.solver_status, 0).astype(int), lw=0.9, label=name)
        deviation.plot(log.time_s, log.lateral_error_m, lw=0.9, label=name)
        status.set_ylim(-0.1, 1.1)
        plots.label(status, "time (s)", "solved", legend=True)
        plots.label(deviation, "time (s)", "lateral deviation (m)")
    return drawn
