"""The report of a tuning study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snmpc_controller.tools.reports import plots
from snmpc_controller.tools.reports.report import Report
from snmpc_controller.tools.tuning.search import OBJECTIVES, Score, Tuner


def tuning_report(tuner: Tuner, unseen: Mapping[str, Score], facts: Mapping[str, object]) -> Report:
    report = Report("Tuning")
    front = tuner.front()
    report.values(facts)
    report.heading("On a track and seeds that it did not tune on")
    report.table(
        ("weights", *Score._fields[:-1], "inside the limits"),
        ((name, *each[:-1], each.violation <= 0) for name, each in unseen.items()),
    )
    report.heading("The Pareto front")
    figure = plots.new_figure(12, 4.5)
    groups: dict[str, tuple[list[Any], dict[str, Any]]] = {
        "over the limit": (
            [trial for trial in tuner.finished() if not tuner.feasible(trial)],
            {"marker": "x", "color": "0.75"},
        ),
        "inside the limits": (
            [trial for trial in tuner.finished() if tuner.feasible(trial)],
            {"marker": ".", "color": "0.4"},
        ),
        "Pareto front": (front, {"marker": "o", "color": "C0"}),
        "chosen": (front[:1], {"marker": "*", "color": "C3", "markersize": 16}),
    }
    for axes, other in zip(figure.subplots(1, 2), (1, 2), strict=True):
        for name, (trials, style) in groups.items():
            values = np.array([trial.values for trial in trials]).reshape(-1, len(OBJECTIVES))
            axes.loglog(values[:, 0], values[:, other], linestyle="", label=name, **style)
        plots.label(axes, OBJECTIVES[0], OBJECTIVES[other], legend=True)
    report.figure(figure, "Lateral error against speed error and against discomfort, for every trial")
    names = [name for name, _ in tuner.start.weights]
    rows = [(trial.number, *trial.values, *dict(tuner.parameters(trial.params).weights).values()) for trial in front]
    report.table(("trial", *OBJECTIVES, *names), rows)
    return report
