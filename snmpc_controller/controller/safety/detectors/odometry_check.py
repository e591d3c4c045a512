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

from snmpc_controller.controller import notices
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.safety.detectors.finding import Finding
from snmpc_controller.controller.safety.detectors.signal_sums import ROW_S, SignalSums, Totals, roughness
from snmpc_controller.controller.safety.detectors.twist_causes import VAGUE, is_in_the_worlds_frame, twist_notice
from snmpc_controller.controller.sample import POSE, POSITION, TWIST

SHORTEST_WINDOW = 9  # rows: about a second, in three equal parts
_WINDOWS = (SHORTEST_WINDOW, 30, 90)  # the longer ones find slower drifts
_LONG_WINDOWS_EVERY = 3  # rows, while all signals agree: they change slowly
_POSE_NOISE = 7.5  # times the roughness of the pose: 5 σ of a window's sum, for errors that drift
_TWIST_NOISE = 14.0  # likewise, of the twist
_ADMITTED_SIGMAS = 4.0  # by which a localiser may move when it says that it has lost or found its way
# The rest is tuned on the soak of random faults, and on recordings of real cars for false alarms.
_LEAST_THIRD = 0.12  # of the gap must arise in each third of the window; a step gives all in one
_SURE_M = 0.2  # the gap that is enough where the twist is plainly in the world's frame
_SURE_RAD = 0.005  # likewise, where the steering bears the heading out
_ODD_ONE_OUT = 2  # a signal is wrong where it is this many times farther from a witness than the other
_LARGEST_SLIP_RAD = 0.04  # that the twist may claim while the pose shows none
_SKID_RAD_PER_MPS2 = 0.3  # a car that slides out of a bend does move sideways
_TRACK_M = 2.0  # the least that shows a direction
_TRACK_NOISE = 50.0  # and more, times the roughness of the position
_BROKE_AWAY = 3  # the pose has changed its pace this many times as much as the twist
_BROKE_AWAY_MPS = 0.5  # and by this much more
_WAS_RIGHT_AFTER_S = 1.0  # of agreement in motion
_TRUSTED_AGAIN_S = 10.0  # likewise, for a twist that was found wrong


class _Relation(Record):
    """Two fields of `Totals` that should grow alike, and by how much they may differ."""

    pose: str
    twist: str
    correction: float  # that a localiser may spread over any time
    drift_per_s: float
    share: float  # of the motion, for a scale or a bias that is left to the learner


@cache
def _relations(size: float) -> dict[str, _Relation]:
    """By the twist's channel, for a vehicle of that size."""
    return {
        "v_lon": _Relation("along_m", "rolled_m", correction=size * 0.8, drift_per_s=0.03, share=0.2),
        "v_lat": _Relation("across_m", "slid_m", correction=size * 0.8, drift_per_s=0.03, share=0.15),
        "yaw_rate": _Relation("turned_rad", "gyro_rad", correction=0.04, drift_per_s=0.015, share=0.25),
    }


class Witness(NamedTuple):
    """What the model makes of the steering and the pedals, over a number of rows."""

    turn_rad: Callable[[int], float]
    speed_gain_mps: Callable[[int], float]


class _Sides(Record):
    """Of one relation, over one window."""

    by_pose: float
    by_twist: float
    motion: float  # the size of which a share is allowed

    @property
    def gap(self) -> float:
        return self.by_pose - self.by_twist

    def twist_is_farther_from(self, witness: float) -> bool:
        return abs(self.by_twist - witness) > _ODD_ONE_OUT * abs(self.by_pose - witness)

    def pose_is_farther_from(self, witness: float) -> bool:
        return abs(self.by_pose - witness) > _ODD_ONE_OUT * abs(self.by_twist - witness)


