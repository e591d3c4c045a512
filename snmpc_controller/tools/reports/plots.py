"""Figures of drives. No screen is needed: these are drawn without pyplot."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.simulation.judge import Drive

DRIVE_FIGURE = "Path, lateral error, speed, g-g diagram and step times"


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def label(axes: Axes, x: str, y: str, legend: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(fontsize="small")


def draw_tracking(axes: Mapping[str, Axes], drives: Mapping[str, Drive], parameters: Parameters) -> None:
    """Fill the axes named `lateral`, `speed` and `gg`."""
    first = next(iter(drives.values())).log
    axes["speed"].plot(first.time_s, first.wanted_mps, color="0.6", lw=2.5, label="reference")
    for name, drive in drives.items():
        log = drive.log
        axes["lateral"].plot(log.time_s, log.lateral_error_m, lw=0.9, label=name)
        axes["speed"].plot(log.time_s, log.speed_mps, lw=0.9, label=name)
        axes["gg"].plot(log.lateral_mps2, log.acceleration_mps2, ".", ms=1.2)
    turn = np.linspace(0, 2 * np.pi, 200)
    envelope = parameters.limits.everyday
    for index, style, name in ((0, ":", "limit, slow"), (-1, "--", "limit, fast")):
        longitudinal = np.where(np.sin(turn) > 0, envelope.drive_mps2[index], envelope.brake_mps2[index])
        axes["gg"].plot(
            envelope.lateral_mps2[index] * np.cos(turn), longitudinal * np.sin(turn), "k" + style, lw=0.8, label=name
        )
    label(axes["lateral"], "time (s)", "lateral error (m)", legend=len(drives) > 1)
    label(axes["speed"], "time (s)", "speed (m/s)", legend=True)
    label(axes["gg"], "lateral acceleration (m/s²)", "acceleration (m/s²)", legend=True)


def drive_figure(drive: Drive, parameters: Parameters) -> Figure:
    figure = new_figure(12, 6.5)
    log = drive.log
    axes = figure.subplot_mosaic(
        [["path", "lateral"], ["path", "speed"], ["gg", "times"], ["gg", "times"]], height_ratios=[3, 3, 2, 2]
    )
    draw_tracking(axes, {"driven": drive}, parameters)
    axes["path"].plot(drive.reference.x, drive.reference.y, color="0.85", lw=6, zorder=0)
    figure.colorbar(axes["path"].scatter(log.x, log.y, c=log.speed_mps, s=3), label="speed (m/s)")
    axes["path"].set_aspect("equal", "datalim")
    label(axes["path"], "x (m)", "y (m)")
    times_ms = 1e3 * np.asarray(log.step_s)
    axes["times"].hist(times_ms[times_ms > 0], bins=80, log=bool(times_ms.any()))
    label(axes["times"], "time of a controller step (ms)", "ticks")
    return figure


def risk_figure(risks: Sequence[float], measured: Sequence[Sequence[float]], nominal: Sequence[float]) -> Figure:
    """Each measurement is the percentage over an edge, its standard error and the mean room."""
    figure = new_figure(9, 3.6)
    allowed = 100 * np.array(risks)
    (over, error, room_m, *_) = np.transpose(measured)
    shares, rooms = figure.subplots(1, 2)
    shares.plot([0, allowed.max()], [0, allowed.max()], "k--", lw=0.9, label="allowed")
    shares.errorbar(allowed, over, 2 * error, marker="o", capsize=3, label="measured, ± 2 standard errors")
    rooms.plot(allowed, room_m, marker="o")
    for axes, value in ((shares, nominal[0]), (rooms, nominal[2])):
        axes.axhline(value, color="C3", lw=1.2, label="nominal NMPC")
    label(shares, "uncertainty.edge_risk (%)", "time with the outline over an edge (%)")
    label(rooms, "uncertainty.edge_risk (%)", "mean room to the edge (m)")
    figure.legend(*shares.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
