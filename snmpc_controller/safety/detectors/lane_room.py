"""Look along the corridor for a place where the outline does not fit, or barely does."""

import math
from collections.abc import Iterator

import numpy as np

from ...reference.corridor import Corridor
from ...reference.lane import Lane
from ..events import Alert, Event, Scene

_NARROW, _UNSURE, _OVER = "it is too narrow", "the localiser is too unsure", "an edge lies over the path"
_SPARE_S = 0.01  # metres for each m/s: errors of tracking grow with the speed
_SLOWING_MPS2 = 1.0
_GOOD_LOCALISER_M = 0.1  # its part of the back-off. A lane that is too tight even for that is to blame


class LaneRoom:
    """It judges each new corridor once."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane
        self._judged: Corridor | None = None
        self._stop_m, self._stop_cause, self._alerts = math.inf, "", list[Alert]()

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        if (corridor := scene.tracking.corridor) is None:
            return
        if corridor is not self._judged:
            self._judged, self._alerts = corridor, list(self._judge(corridor, scene))
        yield from self._alerts
        if self._stop_m < math.inf:
            braking_m = scene.moving_mps**2 / (2 * min(scene.parameters.limits.envelope.brake_mps2))
            yield Alert(Event.NO_ROOM, (self._stop_cause,), max(self._stop_m - scene.tracking.here.s_m, braking_m))

    def _judge(self, corridor: Corridor, scene: Scene) -> Iterator[Alert]:
        if self._lane.flaws:
            yield Alert(Event.EDGES_FLAWED, (" and ".join(self._lane.flaws),))
        tracking, spacing_m, vehicle = scene.tracking, corridor.stations.spacing_m, scene.parameters.vehicle
        first = corridor.index(tracking.here.s_m)
        ahead = slice(first, corridor.index(tracking.ahead.s_m + min(max(tracking.wanted.to_stop_m, 0.0), 1e6)) + 1)
        spare_m, self._stop_m = np.where(corridor.over_the_path[ahead], -1.0, corridor.spare_m[ahead]), math.inf
        if not len(spare_m):
            return

        def cause(at: int) -> str:
            room_m = corridor.half_room_m[first + at] - self._lane.tracking_backoff_m
            needed_m = vehicle.size * _GOOD_LOCALISER_M + _SPARE_S * abs(scene.speed_mps) * (spare_m[at] > 0)
            return _OVER if corridor.over_the_path[first + at] else _NARROW if room_m < needed_m else _UNSURE

        if len(blocked := np.flatnonzero(spare_m < 0)):
            nearby = blocked[blocked < blocked[0] + 20 * vehicle.wheelbase_m / spacing_m]
            self._stop_m = corridor.first_m + spacing_m * (first + blocked.item(0)) - vehicle.wheelbase_m / 2
            self._stop_cause = cause(nearby[spare_m[nearby].argmin()])
            return
        squares = (spare_m / _SPARE_S) ** 2 + 2 * _SLOWING_MPS2 * spacing_m * np.arange(len(spare_m))
        most_mps = math.sqrt(squares.item(tightest := int(squares.argmin())))
        if most_mps < min(abs(scene.speed_mps) + 1, scene.parameters.limits.speed_mps):
            yield Alert(Event.LITTLE_ROOM, (cause(tightest),), most_mps)
