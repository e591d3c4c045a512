"""The filter's last few seconds, to run them again once a check has found what was wrong with them."""

import math
from collections import deque
from typing import NamedTuple

from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray
from snmpc_controller.controller.estimation.filter.kalman import KalmanFilter, Snapshot
from snmpc_controller.controller.estimation.filter.layout import Situation, Verdict
from snmpc_controller.controller.estimation.intake.distrust import Screen
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import Sample

_SNAPSHOT_EVERY_S = 0.5  # a rewind then goes back by at most this much too far; a copy costs 20 kB
_SNAPSHOTS = 20  # so that it reaches past the 9 s of the slowest check
_MOST_PLAYED = 55  # samples in one tick, which take about a quarter of it


class Taken(Record):
    """One sample, as the filter got it."""

    sample: Sample
    situation: Situation


class _Stretch(NamedTuple):
    """A snapshot, and what the filter has taken from there to the next."""

    snapshot: Snapshot
    taken: list[Taken]


class ReplayBuffer:
    """Samples reach the filter through here."""

    def __init__(self, kalman: KalmanFilter) -> None:
        self._filter = kalman
        self._stretches: deque[_Stretch] = deque(maxlen=_SNAPSHOTS)
        self._snapshot_due_s = -math.inf

    @property
    def oldest_belief(self) -> BeliefArray | None:
        return self._stretches[0].snapshot.belief if self._stretches else None

    def clear(self) -> None:
        self._stretches.clear()
        self._snapshot_due_s = -math.inf

    def update(self, sample: Sample, situation: Situation) -> Verdict:
        """Correct the filter by a sample, and remember it."""
        if sample.time_s >= self._snapshot_due_s:
            self._snapshot_due_s = sample.time_s + _SNAPSHOT_EVERY_S
            self._stretches.append(_Stretch(self._filter.snapshot(), []))
        self._stretches[-1].taken.append(Taken(sample, situation))
        self._filter.set_situation(situation)
        return self._filter.update(sample)

    def shift_drift(self, by_rad: float) -> None:
        """The whole history of commands has moved the other way."""
        self._filter.belief.shift("steering_drift", by_rad)
        for stretch in self._stretches:
            stretch.snapshot.belief.shift("steering_drift", by_rad)

    def rewind(self, to_s: float) -> list[Taken]:
        """Put the filter back to then, or as far as the buffer goes. Returns what came after."""
        later: list[Taken] = []
        while self._stretches and (not later or self._filter.time_s > to_s):
            stretch = self._stretches.pop()
            self._filter.restore(stretch.snapshot)
            later = stretch.taken + later
        self._snapshot_due_s = -math.inf
        return later

    def play(self, later: list[Taken], screened_from_s: float, screen: Screen) -> None:
        """Of a long past only every few samples are played, with the newest and any jump among them."""
        every = math.ceil(len(later) / _MOST_PLAYED)
        for index, (sample, situation) in enumerate(later):
            before_the_newest = len(later) - 1 - index
            if before_the_newest % every and not sample.believe:
                continue
            if sample.time_s > screened_from_s:
                self.update(screen.sample(sample), screen.situation(situation))
            else:
                self.update(sample, situation)
