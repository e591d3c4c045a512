"""Look along the corridor for a place where the outline does not fit, or barely does, and see whether it is over."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.reference.lane.corridor import Corridor
from snmpc_controller.controller.reference.lane.free_space import FreeSpace
from snmpc_controller.controller.reference.lane.lane import Lane
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import State

_NARROW = "it is too narrow"
_UNSURE = "the localiser is too unsure"
_OVER = "an edge or an obstacle lies over the path"
_SPARE_S = 0.01  # metres for each m/s: errors of tracking grow with the speed
_SLOWING_MPS2 = 1.0  # towards a tight place; a planner's usual comfort
_BINDS_WITHIN_MPS = 1.0  # a ceiling this near the car's speed is said; a second's acceleration
_SWING_RAD = 0.01  # beyond the heading's error, for the noise of the estimate
_NO_STOP_M = 1e6  # beyond any station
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
        corridor = scene.tracking.corridor
        if corridor is None:
            return
        if corridor is not self._judged:
            self._judged = corridor
            self._alerts = list(self._judge(corridor, scene))
        yield from self._alerts
        if self._wait:
            braking_m = scene.moving_mps**2 / (2 * min(scene.parameters.limits.everyday.brake_mps2))
            stop_within_m = max(self._wait.before_m - scene.tracking.here.s_m, braking_m)
            yield Alert(Event.NO_ROOM, (self._wait.cause,), value=stop_within_m)
        if scene.state > State.FOLLOWING and _may_be_over(corridor.space, scene.tracking):
            yield from _over_an_edge(corridor.space, scene)

    def _judge(self, corridor: Corridor, scene: Scene) -> Iterator[Alert]:
        if self._lane.flaws:
            yield Alert(Event.EDGES_FLAWED, (" and ".join(self._lane.flaws),))
        space = corridor.space
        spacing_m = space.stations.spacing_m
        wheelbase_m = scene.parameters.vehicle.wheelbase_m
        ahead = self._stations_to_drive(space, scene)
        spare_m = np.where(space.is_blocked, -1.0, corridor.spare_m)[ahead]
        self._wait = None
        if not len(spare_m):
            return
        too_tight = np.flatnonzero(spare_m < 0)
        if len(too_tight):
            first = too_tight.item(0)
            nearby = too_tight[too_tight < first + _SAME_PLACE_WHEELBASES * wheelbase_m / spacing_m]
            cause = self._cause(corridor, ahead.start + nearby[spare_m[nearby].argmin()], scene)
            self._wait = _Wait(space.places_m.item(ahead.start + first) - wheelbase_m / 2, cause)
            return
        # The speed now from which each station's own can be reached: v² = (spare / time)² + 2 b d.
        squares = (spare_m / _SPARE_S) ** 2 + 2 * _SLOWING_MPS2 * spacing_m * np.arange(len(spare_m))
        tightest = int(squares.argmin())
        most_mps = math.sqrt(squares.item(tightest))
        if most_mps < min(abs(scene.speed_mps) + _BINDS_WITHIN_MPS, scene.parameters.limits.speed_mps):
            yield Alert(Event.LITTLE_ROOM, (self._cause(corridor, ahead.start + tightest, scene),), value=most_mps)

    def _stations_to_drive(self, space: FreeSpace, scene: Scene) -> slice:
        """From the car to its next stop."""
        tracking = scene.tracking
        last = space.index(tracking.ahead.s_m + clamp(tracking.wanted.to_stop_m, 0.0, _NO_STOP_M))
        if self._wait:  # our own stop must not hide its reason
            last = max(last, space.index(self._wait.before_m + scene.parameters.vehicle.wheelbase_m))
        return slice(space.index(tracking.here.s_m), last + 1)

    def _cause(self, corridor: Corridor, at: int, scene: Scene) -> str:
        """The localiser is to blame where a good one would leave room, and it takes a real share of that."""
        if corridor.space.is_blocked[at]:
            return _OVER
        good_m = scene.parameters.vehicle.size * _GOOD_LOCALISER_M
        least_backoff_m = self._lane.margin.least_backoff_m
        localisers_m = corridor.half_room_m[at] - corridor.spare_m[at] - least_backoff_m
        room_m = corridor.half_room_m[at] - least_backoff_m
        needed_m = good_m + _SPARE_S * abs(scene.speed_mps) if corridor.spare_m[at] > 0 else good_m
        return _UNSURE if room_m >= needed_m and localisers_m > good_m / 2 else _NARROW


def _may_be_over(space: FreeSpace, tracking: Tracking) -> bool:
    """A cheap test that is never wrong when it says no."""
    at = space.index(tracking.here.s_m)
    length_m = space.outline.nose_m - space.outline.tail_m
    swing_m = length_m * (abs(tracking.heading_error_rad) + _SWING_RAD)
    is_clear = space.least_m.item(at) + swing_m < tracking.lateral_error_m < space.most_m.item(at) - swing_m
    return not is_clear or space.is_blocked.item(at)


def _over_an_edge(space: FreeSpace, scene: Scene) -> Iterator[Alert]:
    car = scene.motion.current
    rooms = space.rooms_m(car.pose_point(scene.parameters.vehicle.pose_behind_m), car.yaw, scene.tracking.here.s_m)
    if min(rooms) < 0:
        yield Alert(Event.OVER_AN_EDGE, (-min(rooms), "left" if rooms.left_m < rooms.right_m else "right"))
