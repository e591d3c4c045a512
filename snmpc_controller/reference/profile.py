"""The speeds along a path that the car can drive, when it gets where, and where it must stop."""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from ..parameters import Limits
from ..solver.compiled import Schedule
from ..vehicle.limits import GRIP_BY_AXIS, PLANNED_BRAKING_GRIP, PLANNED_GRIP, PLANNED_STEERING_RATE, USABLE_GRIP
from .path import Path

WAITING_MPS2 = 1.5  # the braking for a stop that the fault policy asks for; as a planner's ordinary stop
_PLANNED_BRAKING = 0.85  # of the limit, to leave the rest for feedback; tuned on laps at the limit
_LEAST_BRAKING_IN_A_BEND = 0.5  # of that, since what a bend takes is judged at the speed before braking
_POLICY_STOP_HOLDS_M = 20.0  # on a lap, the speeds are zero for this far beyond it: more than any overshoot
_OVERSHOOT_M = 1.0  # a stop this close behind a full-size car still counts
_START_M = 0.5  # zeros at the very start are a standing start for a full-size car this close to their end
_SAME_SPEED_SHARE = 0.99
_SLOWEST_MPS = 1e-3  # keeps the times finite along a run of zero speeds


class Ceilings(NamedTuple):
    """Those of the `OperatingLimits` that shape a speed profile."""

    speed_mps: float = math.inf
    bend_mps2: float = math.inf
    grip_mps2: float = math.inf
    steering_rate_radps: float = math.inf
    # A gate's limit, as the bend that this car can take under it: κ v² (1 + understeer × v²) ≤ gate_mps2
    gate_mps2: float = math.inf
    understeer_s2pm2: float = 0.0


class Pace(NamedTuple):
    """All that a speed profile keeps to, apart from the reference's speeds."""

    limits: Limits
    size: float = 1.0  # the vehicle's
    ceilings: Ceilings = Ceilings()
    stop_m: float = math.inf  # along the path, where the fault policy asks for a stop
    share: float = 1.0  # of the stated limits that the profile may use

    def envelope(self) -> np.ndarray:
        """Rows of speed, drive, brake and lateral limits, for the solver."""
        table = np.array(self.limits.envelope)
        table[1:] = np.minimum(table[1:], np.array(GRIP_BY_AXIS)[:, None] * self.ceilings.grip_mps2)
        return table

    def braking_mps2(self, limit_mps2: float) -> float:
        """What a profile plans with, of brakes that have that limit."""
        return min(self.share * _PLANNED_BRAKING * limit_mps2, PLANNED_BRAKING_GRIP * self.ceilings.grip_mps2)


class Stops(NamedTuple):
    """The runs of zero speeds along a path."""

    begin_m: np.ndarray
    release_m: np.ndarray  # where each no longer holds a car
    set_off_m: float  # the end of the zeros of a standing start


