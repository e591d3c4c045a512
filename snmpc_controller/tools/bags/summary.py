"""What a replay showed, gathered in constant memory, and its page."""

import math
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.tools.bags.baseline import FIELDS, Baseline
from snmpc_controller.tools.bags.replay import Tick
from snmpc_controller.tools.reports.drive_page import drive_report
from snmpc_controller.tools.reports.logbook import Logbook, command_columns
from snmpc_controller.tools.reports.report import Report, Sentence
from snmpc_controller.tools.reports.timeline import Timeline


class Summary:
    def __init__(self, timeline: Timeline, follower: Follower) -> None:
        self.commands = self._compared = self._first_ns = 0
        self.log = Logbook(timeline, follower.controller)
        self._follower = follower
        self._largest, self._squares, self._largest_at_s = np.zeros((3, len(FIELDS)))

    def add(self, tick: Tick) -> None:
        self._first_ns = self._first_ns or tick.recorded_at_ns
        time_s = (tick.recorded_at_ns - self._first_ns) / 1e9
        follower = self._follower
        more = {"stamp_s": tick.stamp_ns / 1e9, **command_columns("recorded", tick.recorded)}
        self.log.add(time_s, tick.status, follower.measured, (tick.command, follower.applied), more)
        self.commands += tick.command is not None
        if tick.command and tick.recorded and math.isfinite(sum(old := astuple(tick.recorded))):
            differences = np.abs(np.subtract(astuple(tick.command), old))
            self._largest_at_s[differences > self._largest] = time_s
            self._largest = np.maximum(self._largest, differences)
            self._squares = self._squares + differences**2
            self._compared += 1

    def differences(self) -> list[tuple[str, float, float]]:
        """For each field, the largest and the RMS difference from the recorded commands."""
        rms = np.sqrt(self._squares / max(self._compared, 1))
        return list(zip(FIELDS, self._largest.tolist(), rms.tolist(), strict=True)) if self._compared else []

    def report(self, baseline: Baseline | None) -> Report:
        self.log.flush()
        report = drive_report("Replay", self.log, list(self._comparisons(baseline)))
        report.heading("Against the recording")
        report.text(
            "The recorded car does not react to the new commands. Each one is what this controller would have done "
            "next in the recorded situation, which shows changes of behaviour but not how well it would have tracked."
        )
        if differences := self.differences():
            report.table(("new less recorded", "largest", "RMS"), differences)
        return report

    def _comparisons(self, baseline: Baseline | None) -> Iterator[Sentence]:
        if baseline:
            departs = f"It departs from the baseline at {baseline.divergence}."
            yield Sentence(not baseline.divergence, departs if baseline.divergence else "It matches the baseline.")
        if self._compared:
            angle, pedal = (
                f"{self._largest[index]:.2g} {unit} at {self._largest_at_s[index]:.1f} s"
                for index, unit in ((FIELDS.index("steering_angle"), "rad"), (FIELDS.index("acceleration"), "m/s²"))
            )
            how = f"differ from the recorded ones by up to {angle}, and {pedal}"
            yield Sentence(True, f"The new commands {how if self._largest.any() else 'are the recorded ones'}.")
