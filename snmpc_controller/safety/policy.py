"""Carry out the table: from each tick's alerts to one decision. It looks at no signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..estimation.distrust import Distrust
from ..vehicle.limits import UNLIMITED, OperatingLimits
from .events import Alert, Event
from .table import EXCUSED_WITHIN_S, FLOORS, TABLE, Response

_RANK = {event: rank for rank, event in enumerate(TABLE)}


class Decision(NamedTuple):
    """All that the policy asks for in one tick."""

    limits: OperatingLimits = UNLIMITED
    cause: str = ""  # of a controlled stop
    warnings: tuple[str, ...] = ()
    distrusted: tuple[Distrust, ...] = ()
    relearn: bool = False


CALM = Decision()


@dataclass
class _Episode:
    """An event, from its first alert until its release."""

    alert: Alert
    began_s: float
    last_s: float = -math.inf
    lasted_s: float = 0.0
    response: Response = Response()  # noqa: RUF009
    ceiling: float = math.inf


class Policy:
    """Keeps the episodes that are in force."""

    def __init__(self, size: float = 1.0) -> None:
        """`size` is the vehicle's, which scales the floor of the speed."""
        self._floors = FLOORS | {"speed_mps": size * FLOORS["speed_mps"]}
        self._episodes: dict[tuple[int, tuple[str, ...]], _Episode] = {}  # by rank, and by the signals concerned

    def reset(self) -> None:
        """Somebody else has taken over."""
        self._episodes = {
            key: each for key, each in self._episodes.items() if not TABLE[each.alert.event].against_the_car
        }

    def decide(self, alerts: Sequence[Alert], now_s: float, tick_s: float) -> Decision:
        if not (alerts or self._episodes):
            return CALM
        relearn, events = False, {each.event for each in (*alerts, *(each.alert for each in self._episodes.values()))}
        for alert in alerts:
            relearn |= self._hear(alert, now_s, tick_s, events)
        self._episodes = {
            key: each for key, each in sorted(self._episodes.items()) if self._in_force(each, now_s, events)
        }
        limits, causes, warnings, distrusted = UNLIMITED, list[str](), list[str](), []
        for each in self._episodes.values():
            response = each.response
            if response.then and each.last_s < now_s:  # another detector may still be seeing the event
                response = Response() if any(alert.event is each.alert.event for alert in alerts) else response.then
            for name, value in response.sets.items():
                limits = limits.tightened(name, value)
            if response.ceiling:
                limits = limits.tightened(response.ceiling, each.ceiling)
            if response.ignores and each.alert.distrust:
                distrusted.append(each.alert.distrust)
            if response.says:
                said = response.says.format(*each.alert.words, ceiling=each.ceiling)
                (causes if response.stops else warnings).append(said)
        return Decision(limits, causes[0] if causes else "", tuple(dict.fromkeys(warnings)), tuple(distrusted), relearn)

    def _hear(self, alert: Alert, now_s: float, tick_s: float, events: set[Event]) -> bool:
        """Whether the car is to be learnt anew."""
        key = _RANK[alert.event], alert.distrust.signals if alert.distrust else ()
        episode = self._episodes.setdefault(key, _Episode(alert, now_s))
        step_s = tick_s * (-math.inf < episode.last_s < now_s)
        episode.alert, episode.last_s, episode.lasted_s, before = (
            alert,
            now_s,
            episode.lasted_s + step_s,
            episode.response,
        )
        response = [each for each in TABLE[alert.event].responses if each.after_s <= episode.lasted_s + 1e-9][-1]
        if response.ceiling:
            lowered = min(episode.ceiling * (1 - response.falls_per_s * step_s), alert.value)
            episode.ceiling = max(
                alert.value if response.follows else lowered, self._floors.get(response.ceiling, -math.inf)
            )
        episode.response = response
        return response.relearns and response is not before and self._in_force(episode, now_s, events)

    def _in_force(self, episode: _Episode, now_s: float, events: set[Event]) -> bool:
        if now_s - episode.began_s < EXCUSED_WITHIN_S and not events.isdisjoint(TABLE[episode.alert.event].excused_by):
            return False
        return now_s - episode.last_s <= episode.response.release_s
