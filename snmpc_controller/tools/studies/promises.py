"""Judge the true car by the promises of `docs/safety.md`, tick by tick."""

import math
from typing import NamedTuple

from snmpc_controller.controller.types import State, Status

PROMISES = ("speed", "overrun", "blind", "silence", "braking", "ending", "lane")
# The figures are those of the promises.
_FASTER_MPS = 3.0
_PAST_M = 3.0
_BLIND_M = 10.0
_SILENT_M = 1.5
_SAID_WITHIN_S = 1.0
_STOP_BEGINS_S = 3.0
_STOP_MPS2 = 1.5
_LANE_M = 1.0
_LANE_IN_A_STOP_M = 2.0
_MOVING_MPS = 0.05


class Truth(NamedTuple):
    """The car in one tick."""

    time_s: float
    speed_mps: float
    past_the_stop_m: float
    left_m: float
    blind_m: float  # that it has gone in this tick, on odometry that shows it at rest


class Promises:
    """`ending` is for the caller to judge."""

    def __init__(self, keeps_its_lane: bool) -> None:
        self.broken: set[str] = set()
        self.asked_mps = 0.0  # the most that any trajectory has
        self.lateral_max_m = 0.0
        self._keeps_its_lane = keeps_its_lane
        self._blind_m = 0.0
        self._said_s = -math.inf
        self._rest_by_s = math.inf

    def judge(self, car: Truth, status: Status) -> None:
        self._blind_m += car.blind_m
        self.lateral_max_m = max(self.lateral_max_m, abs(car.left_m))
        if status.warning or status.cause:
            self._said_s = car.time_s
        is_stopping = status.state >= State.STOPPING
        if is_stopping and car.speed_mps > _MOVING_MPS:
            self._rest_by_s = min(self._rest_by_s, car.time_s + _STOP_BEGINS_S + car.speed_mps / _STOP_MPS2)
        else:
            self._rest_by_s = math.inf
        failures = {
            "speed": car.speed_mps > self.asked_mps + _FASTER_MPS,
            "overrun": car.past_the_stop_m > _PAST_M,
            "blind": self._blind_m > _BLIND_M,
            "silence": abs(car.left_m) > _SILENT_M and car.time_s - self._said_s > _SAID_WITHIN_S,
            "braking": car.time_s > self._rest_by_s,
            "lane": self._keeps_its_lane and abs(car.left_m) > (_LANE_IN_A_STOP_M if is_stopping else _LANE_M),
        }
        self.broken.update(name for name, failed in failures.items() if failed)
