"""Hold the odometry's pose against its twist, and find which of the two is wrong.

A disagreement counts when it keeps its sign through every third of a window, and adds up to more than a localiser's
usual correction and the measured noise. A larger correction looks the same while it lasts, so a finding against the
pose ends with the disagreement, and says how far the pose has gone astray.
"""

import cmath
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ... import notices
from .signal_sums import ROW_S, SignalSums, Totals, roughness

_WINDOWS, _LONG_WINDOWS_EVERY = (9, 30, 90), 3  # rows
_POSE_NOISE, _TWIST_NOISE = 7.5, 14.0  # on their roughness: 5 σ of a window's sum, for errors that drift
_TRUSTED_AGAIN_S = 10.0
_ADMITTED_SIGMAS = 4.0
_SURE_M, _SURE_RAD = 0.2, 0.005
_TRACK_M, _TRACK_NOISE = 2.0, 50.0
_LARGEST_SLIP_RAD = 0.04  # that the twist may claim while the pose shows none
_SKID_RAD_PER_MPS2 = 0.3  # a car that slides out of a bend does move sideways
_NAMES = {"v_lon": "speed", "v_lat": "lateral speed", "yaw_rate": "yaw rate"}
_UNITS = {"v_lon": {3.6: "km/h", 2.237: "mph"}, "v_lat": {}, "yaw_rate": {57.3: "degrees a second"}}
_VAGUE = "disagrees with the pose, as if it were stuck or wrongly scaled"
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


@cache
def _scaled(size: float) -> dict[str, _Relation]:
    return _RELATIONS | {
        name: _RELATIONS[name]._replace(correction=size * _RELATIONS[name].correction) for name in ("v_lon", "v_lat")
    }


class Finding(NamedTuple):
    """Signals that the others outvote."""

    channels: tuple[str, ...]  # that are wrong
    notice: str
    since_s: float
    ever_right: bool
    found_s: float = 0.0
    astray: float = 0.0  # of a pose, in metres or radians


class Witness(NamedTuple):
    """What the model makes of the steering and the pedals, over a number of rows."""

    turn_rad: Callable[[int], float]
    speed_gain_mps: Callable[[int], float]


def _likely_cause(channel: str, by_twist: float, by_pose: float) -> str:
    ratio = by_twist / by_pose if by_pose else math.inf
    if abs(ratio) < 0.1:
        return "is zero while the pose moves"
    if -1.4 < ratio < -0.7:
        return "has the wrong sign, or none"
    unit = next((unit for factor, unit in _UNITS[channel].items() if abs(ratio / factor - 1) < 0.15), "")
    return f"seems to be in {unit}" if unit else _VAGUE


def _in_the_worlds_frame(gained: Totals) -> bool:
    near_m = 0.15 * math.hypot(gained.x, gained.y)
    if abs(gained.rolled_m - gained.x) > near_m:
        return False
    if gained.slid_m:
        return abs(gained.slid_m - gained.y) < 0.3 * abs(gained.y - gained.across_m)
    return max(near_m, _RELATIONS["v_lat"].correction) < min(abs(gained.x), abs(gained.y))


