"""The last word on the command. It trusts no filter, learner, solver or detector.

It keeps its own account of the speed: the integral of the commands, pulled towards the raw odometry only as far as
that is seen to change. Odometry that stands still therefore corrects nothing, and the account shows what the
commands would have done to a car that obeys them. `docs/safety.md` states what follows, and what it assumes.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from ..estimation.clock import Clock
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..types import Command, State
from ..vehicle.layout import GRAVITY_MPS2
from ..vehicle.longitudinal import START_REQUEST_MPS, Longitudinal
from .events import Event

_WINDOW_S = 0.19  # over which the odometry is averaged
_PLAY_M, _PLAY_MPS = 0.1, 0.1  # a change within these may be noise: 3 σ of a good localiser
_CONVINCING_M, _MOST_PULL, _UNCONFIRMED_MPS = 0.05, 0.6, 1.0  # the last bounds what a jump of the pose can do
_REPAID = 10.0  # metres of the unseen distance, by each metre seen
_UNSEEN_M = 7.5  # so that a drive which is a quarter stronger than told stays within 10 m
# A try to set off may order so much, its braking included. A slow drive shows 0.25 m/s after the smaller one.
_FIRST_TRY_M, _NEXT_TRY_M, _PAUSE_S, _PAUSE_MPS2 = 2.7, 0.8, 3.3, 1.5
# The third try is for a hill. It follows a gentle one closely, so that a gate seldom lets go between the two.
_HARD_TRY_M, _SHORT_PAUSE_S, _LAST_PAUSE_S = 2.9, 0.4, 5.0
_OVER_THE_TOP_MPS, _EASES_S = 2.0, 0.5
_OVER_THE_PROFILE_MPS, _OVER_THE_PROFILE, _PAST_THE_STOP_M = 1.0, 0.1, 0.5
_STOP_BEGINS_S, _SLOWEST_STOP = 1.0, 2 / 3  # the latter of the stop's deceleration


class Bound(NamedTuple):
    """The most that the next command may ask for, in the direction of the gear."""

    acceleration_mps2: float = math.inf
    speed_mps: float = math.inf
    event: Event | None = None  # to tell of it


_FREE = Bound()


class Envelope:
    """Bounds the distance that is ordered unseen, the speed, the overrun of a stop and the length of a stop."""

    def __init__(self, parameters: Parameters) -> None:
        self._speed_mps = self._pull_mps2 = self._unseen_m = self._downhill_mps2 = self._twist_mps = self._twist_sum = (
            0.0
        )
        self._pose = self._anchor = complex(math.nan)
        self._poses = deque[tuple[float, float]](maxlen=3)  # whose median drops an outlier
        self._window_s = self._moved_s = -math.inf
        self._samples, self._stopping_s, self._stop_from_mps, self._field_mps, self._falling_mps = 0, 0.0, 0.0, 0.0, 0.0
        self.set_parameters(parameters)
        self.reset()

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._longitudinal = parameters, Longitudinal(parameters)
        self._strongest_mps2 = self._longitudinal.allowed_mps2(0.0)[1]
        self._size, self._obeys_speed = parameters.vehicle.size, parameters.actuators.follow == "speed"

    def reset(self) -> None:
        """Somebody else has taken over, and answers for where the car is."""
        self.event: Event | None = None  # to tell of the last bound
        self._speed_mps = min(self._speed_mps, self._twist_mps)
        self._renew_budget()

    def _renew_budget(self) -> None:
        self._unseen_m, self._paused_s, self._tries_until_m, self._spent = 0.0, 0.0, self._size * _FIRST_TRY_M, False
        self._tries, self._hard = 0, False

    def observe(self, x: float, y: float, v_lon: float, pitch: float, time_s: float) -> None:
        """Raw odometry. The pose drags an anchor behind it on a short lead, so that noise moves nothing."""
        self._poses.append((x, y))
        self._twist_sum, self._samples = self._twist_sum + v_lon, self._samples + 1
        if (span_s := time_s - self._window_s) < _WINDOW_S:
            return
        self._pose = complex(*map(median, zip(*self._poses, strict=True)))
        twist_mps, self._downhill_mps2 = abs(self._twist_sum) / self._samples, GRAVITY_MPS2 * math.sin(pitch)
        self._window_s, self._twist_sum, self._samples = time_s, 0.0, 0
        if span_s == math.inf:
            self._anchor, self._speed_mps, self._twist_mps, self._moved_s = self._pose, twist_mps, twist_mps, time_s
            return
        lead = self._pose - self._anchor
        gone_m, changed_mps = max(abs(lead) - _PLAY_M, 0.0), max(abs(twist_mps - self._twist_mps) - _PLAY_MPS, 0.0)
        self._anchor += gone_m * lead / max(abs(lead), _PLAY_M)
        self._twist_mps += math.copysign(changed_mps, twist_mps - self._twist_mps)
        pose_mps, pull = gone_m / span_s, min((gone_m + changed_mps) / _CONVINCING_M, _MOST_PULL)
        error_mps = twist_mps - self._speed_mps
        if pose_mps < _PLAY_M / _WINDOW_S:  # too slow for the pose to measure
            error_mps = min(error_mps, 0.0)
        elif abs(twist_mps - pose_mps) > 0.25 * pose_mps:
            error_mps = min(max(pose_mps - self._speed_mps, -_UNCONFIRMED_MPS), _UNCONFIRMED_MPS) / _MOST_PULL
        self._speed_mps = max(self._speed_mps + pull * error_mps, 0.0)
        self._unseen_m = max(self._unseen_m - _REPAID * gone_m, 0.0)
        if gone_m + changed_mps > _CONVINCING_M / 5:
            self._moved_s, self._paused_s = time_s, 0.0
        if gone_m and not self._unseen_m:
            self._renew_budget()

    def advance(self, received: Command, direction: float, tick_s: float) -> None:
        """By what the car was sent in the last tick. Some cars obey its speed, and not its acceleration."""
        self._pull_mps2 = pull_mps2 = received.acceleration + direction * self._downhill_mps2
        if self._obeys_speed:  # whose own loop makes up for a slope
            self._pull_mps2 = pull_mps2 = (abs(received.speed) - self._speed_mps) / max(_WINDOW_S, tick_s)
        self._speed_mps, self._field_mps = max(self._speed_mps + pull_mps2 * tick_s, 0.0), abs(received.speed)
        self._unseen_m += tick_s * max(self._speed_mps, (self._field_mps - START_REQUEST_MPS) * (pull_mps2 > 0))

    def bound(self, state: State, tracking: Tracking, direction: float, asked_mps2: float, clock: Clock) -> Bound:
        """`asked_mps2` is what the control law is about to send."""
        bound = _FREE
        if state is State.STOPPING:
            bound = self._stop(clock.tick_s)
        elif state is State.DRIVING:
            bound = self._unseen(direction, clock.now_s, clock.tick_s) or self._too_fast(tracking)
        self._stopping_s *= state is State.STOPPING
        self.event = Event.NO_MOTION_SEEN if self._spent else bound.event
        if self.event is Event.TOO_FAST and asked_mps2 <= bound.acceleration_mps2:
            self.event = None
        return bound

    def _stop(self, tick_s: float) -> Bound:
        """The speed field falls whatever the car does. A stop that is behind its time gets the whole brakes."""
        braking_mps2 = self._parameters.supervisor.stop_deceleration_mps2
        if not self._stopping_s:
            self._stop_from_mps, self._falling_mps = self._speed_mps, self._field_mps
        self._stopping_s += tick_s
        self._falling_mps = max(min(self._falling_mps, self._field_mps) - braking_mps2 * tick_s, 0.0)
        due_mps = self._stop_from_mps - _SLOWEST_STOP * braking_mps2 * max(self._stopping_s - _STOP_BEGINS_S, 0.0)
        late = self._stopping_s > _STOP_BEGINS_S and self._speed_mps > max(due_mps, 0.0) + _UNCONFIRMED_MPS / 2
        most_mps2 = -braking_mps2 * self._spent  # the filter may take a car that it cannot see for one on a hill
        return Bound(self._longitudinal.allowed_mps2(self._speed_mps)[0] if late else most_mps2, self._falling_mps)

    def _unseen(self, direction: float, now_s: float, tick_s: float) -> Bound | None:
        """A car that is held and odometry that is frozen look alike. So it tries a few times, and brakes between."""
        supervisor, speed_mps = self._parameters.supervisor, self._speed_mps
        braking_mps2 = supervisor.stop_deceleration_mps2
        blind = now_s - self._moved_s > supervisor.odometry_timeout_s + 2 * _WINDOW_S
        stopping_m = self._stopping_m(braking_mps2) if self._moved_s < self._window_s or blind else 0.0
        self._spent |= self._unseen_m + (stopping_m if blind else -speed_mps) > self._size * _UNSEEN_M
        if self._spent:
            return Bound(-braking_mps2, 0.0, Event.NO_MOTION_SEEN)
        tried = self._moved_s < self._window_s and self._unseen_m + stopping_m > self._tries_until_m
        if tried and not self._paused_s:
            self._tries += 1
            self._hard = self._tries == 2
            self._paused_s = _SHORT_PAUSE_S if self._hard else _PAUSE_S if self._tries == 1 else _LAST_PAUSE_S
        if not self._paused_s:
            return Bound(event=Event.TRYING_HARDER) if self._hard else None
        self._paused_s = max(self._paused_s - tick_s * (speed_mps <= START_REQUEST_MPS), 0.0)
        self._tries_until_m = self._unseen_m + self._size * (_HARD_TRY_M if self._hard else _NEXT_TRY_M)
        holding_mps2 = _PAUSE_MPS2 + max(direction * self._downhill_mps2, 0.0)
        return Bound(
            -max(holding_mps2, braking_mps2 * bool(speed_mps)), START_REQUEST_MPS * (not self._obeys_speed), Event.HELD
        )

    def _stopping_m(self, braking_mps2: float) -> float:
        """If the command began to fall now, as fast as the limit on jerk allows."""
        jerk_mps3, pull_mps2 = -self._parameters.limits.jerk_min_mps3, max(self._pull_mps2, -braking_mps2)
        peak_mps = self._speed_mps + max(pull_mps2, 0.0) ** 2 / (2 * jerk_mps3)
        ramp_s = max(pull_mps2, 0.0) / jerk_mps3 + (braking_mps2 + min(pull_mps2, 0.0)) / (2 * jerk_mps3)
        return peak_mps * ramp_s + peak_mps**2 / (2 * braking_mps2)

    def _too_fast(self, tracking: Tracking) -> Bound:
        """For anywhere on the trajectory, or for its next stop. The brakes leave to a bend what its shape needs."""
        leg, speed_mps = tracking.leg, self._speed_mps
        most_mps2 = (leg.profile.top_mps + math.sqrt(self._size) * _OVER_THE_TOP_MPS - speed_mps) / _EASES_S
        s_m = tracking.ahead.s_m
        soon_mps = speed_mps + _EASES_S * max(self._pull_mps2, 0.0)
        fast = soon_mps > (1 + _OVER_THE_PROFILE) * abs(tracking.wanted_mps) + _OVER_THE_PROFILE_MPS
        if fast or tracking.to_stop_m < 0 or self._unseen_m > 1 + speed_mps:
            unseen_m = max(self._unseen_m - 2 * _WINDOW_S * speed_mps, 0.0)
            s_m = leg.path.project(self._pose.real, self._pose.imag, s_m).s_m + unseen_m
            room_m = tracking.ahead.s_m + tracking.to_stop_m + self._size * _PAST_THE_STOP_M - s_m
            if soon_mps**2 > 2 * room_m * _SLOWEST_STOP * self._parameters.supervisor.stop_deceleration_mps2:
                most_mps2 = -math.inf
        if most_mps2 > self._strongest_mps2:
            return _FREE
        braking_mps2 = self._longitudinal.braking_left_mps2(speed_mps, speed_mps**2 * abs(leg.path.curvature(s_m)))
        if most_mps2 > -math.inf:
            braking_mps2 = min(braking_mps2, self._parameters.supervisor.stop_deceleration_mps2)
        return Bound(max(most_mps2, -braking_mps2), event=Event.TOO_FAST)
