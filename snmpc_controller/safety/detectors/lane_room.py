"""Look along the corridor for a place where the outline does not fit, or barely does, and see whether it is over."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...reference.corridor import Corridor
from ...reference.lane import Lane
from ...types import State
from ..events import Alert, Event, Scene

_NARROW = "it is too narrow"
_UNSURE = "the localiser is too unsure"
_OVER = "an edge or an obstacle lies over the path"
_SPARE_S = 0.01  # metres for each m/s: errors of tracking grow with the speed
_SLOWING_MPS2 = 1.0
_GOOD_LOCALISER_M = 0.1  # its part of the back-off. A lane that is too tight even for that is to blame
_SAME_PLACE_WHEELBASES = 20  # the tightest place within this of the first is named


class _Wait(NamedTuple):
    before_m: float
    cause: str


class LaneRoom:
    """It judges each new corridor once."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane
        self._judged: Corridor | None = None
        self._wait: _Wait | None = None
        self._alerts: list[Alert] = []

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        if (corridor := scene.tracking.corridor) is None:
            return
        if corridor is not self._judged:
            self._judged = corridor
            self._alerts = list(self._judge(corridor, scene))
        yield from self._alerts
        if self._wait:
            braking_m = scene.moving_mps**2 / (2 * min(scene.parameters.limits.envelope.brake_mps2))
            yield Alert(
                Event.NO_ROOM, (self._wait.cause,), max(self._wait.before_m - scene.tracking.here.s_m, braking_m)
            )
        if scene.state > State.FOLLOWING and self._may_be_over(corridor, scene):
            yield from _over_an_edge(corridor, scene)

    def _may_be_over(self, corridor: Corridor, scene: Scene) -> bool:
        """A cheap test that is never wrong when it says no."""
        tracking, outline = scene.tracking, self._lane.outline
        at = corridor.index(tracking.here.s_m)
        swing_m = (outline.nose_m - outline.tail_m) * (abs(tracking.heading_error_rad) + _SPARE_S)
        clear = corridor.least_m.item(at) + swing_m < tracking.lateral_error_m < corridor.most_m.item(at) - swing_m
        return not clear or corridor.over_the_path.item(at)

    def _judge(self, corridor: Corridor, scene: Scene) -> Iterator[Alert]:
        if self._lane.flaws:
            yield Alert(Event.EDGES_FLAWED, (" and ".join(self._lane.flaws),))
        tracking, spacing_m, vehicle = scene.tracking, corridor.stations.spacing_m, scene.parameters.vehicle
        first = corridor.index(tracking.here.s_m)
        last = corridor.index(tracking.ahead.s_m + min(max(tracking.wanted.to_stop_m, 0.0), 1e6))
        if self._wait:  # our own stop must not hide its reason
            last = max(last, corridor.index(self._wait.before_m + vehicle.wheelbase_m))
        spare_m = np.where(corridor.over_the_path, -1.0, corridor.spare_m)[first : last + 1]
        self._wait = None
        if not len(spare_m):
            return
        if len(blocked := np.flatnonzero(spare_m < 0)):
            nearby = blocked[blocked < blocked[0] + _SAME_PLACE_WHEELBASES * vehicle.wheelbase_m / spacing_m]
            before_m = corridor.places_m.item(first + blocked.item(0)) - vehicle.wheelbase_m / 2
            self._wait = _Wait(before_m, self._cause(corridor, first + nearby[spare_m[nearby].argmin()], scene))
            return
        squares = (spare_m / _SPARE_S) ** 2 + 2 * _SLOWING_MPS2 * spacing_m * np.arange(len(spare_m))
        tightest = int(squares.argmin())
        most_mps = math.sqrt(squares.item(tightest))
        if most_mps < min(abs(scene.speed_mps) + 1, scene.parameters.limits.speed_mps):
            yield Alert(Event.LITTLE_ROOM, (self._cause(corridor, first + tightest, scene),), most_mps)

    def _cause(self, corridor: Corridor, at: int, scene: Scene) -> str:
        if corridor.over_the_path[at]:
            return _OVER
        good_m = scene.parameters.vehicle.size * _GOOD_LOCALISER_M
        localisers_m = corridor.half_room_m[at] - corridor.spare_m[at] - self._lane.sure_backoff_m
        room_m = corridor.half_room_m[at] - self._lane.sure_backoff_m
        needed_m = good_m + _SPARE_S * abs(scene.speed_mps) if corridor.spare_m[at] > 0 else good_m
        return _UNSURE if room_m >= needed_m and localisers_m > good_m / 2 else _NARROW


def _over_an_edge(corridor: Corridor, scene: Scene) -> Iterator[Alert]:
    car = scene.motion.current
    pose = complex(car.x, car.y) - cmath.rect(scene.parameters.vehicle.pose_behind_m, car.yaw)
    left_m, right_m = corridor.rooms_m(pose, car.yaw, scene.tracking.here.s_m)
    if min(left_m, right_m) < 0:
        yield Alert(Event.OVER_AN_EDGE, (-min(left_m, right_m), "left" if left_m < right_m else "right"))
