"""Carry out the table: from each tick's alerts to one decision. It looks at no signal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from snmpc_controller.controller.estimation.intake.distrust import Distrust
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.safety.events import Alert, Event
from snmpc_controller.controller.safety.table import EXCUSED_WITHIN_S, FLOORS, TABLE, Response, Row
from snmpc_controller.controller.vehicle.limits import UNLIMITED, OperatingLimits

_RANK = {event: rank for rank, event in enumerate(TABLE)}


class Decision(Record):
    """All that the policy asks for in one tick."""

    limits: OperatingLimits = UNLIMITED
    cause: str = ""  # of a controlled stop
    warnings: tuple[str, ...] = ()
    distrusted: tuple[Distrust, ...] = ()
    relearn: bool = False


CALM = Decision()


_NO_RESPONSE = Response()
_ROUNDING_S = 1e-9  # of a sum of ticks


class _Key(NamedTuple):
    """Tells episodes apart, and orders them as the table does."""

    rank: int
    signals: tuple[str, ...]


@dataclass
class _Episode:
    """An event, from its first alert until its release."""

    alert: Alert
    began_s: float
    last_s: float = -math.inf  # when it was last alerted
    lasted_s: float = 0.0  # pauses not counted
    response: Response = _NO_RESPONSE
    ceiling: float = math.inf

    @property
    def row(self) -> Row:
        return TABLE[self.alert.event]

    def hear(self, alert: Alert, now_s: float, tick_s: float, floors: Mapping[str, float]) -> None:
        """Move on to the response that is due, and to its ceiling."""
        goes_on = -math.inf < self.last_s < now_s  # and is neither new, nor alerted twice in this tick
        step_s = tick_s if goes_on else 0.0
        self.alert = alert
        self.last_s = now_s
        self.lasted_s += step_s
        due = [each for each in self.row.responses if each.after_s <= self.lasted_s + _ROUNDING_S]
        self.response = response = due[-1]
        if response.ceiling:
            fallen = self.ceiling * (1 - response.falls_per_s * step_s)
            ceiling = alert.value if response.follows else min(fallen, alert.value)
            self.ceiling = max(ceiling, floors.get(response.ceiling, -math.inf))

    def is_in_force(self, now_s: float, events: set[Event]) -> bool:
        """`events` are all that are alerted or in force."""
        is_excused = now_s - self.began_s < EXCUSED_WITHIN_S and not events.isdisjoint(self.row.excused_by)
        return not is_excused and now_s - self.last_s <= self.response.release_s

    def response_now(self, now_s: float, alerted: set[Event]) -> Response:
        """Between the event and its release, another response may hold."""
        afterwards = self.response.then
        if afterwards is None or self.last_s == now_s:
            return self.response
        another_detector_sees_it = self.alert.event in alerted
        return _NO_RESPONSE if another_detector_sees_it else afterwards


class Policy:
    """Keeps the episodes that are in force."""

    def __init__(self, size: float = 1.0) -> None:
        """`size` is the vehicle's, which scales the floor of the speed."""
        self._floors = FLOORS | {"speed_mps": size * FLOORS["speed_mps"]}
        self._episodes: dict[_Key, _Episode] = {}

    def reset(self) -> None:
        """Somebody else has taken over."""
        self._episodes = {key: each for key, each in self._episodes.items() if not each.row.against_the_car}

    def decide(self, alerts: Sequence[Alert], now_s: float, tick_s: float) -> Decision:
        if not (alerts or self._episodes):
            return CALM
        alerted = {alert.event for alert in alerts}
        events = alerted | {episode.alert.event for episode in self._episodes.values()}
        relearn = False
        for alert in alerts:
            key = _Key(_RANK[alert.event], alert.distrust.signals if alert.distrust else ())
            episode = self._episodes.setdefault(key, _Episode(alert, now_s))
            before = episode.response
            episode.hear(alert, now_s, tick_s, self._floors)
            has_just_begun = episode.response is not before
            if episode.response.relearns and has_just_begun and episode.is_in_force(now_s, events):
                relearn = True
        ranked = sorted(self._episodes.items())
        self._episodes = {key: each for key, each in ranked if each.is_in_force(now_s, events)}
        return self._combined(now_s, alerted, relearn)

    def _combined(self, now_s: float, alerted: set[Event], relearn: bool) -> Decision:
        """Of all episodes: the tightest limits, the first cause, and every warning."""
        limits = UNLIMITED
        causes: list[str] = []
        warnings: list[str] = []
        distrusted: list[Distrust] = []
        for episode in self._episodes.values():
            response = episode.response_now(now_s, alerted)
            for name, value in response.sets.items():
                limits = limits.tightened(name, value)
            if response.ceiling:
                limits = limits.tightened(response.ceiling, episode.ceiling)
            if response.ignores and episode.alert.distrust:
                distrusted.append(episode.alert.distrust)
            if not response.says:
                continue
            said = response.says.format(*episode.alert.words, ceiling=episode.ceiling)
            if response.stops:
                causes.append(said)
            elif said not in warnings:
                warnings.append(said)
        return Decision(
            limits=limits,
            cause=causes[0] if causes else "",
            warnings=tuple(warnings),
            distrusted=tuple(distrusted),
            relearn=relearn,
        )
