"""The filter's last few seconds, to run them again once a check has found what was wrong with them."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ..vehicle.estimate import INDEX
from .kalman import KalmanFilter
from .layout import Sample, Situation

_EVERY_S = 0.5
_KEPT = 20  # so that it reaches past the 9 s of the slowest check
_MOST_PLAYED = 55  # samples in one tick, which take about a quarter of it

_Entry = tuple[float, Sample, Situation]


class ReplayBuffer:
    def __init__(self, kalman: KalmanFilter) -> None:
        self._filter = kalman
        self._parts: deque[tuple[float, np.ndarray, list[_Entry]]] = deque(maxlen=_KEPT)  # each from a saved belief
        self._due_s = -math.inf

    def clear(self) -> None:
        self._parts.clear()
        self._due_s = -math.inf

    def add(self, time_s: float, sample: Sample, situation: Situation) -> None:
        """Before the filter takes that sample."""
        if time_s >= self._due_s:
            self._due_s = time_s + _EVERY_S
            self._parts.append((self._filter.time_s, self._filter.belief.copy(), []))
        self._parts[-1][2].append((time_s, sample, situation))

    def oldest_belief(self) -> np.ndarray | None:
        return self._parts[0][1] if self._parts else None

    def shift_drift(self, by_rad: float) -> None:
        """The whole history of commands has moved the other way."""
        for belief in (self._filter.belief, *(belief for _, belief, _ in self._parts)):
            belief[INDEX["steering_drift"]] += by_rad

    def rewind(self, to_s: float) -> list[_Entry]:
        """Put the filter back to then, or as far as the buffer goes. Returns what came after."""
        entries: list[_Entry] = []
        while self._parts and (not entries or self._filter.time_s > to_s):
            self._filter.time_s, self._filter.belief[:], later = self._parts.pop()
            entries = later + entries
        self._due_s = -math.inf
        return entries

    def play(
        self, entries: list[_Entry], from_s: float, mend: Callable[[Sample, Situation], tuple[Sample, Situation]]
    ) -> None:
        """Those after `from_s` are mended. Of a long past only every few are played, with the newest and any jump."""
        every = math.ceil(len(entries) / _MOST_PLAYED)
        for left, (time_s, taken, told) in enumerate(entries, 1 - len(entries)):
            if left % every and not taken.believe:
                continue
            sample, situation = mend(taken, told) if time_s > from_s else (taken, told)
            self.add(time_s, sample, situation)
            self._filter.tell(*situation)
            self._filter.update(sample, time_s)
