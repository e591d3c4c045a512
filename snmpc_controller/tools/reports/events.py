"""The states, faults and warnings of a drive, each with its time, gathered in bounded memory."""

from collections import Counter
from dataclasses import dataclass

from snmpc_controller.controller import notices
from snmpc_controller.controller.types import Status

_SAME_WITHIN_S = 1.0
# Beyond the first, the last one of that kind grows
_MOST_OF_A_KIND = 20
_MOST_KINDS = 200
_MOST_STATES = 5000
_MOST_SPELLS_OF_A_BOUND = 500


@dataclass
class Event:
    kind: str  # "warning", or the state that a cause came with
    text: str
    from_s: float
    until_s: float
    ticks: int = 0

    def __str__(self) -> str:
        until = f" to {self.until_s:.2f} s" if self.ticks > 1 else ""
        return f"{self.from_s:.2f} s{until}, {self.kind}: {self.text} ({self.ticks} ticks)"


class Events:
    def __init__(self) -> None:
        self._by_words: dict[tuple[str, str], list[Event]] = {}
        self.states: list[Event] = []  # one for each stay
        self.ticks = Counter[str]()  # by state
        self.bounds: dict[str, list[Event]] = {}  # when each rule lowered the solver's acceleration

    def add(self, time_s: float, status: Status) -> None:
        name = status.state.name
        self.ticks[name] += 1
        if not self.states or (self.states[-1].kind != name and len(self.states) < _MOST_STATES):
            self.states.append(Event(name, name, time_s, time_s))
        if self.states[-1].kind == name:
            self.states[-1].until_s = time_s
        if status.cause:
            self._add(name, status.cause, time_s)
        for text in status.warning.split(notices.SEPARATOR) if status.warning else ():
            self._add("warning", text, time_s)

    def add_bound(self, time_s: float, name: str) -> None:
        if name:
            _extend(self.bounds.setdefault(name, []), Event("bound", name, time_s, time_s), _MOST_SPELLS_OF_A_BOUND)

    def in_order(self) -> list[Event]:
        return sorted((event for events in self._by_words.values() for event in events), key=lambda each: each.from_s)

    def _add(self, kind: str, text: str, time_s: float) -> None:
        if (words := (kind, notices.without_numbers(text))) not in self._by_words and len(
            self._by_words
        ) >= _MOST_KINDS:
            words = (kind, "")
            text = "others, too many to list"
        _extend(self._by_words.setdefault(words, []), Event(kind, text, time_s, time_s), _MOST_OF_A_KIND)


def _extend(events: list[Event], new: Event, most: int) -> None:
    """Count one more tick, to the last event if that has only just ended or the list is full."""
    if not events or (new.from_s - events[-1].until_s > _SAME_WITHIN_S and len(events) < most):
        events.append(new)
    events[-1].until_s = new.until_s
    events[-1].ticks += 1
