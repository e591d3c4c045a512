"""What a replay showed, gathered in constant memory, and its report."""

import math
from collections import Counter
from dataclasses import astuple

import numpy as np

from ..reports import plots
from ..reports.events import Events
from ..reports.report import Report
from .baseline import FIELDS
from .replay import Tick

_MOST_PLOTTED = 8000
_UNITS = ("m/s³", "rad/s", "m/s²", "rad", "m/s")


class Summary:
    def __init__(self) -> None:
        self.commands = self._compared = 0
        self.events, self.states = Events(), Counter[str]()
        self._largest, self._squares = np.zeros((2, len(FIELDS)))
        self._rows: list[tuple[float, ...]] = []
        self._stride, self._first_ns = 1, 0

    def add(self, tick: Tick) -> None:
        status = tick.status
        self._first_ns = self._first_ns or tick.recorded_at_ns
        self.states[status.state.name] += 1
        self.events.add((tick.recorded_at_ns - self._first_ns) / 1e9, status)
        if tick.command is None:
            return
        new, old = astuple(tick.command), astuple(tick.recorded) if tick.recorded else (math.nan,) * len(FIELDS)
        if math.isfinite(sum(old)):
            differences = np.abs(np.subtract(new, old))
            self._largest, self._squares = np.maximum(self._largest, differences), self._squares + differences**2
            self._compared += 1
        if self.commands % self._stride == 0:
            self._rows.append(((tick.recorded_at_ns - self._first_ns) / 1e9, status.lateral_error_m, *new, *old))
            if len(self._rows) > _MOST_PLOTTED:
                self._rows, self._stride = self._rows[::2], 2 * self._stride
        self.commands += 1

    def differences(self) -> list[tuple[str, float, float]]:
        """For each field, the largest and the RMS difference from the recorded commands."""
        rms = np.sqrt(self._squares / max(self._compared, 1))
        return list(zip(FIELDS, self._largest.tolist(), rms.tolist(), strict=True)) if self._compared else []

    def add_to(self, report: Report) -> None:
        report.text(
            "The recorded car does not react to the new commands. Each one is what this controller would have done "
            "next in the recorded situation, which shows changes of behaviour but not how well it would have tracked."
        )
        if differences := self.differences():
            report.table(("new less recorded", "largest", "RMS"), differences)
        report.table(("state", "ticks"), self.states.most_common())
        if events := self.events.in_order():
            report.table(("fault or warning", "what", "from (s)", "until (s)", "ticks"), map(astuple, events))
        time_s, lateral_m, *columns = np.array(self._rows).T
        figure = plots.new_figure(12, 11)
        *axes, last = figure.subplots(len(FIELDS) + 1, sharex=True)
        for index, (each, name, unit) in enumerate(zip(axes, FIELDS, _UNITS, strict=True)):
            if differences:
                each.plot(time_s, columns[len(FIELDS) + index], color="0.6", lw=2, label="recorded")
            each.plot(time_s, columns[index], lw=0.8, label="new")
            plots.label(each, "", f"{name} ({unit})", legend=index == 0)
        last.plot(time_s, lateral_m, lw=0.8)
        plots.label(last, "time (s)", "lateral error (m)")
        report.figure(figure, "New and recorded commands over time")
