"""Hold the odometry's pose against its twist, and find which of the two is wrong.

A localiser's correction is short or small. A fault is a disagreement that keeps its sign through every third of a
window, and adds up to more than any such correction and the measured noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ... import notices
from .ledger import ROW_S, Ledger, Totals, roughness

_WINDOWS = (9, 30, 90)  # rows
_POSE_NOISE, _TWIST_NOISE = 7.5, 14.0  # on their roughness: 5 σ of a window's sum, for errors that drift
_TRUSTED_AGAIN_S, _POSE_TRIED_AGAIN_S = 10.0, 5.0
_UNITS = {3.6: "km/h", 2.237: "mph", 57.3: "degrees a second"}
POSE = ("x", "y", "yaw")


class _Relation(NamedTuple):
    pose: str  # fields of `Totals` that should grow alike
    twist: str
    correction: float  # that a localiser may spread over any time
    drift_per_s: float
    share: float  # of the motion, for a scale or a bias that is left to the learner


_RELATIONS = {
    "v_lon": _Relation("along_m", "rolled_m", 0.8, 0.03, 0.2),
    "v_lat": _Relation("across_m", "slid_m", 0.8, 0.03, 0.15),
    "yaw_rate": _Relation("turned_rad", "gyro_rad", 0.04, 0.015, 0.25),
}


class Finding(NamedTuple):
    channels: tuple[str, ...]  # that are wrong
    notice: str
    since_s: float
    ever_right: bool


class Witness(NamedTuple):
    """What the model makes of the steering and the pedals, over a number of rows."""

    turn_rad: Callable[[int], float]
    speed_gain_mps: Callable[[int], float]


def _likely_cause(by_twist: float, by_pose: float) -> str:
    ratio = by_twist / by_pose if by_pose else math.inf
    if abs(ratio) < 0.1:
        return "is zero while the pose moves"
    if -1.4 < ratio < -0.7:
        return "has the wrong sign, or none"
    unit = next((unit for factor, unit in _UNITS.items() if abs(ratio / factor - 1) < 0.15), "")
    return f"seems to be in {unit}" if unit else "disagrees with the pose, as if it were stuck or wrongly scaled"


def _in_the_worlds_frame(gained: Totals) -> bool:
    near_m = 0.15 * math.hypot(gained.x, gained.y)
    if abs(gained.rolled_m - gained.x) > near_m:
        return False
    if gained.slid_m:
        return abs(gained.slid_m - gained.y) < near_m < abs(gained.y)
    return max(near_m, _RELATIONS["v_lat"].correction) < min(abs(gained.x), abs(gained.y))


class OdometryCheck:
    def __init__(self, ledger: Ledger, witness: Witness) -> None:
        self.findings: dict[str, Finding] = {}  # by the channel of the twist whose relation has failed
        self._ledger, self._witness = ledger, witness
        self._agreed_s = dict.fromkeys(_RELATIONS, 0.0)  # in motion, since the last disagreement
        self._failed_s = dict.fromkeys(_RELATIONS, -math.inf)
        self._swing_m = 0.0

    def check(self, pose_ahead_m: float) -> None:
        """With each new row. The pose lies `pose_ahead_m` before the rear axle, so it swings out in a bend."""
        self._swing_m, now_s = pose_ahead_m, self._ledger.rows[-1].time_s
        gains = [(rows, self._ledger.gained(rows)) for rows in _WINDOWS if rows < len(self._ledger.rows)]
        for channel in _RELATIONS if gains else ():
            rows = next((rows for rows, gained in gains if self._disagree(channel, rows, gained)), 0)
            if rows and channel not in self.findings:
                self.findings[channel] = self._blame(channel, rows)
            if rows:
                self._agreed_s[channel], self._failed_s[channel] = 0.0, now_s
            elif self._agree_in_motion(channel, gains[0][1]):
                self._agreed_s[channel] += ROW_S
            if found := self.findings.get(channel):  # a car that was stopped for its pose cannot show more
                tried_again = found.channels[0] in POSE and now_s - self._failed_s[channel] > _POSE_TRIED_AGAIN_S
                if tried_again or self._agreed_s[channel] > _TRUSTED_AGAIN_S:
                    del self.findings[channel]

    def _sides(self, channel: str, gained: Totals) -> tuple[float, float, float]:
        """By the pose, by the twist, and the size of the motion."""
        relation = _RELATIONS[channel]
        by_pose, by_twist = getattr(gained, relation.pose), getattr(gained, relation.twist)
        if channel == "v_lat":
            return by_pose, by_twist or self._swing_m * gained.turned_rad, abs(gained.along_m)
        return by_pose, by_twist, max(abs(by_pose), abs(by_twist))

    def _agree_in_motion(self, channel: str, gained: Totals) -> bool:
        relation, (by_pose, by_twist, size) = _RELATIONS[channel], self._sides(channel, gained)
        return size > relation.correction and abs(by_pose - by_twist) < relation.share * size

    def _disagree(self, channel: str, rows: int, gained: Totals) -> bool:
        relation, ledger, (by_pose, by_twist, size) = _RELATIONS[channel], self._ledger, self._sides(channel, gained)
        gap = by_pose - by_twist
        excess = abs(gap) - relation.correction - relation.drift_per_s * gained.time_s - relation.share * size
        if excess < 0:
            return False
        for third in range(3):
            part = self._sides(channel, ledger.gained(rows // 3, third * rows // 3))
            if (part[0] - part[1]) / gap < 0.12:
                return False
        gaps = [a - b for a, b in zip(ledger.recent(relation.pose), ledger.recent(relation.twist), strict=True)]
        twist_noise = _TWIST_NOISE * ROW_S * math.sqrt(rows) * ledger.rate_noise(relation.twist)
        return excess + relation.correction / 2 > math.hypot(_POSE_NOISE * roughness(gaps), twist_noise)

    def _blame(self, channel: str, rows: int) -> Finding:
        gained = self._ledger.gained(rows)
        by_pose, by_twist, size = self._sides(channel, gained)
        since_s, ever_right = self._ledger.rows[-1 - rows].time_s, self._agreed_s[channel] > 1

        def found(channels: tuple[str, ...], notice: str) -> Finding:
            return Finding(channels, notice, since_s, ever_right and rows == _WINDOWS[0])

        if channel == "yaw_rate":
            steered_rad = self._witness.turn_rad(rows)
            if abs(by_pose - steered_rad) > 2 * abs(by_twist - steered_rad):
                return found(("yaw",), notices.HEADING_WRONG)
            return found((channel,), notices.TWIST_WRONG.format("yaw rate", _likely_cause(by_twist, by_pose)))
        if channel == "v_lat" and abs(by_pose - self._swing_m * gained.turned_rad) > _RELATIONS[channel].share * size:
            return found(POSE, notices.SIDEWAYS)
        if channel == "v_lon" and self._position_broke_away(rows, by_pose, by_twist):
            return found(POSE[:2], notices.POSITION_WRONG)
        if _in_the_worlds_frame(gained):
            return found(("v_lon", "v_lat"), notices.TWIST_WRONG.format("speed", "seems to be in the world's frame"))
        name = "speed" if channel == "v_lon" else "lateral speed"
        return found((channel,), notices.TWIST_WRONG.format(name, _likely_cause(by_twist, by_pose)))

    def _position_broke_away(self, rows: int, by_pose: float, by_twist: float) -> bool:
        """It has all but stopped, or has changed its pace in a way that neither twist nor pedals account for."""
        if abs(by_pose) < 0.15 * abs(by_twist):
            return True
        if len(self._ledger.rows) <= 2 * rows:
            return False
        now, before = self._ledger.gained(rows), self._ledger.gained(rows, rows)
        commanded_mps = self._witness.speed_gain_mps(2 * rows) / 2
        pose_mps = now.along_m / now.time_s - before.along_m / before.time_s - commanded_mps
        twist_mps = now.rolled_m / now.time_s - before.rolled_m / before.time_s - commanded_mps
        return abs(pose_mps) > 3 * abs(twist_mps) + 0.5