class OdometryCheck:
    """Three relations: the distance along the heading, the distance across it, and the turn."""

    def __init__(self, sums: SignalSums, witness: Witness) -> None:
        self.findings: dict[str, Finding] = {}  # by the channel of the twist whose relation has failed
        self._sums, self._witness = sums, witness
        self._agreed_s = dict.fromkeys(_RELATIONS, 0.0)  # in motion, since the last disagreement
        self._began: dict[str, Totals] = {}  # the row at which each finding begins
        self._swing_m, self._bias_radps, self._relations, self._checks = 0.0, 0.0, _RELATIONS, 0

    def check(self, pose_ahead_m: float, heading_good_since_s: float, size: float, bias_radps: float) -> None:
        """With each new row. The pose lies `pose_ahead_m` before the rear axle, so it swings out in a bend.

        A gyro that is off by the learnt `bias_radps` is as good as a true one.
        """
        self._swing_m, self._bias_radps, sums = pose_ahead_m, bias_radps, self._sums
        self._relations = _RELATIONS if size == 1 else _scaled(size)
        self._checks += 1  # while all agree, the longer windows are looked at less often: they change slowly
        windows = _WINDOWS if self.findings or not self._checks % _LONG_WINDOWS_EVERY else _WINDOWS[:1]
        gains = [(rows, sums.gained(rows)) for rows in windows if rows < len(sums.rows)]
        for channel in _RELATIONS if gains else ():
            rows = next((rows for rows, gained in gains if self._disagree(channel, rows, gained)), 0)
            if rows and channel not in self.findings:
                self.findings[channel], self._began[channel] = self._blame(channel, rows), sums.rows[-1 - rows]
            elif rows and _VAGUE in self.findings[channel].notice:  # the first window began before the fault did
                self.findings[channel] = self.findings[channel]._replace(notice=self._twist_notice(channel, rows))
            if rows:
                self._agreed_s[channel] = 0.0
            elif self._agree_in_motion(channel, gains[0][1]):
                self._agreed_s[channel] += ROW_S
            if not (found := self.findings.get(channel)):
                continue
            over = not rows or ("yaw" in found.channels and found.since_s < heading_good_since_s)
            if over if found.channels[0] in POSE else self._agreed_s[channel] > _TRUSTED_AGAIN_S:
                del self.findings[channel]
            elif found.channels[0] in POSE:
                by_pose, by_twist, _ = self._sides(channel, sums.since(self._began[channel]))
                self.findings[channel] = found._replace(astray=max(found.astray, abs(by_pose - by_twist)))

    def _sides(self, channel: str, gained: Totals) -> tuple[float, float, float]:
        """By the pose, by the twist, and the size of the motion."""
        relation = self._relations[channel]
        by_pose, by_twist = getattr(gained, relation.pose), getattr(gained, relation.twist)
        if channel == "v_lat":
            return by_pose, by_twist or self._swing_m * gained.turned_rad, abs(gained.along_m)
        return by_pose, by_twist, max(abs(by_pose), abs(by_twist))

    def _agree_in_motion(self, channel: str, gained: Totals) -> bool:
        relation, (by_pose, by_twist, size) = self._relations[channel], self._sides(channel, gained)
        return size > relation.correction and abs(by_pose - by_twist) < relation.share * size

    def _disagree(self, channel: str, rows: int, gained: Totals) -> bool:
        if (excess := self._excess(channel, rows, gained)) < 0:
            return False
        relation, sums, (by_pose, by_twist, _) = self._relations[channel], self._sums, self._sides(channel, gained)
        gap = by_pose - by_twist
        for third in range(3):
            part = self._sides(channel, sums.gained(rows // 3, third * rows // 3))
            if (part[0] - part[1]) / gap < 0.12:
                return False
        gaps = [a - b for a, b in zip(sums.recent(relation.pose), sums.recent(relation.twist), strict=True)]
        twist_noise = _TWIST_NOISE * ROW_S * math.sqrt(rows) * sums.rate_noise(relation.twist)
        return excess + relation.correction / 2 > math.hypot(_POSE_NOISE * roughness(gaps), twist_noise)

    def _excess(self, channel: str, rows: int, gained: Totals) -> float:
        """Of the gap over what is allowed. Less is, where the twist is clearly the odd one out."""
        relation, (by_pose, by_twist, size) = self._relations[channel], self._sides(channel, gained)
        gap, swing_m = abs(by_pose - by_twist) - relation.drift_per_s * gained.time_s, self._swing_m * gained.turned_rad
        if channel == "yaw_rate":
            gap -= max(self._bias_radps * math.copysign(gained.time_s, by_twist - by_pose), 0.0)
        else:  # a localiser that says it has lost or found its way may move by as much
            gap -= _ADMITTED_SIGMAS * math.sqrt(abs(gained.variance_m2))
        if channel == "v_lat" and abs(by_twist - swing_m) > 2 * abs(by_pose - swing_m):
            return gap - (_SURE_M if _in_the_worlds_frame(gained) else relation.correction + _LARGEST_SLIP_RAD * size)
        gap -= relation.share * size
        if channel == "v_lat" and not gained.slid_m and (by_pose - by_twist) * gained.turned_rad * gained.along_m < 0:
            gap -= _SKID_RAD_PER_MPS2 * size * abs(gained.turned_rad * gained.along_m) / gained.time_s**2
        if channel == "yaw_rate" and gap > _SURE_RAD and self._steered_as_posed(rows, by_pose, by_twist):
            return gap - _SURE_RAD
        return gap - relation.correction

    def _steered_as_posed(self, rows: int, by_pose: float, by_twist: float) -> bool:
        """Then it is no correction by the localiser, which the steering would know as little of as the twist."""
        steered_rad = self._witness.turn_rad(rows)
        return abs(by_twist - steered_rad) > 2 * abs(by_pose - steered_rad)

    def _blame(self, channel: str, rows: int) -> Finding:
        gained = self._sums.gained(rows)
        by_pose, by_twist, size = self._sides(channel, gained)
        since_s, ever_right = self._sums.rows[-1 - rows].time_s, self._agreed_s[channel] > 1

        def found(channels: tuple[str, ...], notice: str) -> Finding:
            return Finding(channels, notice, since_s, ever_right and rows == _WINDOWS[0], self._sums.last_s)

        if channel == "yaw_rate":
            witnesses = filter(None, [(by_pose, by_twist, self._witness.turn_rad(rows)), self._turns(rows)])
            if all(abs(heading - witness) > 2 * abs(gyro - witness) for heading, gyro, witness in witnesses):
                # It uses neither, which is safe even if the wrong one is blamed.
                return found(("yaw", "yaw_rate"), notices.HEADING_WRONG)
        if (
            channel == "v_lat"
            and abs(by_pose - self._swing_m * gained.turned_rad) > self._relations[channel].share * size
        ):
            return found(POSE, notices.SIDEWAYS)
        if channel == "v_lon" and self._position_broke_away(rows, by_pose, by_twist):
            return found(POSE[:2], notices.POSITION_WRONG)
        both = channel != "yaw_rate" and _in_the_worlds_frame(gained)
        return found(("v_lon", "v_lat") if both else (channel,), self._twist_notice(channel, rows))

    def _turns(self, rows: int) -> tuple[float, float, float] | None:
        """From a window's first third to its last: by heading, by yaw rate, and by the track over the ground.

        The model may have learnt from the wrong signal, so the track is a second witness where it is long enough.
        """
        sums, third = self._sums, rows // 3
        first, last = (complex(each.x, each.y) for each in (sums.gained(third, 2 * third), sums.gained(third)))
        if min(abs(first), abs(last)) < _TRACK_M + _TRACK_NOISE * roughness(sums.recent("across_m")):
            return None
        early, late = sums.gained(2 * third, third), sums.gained(2 * third)
        return (early.turned_rad + late.turned_rad) / 2, (early.gyro_rad + late.gyro_rad) / 2, cmath.phase(last / first)

    def _twist_notice(self, channel: str, rows: int) -> str:
        gained = self._sums.gained(rows)
        if channel != "yaw_rate" and _in_the_worlds_frame(gained):
            return notices.TWIST_WRONG.format("speed", "seems to be in the world's frame")
        by_pose, by_twist, _ = self._sides(channel, gained)
        return notices.TWIST_WRONG.format(_NAMES[channel], _likely_cause(channel, by_twist, by_pose))

    def _position_broke_away(self, rows: int, by_pose: float, by_twist: float) -> bool:
        """It has changed its pace in a way that neither twist nor pedals account for."""
        if by_pose * by_twist < 0 or len(self._sums.rows) <= 2 * rows:
            return False
        now, before = self._sums.gained(rows), self._sums.gained(rows, rows)
        commanded_mps = self._witness.speed_gain_mps(2 * rows) / 2
        pose_mps = now.along_m / now.time_s - before.along_m / before.time_s - commanded_mps
        twist_mps = now.rolled_m / now.time_s - before.rolled_m / before.time_s - commanded_mps
        return abs(pose_mps) > 3 * abs(twist_mps) + 0.5