class SpeedProfile:
    """The given speeds, lowered to what the car can turn and brake. Most arrays hold their squares."""

    def __init__(
        self, path: Path, given_mps: np.ndarray, pace: Pace, stop_at_end: bool, may_brake_hard: bool = False
    ) -> None:
        """`given_mps` are at `path.grid_s`. With `may_brake_hard`, they may fall as fast as the brakes allow."""
        self._path = path
        given = given_mps**2
        ceiling = _ceiling_squares(path, pace, stop_at_end)
        self._stops = _zero_runs(path, np.minimum(given, ceiling))
        lateral_mps2 = _lateral_limit_mps2(pace, np.sqrt(np.minimum(given, ceiling)))
        ceiling = np.minimum(ceiling, _cornering_squares(path, pace, lateral_mps2))
        squares = np.minimum(given, ceiling)

        lateral_share = squares * np.abs(path.grid_curvatures) / lateral_mps2
        braking_share = np.sqrt(np.maximum(1 - lateral_share**2, _LEAST_BRAKING_IN_A_BEND**2))
        everyday_mps2 = braking_share * pace.braking_mps2(min(pace.limits.envelope.brake_mps2))
        if may_brake_hard:
            hardest_mps2 = braking_share * pace.braking_mps2(pace.limits.hardest_braking_mps2)
            squares = np.minimum(_brakeable(path, ceiling, everyday_mps2), _brakeable(path, given, hardest_mps2))
        else:
            squares = _brakeable(path, squares, everyday_mps2)

        self.speeds_mps = np.sqrt(squares)
        self._ceiling_squares = ceiling
        means_mps = np.maximum((self.speeds_mps[1:] + self.speeds_mps[:-1]) / 2, _SLOWEST_MPS)
        times_s = np.append(0, np.cumsum(np.diff(path.grid_s) / means_mps))
        self._lap_s = times_s.item(-1)
        self.schedule = Schedule(times_s, self.speeds_mps, self._lap_s if path.closed else 0.0)
        self._views = path.grid_s.data, self.speeds_mps.data, times_s.data  # which give floats far sooner than numpy

    def at(self, s_m: float) -> tuple[float, float]:
        """The time and the speed at a place, with constant acceleration between grid points."""
        path = self._path
        if s_m == math.inf:
            return math.inf, 0.0
        laps, s_m = divmod(s_m, path.length_m) if path.closed else (0.0, s_m)
        s_m = min(max(s_m, self._stops.set_off_m), path.length_m)
        places_m, speeds_mps, times_s = self._views
        cell = bisect(places_m, s_m, 1, len(places_m) - 1) - 1
        into_m = s_m - places_m[cell]
        share = into_m / (places_m[cell + 1] - places_m[cell])
        entry_mps = speeds_mps[cell]
        speed_mps = math.sqrt(max(entry_mps**2 + share * (speeds_mps[cell + 1] ** 2 - entry_mps**2), 0.0))
        since_s = into_m / max((entry_mps + speed_mps) / 2, _SLOWEST_MPS)
        return laps * self._lap_s + times_s[cell] + since_s, speed_mps

    def speed_at(self, s_m: float) -> float:
        return self.at(s_m)[1]

    def fastest_mps(self, s_m: float) -> float:
        """What the limits allow at that place, whatever the given speed."""
        on_lap_m = s_m % self._path.length_m if self._path.closed else s_m
        return math.sqrt(np.interp(on_lap_m, self._path.grid_s, self._ceiling_squares))

    def next_stop_m(self, s_m: float) -> float:
        """Where the next run of zero speeds begins: behind the car if it is inside one."""
        path, stops = self._path, self._stops
        lap_start_m = s_m // path.length_m * path.length_m if path.closed else 0.0
        ahead = np.flatnonzero(stops.release_m > s_m - lap_start_m)
        if len(ahead):
            return lap_start_m + stops.begin_m.item(ahead[0])
        if path.closed and len(stops.begin_m):
            return lap_start_m + path.length_m + stops.begin_m.item(0)
        return math.inf


class SpeedCeiling(NamedTuple):
    places_m: np.ndarray
    speeds_mps: np.ndarray


def line_ceiling(
    path: Path, profile: SpeedProfile, pace: Pace, places_m: np.ndarray, more_curvatures: np.ndarray
) -> SpeedCeiling | None:
    """For a line beside the path that bends by that much more. None where the profile's speeds can be driven on it."""
    if not more_curvatures.any():
        return None
    on_lap_m = places_m % path.length_m if path.closed else places_m
    speeds_mps = np.interp(on_lap_m, path.grid_s, profile.speeds_mps)
    curvatures = np.abs(np.interp(on_lap_m, path.grid_s, path.grid_curvatures) + more_curvatures) + 1e-9
    squares = _planned_lateral_mps2(pace, _lateral_limit_mps2(pace, speeds_mps)) / curvatures
    twists = np.abs(np.gradient(more_curvatures, places_m.item(1) - places_m.item(0)))
    squares = np.minimum(squares, _steerable_mps(twists, path.wheelbase_m, pace) ** 2)
    if (squares > (_SAME_SPEED_SHARE * speeds_mps) ** 2).all():
        return None
    braking_mps2 = _LEAST_BRAKING_IN_A_BEND * pace.braking_mps2(min(pace.limits.envelope.brake_mps2))
    shed = 2 * braking_mps2 * places_m
    return SpeedCeiling(places_m, np.sqrt(np.minimum.accumulate((squares + shed)[::-1])[::-1] - shed))


def _planned_lateral_mps2(pace: Pace, lateral_mps2: np.ndarray) -> np.ndarray:
    return np.minimum(pace.share * lateral_mps2, min(pace.ceilings.bend_mps2, PLANNED_GRIP * pace.ceilings.grip_mps2))