class OdometryCheck:
    """Three relations: the distance along the heading, the distance across it, and the turn."""

    def __init__(self, sums: SignalSums, witness: Witness) -> None:
        self.findings: dict[str, Finding] = {}  # by the channel of the twist whose relation has failed
        self._sums = sums
        self._witness = witness
        self._agreed_s = dict.fromkeys(TWIST, 0.0)  # in motion, since the last disagreement
        self._began: dict[str, Totals] = {}  # the row at which each finding begins
        self._checks = 0
        # As of the last check:
        self._pose_ahead_m = 0.0
        self._bias_radps = 0.0
        self._relations = _relations(1.0)

    def check(self, pose_ahead_m: float, heading_good_since_s: float, size: float, bias_radps: float) -> None:
        """With each new row. The pose lies `pose_ahead_m` before the rear axle, so it swings out in a bend.

        A gyro that is off by the learnt `bias_radps` is as good as a true one.
        """
        self._pose_ahead_m = pose_ahead_m
        self._bias_radps = bias_radps
        self._relations = _relations(size)
        self._checks += 1
        looks_far_back = self.findings or self._checks % _LONG_WINDOWS_EVERY == 0
        lengths = _WINDOWS if looks_far_back else (SHORTEST_WINDOW,)
        windows = {rows: self._sums.gained(rows) for rows in lengths if rows < len(self._sums.rows)}
        if not windows:
            return
        for channel in TWIST:
            disagrees_over = next(
                (rows for rows, gained in windows.items() if self._disagree(channel, rows, gained)), 0
            )
            if disagrees_over:
                self._note_disagreement(channel, disagrees_over)
            elif self._agree_in_motion(channel, windows[SHORTEST_WINDOW]):
                self._agreed_s[channel] += ROW_S
            if channel in self.findings:
                self._follow_up(channel, bool(disagrees_over), heading_good_since_s)

    def _note_disagreement(self, channel: str, rows: int) -> None:
        finding = self.findings.get(channel)
        if finding is None:
            self.findings[channel] = self._blame(channel, rows)
            self._began[channel] = self._sums.rows[-1 - rows]
        elif VAGUE in finding.notice:  # the first window began before the fault did
            self.findings[channel] = finding._replace(notice=self._twist_notice(channel, rows))
        self._agreed_s[channel] = 0.0

    def _follow_up(self, channel: str, still_disagree: bool, heading_good_since_s: float) -> None:
        """End a finding, or note how far its pose has strayed."""
        finding = self.findings[channel]
        if not finding.is_of_the_pose:
            if self._agreed_s[channel] > _TRUSTED_AGAIN_S:
                del self.findings[channel]
            return
        began_at_rest = "yaw" in finding.channels and finding.since_s < heading_good_since_s
        if began_at_rest or not still_disagree:
            del self.findings[channel]
            return
        astray = abs(self._sides(channel, self._sums.since(self._began[channel])).gap)
        self.findings[channel] = finding._replace(astray=max(finding.astray, astray))

    def _swing_m(self, gained: Totals) -> float:
        """How far the pose moves sideways by the turning alone."""
        return self._pose_ahead_m * gained.turned_rad

    def _sides(self, channel: str, gained: Totals) -> _Sides:
        relation = self._relations[channel]
        by_pose = getattr(gained, relation.pose)
        by_twist = getattr(gained, relation.twist)
        if channel == "v_lat":  # which is often not measured
            return _Sides(by_pose, by_twist or self._swing_m(gained), abs(gained.along_m))
        return _Sides(by_pose, by_twist, max(abs(by_pose), abs(by_twist)))

    def _agree_in_motion(self, channel: str, gained: Totals) -> bool:
        relation = self._relations[channel]
        sides = self._sides(channel, gained)
        return sides.motion > relation.correction and abs(sides.gap) < relation.share * sides.motion

    def _disagree(self, channel: str, rows: int, gained: Totals) -> bool:
        excess = self._excess(channel, rows, gained)
        if excess < 0:
            return False
        sums = self._sums
        gap = self._sides(channel, gained).gap
        thirds = (self._sides(channel, sums.gained(rows // 3, until=third * rows // 3)) for third in range(3))
        if any(third.gap / gap < _LEAST_THIRD for third in thirds):
            return False
        relation = self._relations[channel]
        gaps = [
            pose - twist for pose, twist in zip(sums.recent(relation.pose), sums.recent(relation.twist), strict=True)
        ]
        twist_noise = _TWIST_NOISE * ROW_S * math.sqrt(rows) * sums.rate_noise(relation.twist)
        return excess + relation.correction / 2 > math.hypot(_POSE_NOISE * roughness(gaps), twist_noise)

    def _excess(self, channel: str, rows: int, gained: Totals) -> float:
        """Of the gap over what is allowed. Less is allowed where the twist is clearly the odd one out."""
        relation = self._relations[channel]
        sides = self._sides(channel, gained)
        gap = abs(sides.gap) - relation.drift_per_s * gained.time_s
        if channel == "yaw_rate":
            gap -= max(self._bias_radps * math.copysign(gained.time_s, -sides.gap), 0.0)
            gap -= relation.share * sides.motion
            # The steering would know as little of a correction by the localiser as the gyro does.
            is_no_correction = gap > _SURE_RAD and sides.twist_is_farther_from(self._witness.turn_rad(rows))
            return gap - (_SURE_RAD if is_no_correction else relation.correction)

        gap -= _ADMITTED_SIGMAS * math.sqrt(abs(gained.variance_m2))
        if channel == "v_lat" and sides.twist_is_farther_from(self._swing_m(gained)):
            allowed_m = relation.correction + _LARGEST_SLIP_RAD * sides.motion
            return gap - (_SURE_M if is_in_the_worlds_frame(gained) else allowed_m)
        gap -= relation.share * sides.motion
        turning = gained.turned_rad * gained.along_m  # over the time squared, the lateral acceleration
        slides_outwards_unmeasured = channel == "v_lat" and not gained.slid_m and sides.gap * turning < 0
        if slides_outwards_unmeasured:
            gap -= _SKID_RAD_PER_MPS2 * sides.motion * abs(turning) / gained.time_s**2
        return gap - relation.correction

    def _blame(self, channel: str, rows: int) -> Finding:
        channels, notice = self._culprit(channel, rows)
        return Finding(
            channels=channels,
            notice=notice,
            since_s=self._sums.rows[-1 - rows].time_s,
            ever_right=self._agreed_s[channel] > _WAS_RIGHT_AFTER_S and rows == SHORTEST_WINDOW,
            found_s=self._sums.last_s,
        )

    def _culprit(self, channel: str, rows: int) -> tuple[tuple[str, ...], str]:
        """The twist, unless something speaks against the pose."""
        gained = self._sums.gained(rows)
        sides = self._sides(channel, gained)
        if channel == "yaw_rate":
            if sides.pose_is_farther_from(self._witness.turn_rad(rows)) and self._track_allows_a_wrong_heading(rows):
                # It uses neither, which is safe even if the wrong one is blamed.
                return ("yaw", "yaw_rate"), notices.HEADING_WRONG
            return (channel,), self._twist_notice(channel, rows)
        sideways_m = abs(sides.by_pose - self._swing_m(gained))
        if channel == "v_lat" and sideways_m > self._relations[channel].share * sides.motion:
            return POSE, notices.SIDEWAYS
        if channel == "v_lon" and self._position_broke_away(rows, sides):
            return POSITION, notices.POSITION_WRONG
        return ("v_lon", "v_lat") if is_in_the_worlds_frame(gained) else (channel,), self._twist_notice(channel, rows)

    def _track_allows_a_wrong_heading(self, rows: int) -> bool:
        """The model may have learnt from the wrong signal, so the track is a second witness where it is long enough.

        It gives the turn from the window's first third to its last.
        """
        sums = self._sums
        third = rows // 3
        first, last = (complex(each.x, each.y) for each in (sums.gained(third, until=2 * third), sums.gained(third)))
        if min(abs(first), abs(last)) < _TRACK_M + _TRACK_NOISE * roughness(sums.recent("across_m")):
            return True
        early = sums.gained(2 * third, until=third)
        late = sums.gained(2 * third)
        turns = _Sides((early.turned_rad + late.turned_rad) / 2, (early.gyro_rad + late.gyro_rad) / 2, motion=0.0)
        return turns.pose_is_farther_from(cmath.phase(last / first))

    def _position_broke_away(self, rows: int, sides: _Sides) -> bool:
        """It has changed its pace since the window before, in a way that neither twist nor pedals account for."""
        if sides.by_pose * sides.by_twist < 0 or len(self._sums.rows) <= 2 * rows:
            return False
        now = self._sums.gained(rows)
        before = self._sums.gained(rows, until=rows)
        commanded_mps = self._witness.speed_gain_mps(2 * rows) / 2
        pose_mps = now.along_m / now.time_s - before.along_m / before.time_s - commanded_mps
        twist_mps = now.rolled_m / now.time_s - before.rolled_m / before.time_s - commanded_mps
        return abs(pose_mps) > _BROKE_AWAY * abs(twist_mps) + _BROKE_AWAY_MPS

    def _twist_notice(self, channel: str, rows: int) -> str:
        gained = self._sums.gained(rows)
        sides = self._sides(channel, gained)
        return twist_notice(channel, gained, sides.by_pose, sides.by_twist)