def _ceiling_squares(path: Path, pace: Pace, stop_at_end: bool) -> np.ndarray:
    """The top speed, the end of the path, and the fault policy's stop."""
    squares = np.full(len(path.grid_s), min(pace.limits.speed_mps, pace.ceilings.speed_mps) ** 2)
    if stop_at_end:
        squares[-1] = 0.0
    if pace.stop_m == math.inf:
        return squares
    before_m = pace.stop_m - path.grid_s
    if path.closed:
        before_m = (before_m + _POLICY_STOP_HOLDS_M) % path.length_m - _POLICY_STOP_HOLDS_M
    return np.minimum(squares, 2 * WAITING_MPS2 * np.maximum(before_m, 0.0))


def _lateral_limit_mps2(pace: Pace, speeds_mps: np.ndarray) -> np.ndarray:
    stated = pace.limits.envelope
    stated_mps2 = np.interp(speeds_mps, stated.speed_mps, stated.lateral_mps2)
    return np.minimum(stated_mps2, USABLE_GRIP * pace.ceilings.grip_mps2)


def _cornering_squares(path: Path, pace: Pace, lateral_mps2: np.ndarray) -> np.ndarray:
    """What the lateral acceleration, the steering and a gate allow."""
    ceilings = pace.ceilings
    curvatures = np.abs(path.grid_curvatures) + 1e-9
    planned_mps2 = _planned_lateral_mps2(pace, lateral_mps2)
    squares = np.minimum(planned_mps2 / curvatures, _steerable_mps(path.grid_twists, path.wheelbase_m, pace) ** 2)
    if ceilings.gate_mps2 == math.inf:
        return squares
    # The positive root of u (1 + understeer × u) = gate / κ, for u = v².
    neutral = ceilings.gate_mps2 / curvatures
    return np.minimum(squares, 2 * neutral / (1 + np.sqrt(1 + 4 * ceilings.understeer_s2pm2 * neutral)))


def _steerable_mps(twists: np.ndarray, wheelbase_m: float, pace: Pace) -> np.ndarray:
    """The speeds at which the steering keeps up with the changes of curvature.

    steering rate = wheelbase × dκ/ds × v        lateral jerk = dκ/ds × v³
    """
    sharpness = (twists + 1e-12) / PLANNED_STEERING_RATE
    rate_radps = min(pace.limits.steering_rate_radps, pace.ceilings.steering_rate_radps)
    speeds_mps = rate_radps / (wheelbase_m * sharpness)
    if not pace.limits.lateral_jerk_mps3:
        return speeds_mps
    return np.minimum(speeds_mps, np.cbrt(pace.limits.lateral_jerk_mps3 / sharpness))


def _zero_runs(path: Path, squares: np.ndarray) -> Stops:
    s_m = path.grid_s
    size = min(path.wheelbase_m / 2, 1.0)
    edges = np.diff((squares < _SLOWEST_MPS**2).astype(int), prepend=0, append=0)
    begin_m = s_m[edges[:-1] == 1]
    end_m = s_m[edges[1:] == -1]
    release_m = np.where(end_m == s_m[-1], math.inf, end_m + size * _OVERSHOOT_M)
    standing_start = len(begin_m) > 0 and begin_m[0] == 0 and release_m[0] < math.inf
    if not standing_start:
        return Stops(begin_m, release_m, 0.0)
    set_off_m = end_m.item(0)
    release_m[0] = set_off_m - size * _START_M if set_off_m > size * _START_M else -math.inf
    if path.closed:  # the start is no stop on later laps either
        real = (release_m > -math.inf) & (begin_m < s_m[-1])
        return Stops(begin_m[real], release_m[real], set_off_m)
    return Stops(begin_m, release_m, set_off_m)


def _brakeable(path: Path, squares: np.ndarray, braking_mps2: np.ndarray) -> np.ndarray:
    """Lower each squared speed to what braking can bring down to all later ones."""
    shed = np.append(0, np.cumsum(2 * braking_mps2[1:] * np.diff(path.grid_s)))
    reach = np.minimum.accumulate((squares + shed)[::-1])[::-1]
    if path.closed:
        reach = np.minimum(reach, reach[0] + shed[-1])
    return np.maximum(reach - shed, 0.0)
