"""The speeds along a path that the car can drive, when it gets where, and where it must stop."""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from ..parameters import Limits
from ..vehicle.limits import GRIP_BY_AXIS, PLANNED_BRAKING_GRIP, PLANNED_GRIP, PLANNED_STEERING_RATE, USABLE_GRIP
from .path import Path

_PLANNED_BRAKING = 0.85  # of the limit, to leave the rest for feedback
_LEAST_BRAKING_IN_A_BEND = 0.5  # of that: what a bend takes is judged at the speed before braking
_OVERSHOOT_M = 1.0  # a stop this close behind the car still counts
WAITING_MPS2, _HOLDS_M = 1.5, 20.0  # the braking for a stop of the policy, and how far on a lap it reaches
_START_M = 0.5  # zeros at the very start are a standing start for a car this close to their end


class Pace(NamedTuple):
    """The stated limits, and those of the `OperatingLimits` that shape a speed profile."""

    limits: Limits
    speed_mps: float = math.inf
    bend_mps2: float = math.inf
    grip_mps2: float = math.inf
    steering_rate_radps: float = math.inf
    stop_m: float = math.inf  # along the path
    share: float = 1.0  # of the stated limits that the profile may use

    def envelope(self) -> np.ndarray:
        """Rows of speed, drive, brake and lateral limits, for the solver."""
        table = np.array(self.limits.envelope)
        table[1:] = np.minimum(table[1:], np.array(GRIP_BY_AXIS)[:, None] * self.grip_mps2)
        return table


class SpeedProfile:
    """The reference's speeds, lowered to what the car can turn and brake."""

    def __init__(self, path: Path, given_mps: np.ndarray, pace: Pace, stop_at_end: bool) -> None:
        self._path, s_m, limits = path, path.grid_s, pace.limits
        squares = _squares_on_grid(path, np.minimum(np.abs(given_mps), min(limits.speed_mps, pace.speed_mps)))
        if stop_at_end:
            squares[-1] = 0.0
        if pace.stop_m < math.inf:
            before_m = (pace.stop_m - s_m + _HOLDS_M) % path.length_m - _HOLDS_M if path.closed else pace.stop_m - s_m
            squares = np.minimum(squares, 2 * WAITING_MPS2 * np.maximum(before_m, 0.0))
        self._stops, self._start_m = _zero_runs(s_m, squares, path.closed, min(path.wheelbase_m / 2, 1.0))

        envelope, bends = limits.envelope, np.abs(path.grid_curvatures) + 1e-9
        lateral_mps2 = np.interp(np.sqrt(squares), envelope.speed_mps, envelope.lateral_mps2)
        lateral_mps2 = np.minimum(lateral_mps2, USABLE_GRIP * pace.grip_mps2)
        squares = np.minimum(
            squares, np.minimum(pace.share * lateral_mps2, min(pace.bend_mps2, PLANNED_GRIP * pace.grip_mps2)) / bends
        )
        squares = np.minimum(squares, _steerable_mps(path, pace) ** 2)
        spare = np.sqrt(np.maximum(1 - (squares * bends / lateral_mps2) ** 2, _LEAST_BRAKING_IN_A_BEND**2))
        braking_mps2 = min(
            pace.share * _PLANNED_BRAKING * min(envelope.brake_mps2), PLANNED_BRAKING_GRIP * pace.grip_mps2
        )
        gains = 2 * braking_mps2 * spare[1:] * np.diff(s_m)
        self.speeds_mps = np.sqrt(_brakeable(squares, np.append(0, np.cumsum(gains)), path.closed))
        means_mps = np.maximum(self.speeds_mps[1:] + self.speeds_mps[:-1], 2e-3) / 2
        self.times_s = np.append(0, np.cumsum(np.diff(s_m) / means_mps))
        self._lap_s, self.top_mps = self.times_s.item(-1), float(self.speeds_mps.max())
        self._views = s_m.data, self.speeds_mps.data, self.times_s.data  # which give floats far sooner than numpy

    def at(self, s_m: float) -> tuple[float, float]:
        """The time and the speed at a place, with constant acceleration between grid points."""
        path = self._path
        if s_m == math.inf:
            return math.inf, 0.0
        laps, s_m = divmod(s_m, path.length_m) if path.closed else (0.0, s_m)
        s_m = min(max(s_m, self._start_m), path.length_m)
        places_m, speeds_mps, times_s = self._views
        i = bisect(places_m, s_m, 1, len(places_m) - 1) - 1
        start_m, before_mps, after_mps, start_s = places_m[i], speeds_mps[i], speeds_mps[i + 1], times_s[i]
        share = (s_m - start_m) / (places_m[i + 1] - start_m)
        speed_mps = math.sqrt(max(before_mps**2 + share * (after_mps**2 - before_mps**2), 0.0))
        since_s = 2 * (s_m - start_m) / max(before_mps + speed_mps, 2e-3)
        return laps * self._lap_s + start_s + since_s, speed_mps

    def ends_at(self, stop_m: float) -> bool:
        """Whether nothing but zero speeds follows that stop."""
        return not self.speeds_mps[self._path.grid_s > stop_m + 1e-6].any()

    def next_stop_m(self, s_m: float) -> float:
        """Where the next run of zero speeds begins: behind the car if it is inside one."""
        length_m = self._path.length_m
        lap_start_m = s_m // length_m * length_m if self._path.closed else 0.0
        starts, releases = self._stops
        ahead = np.flatnonzero(releases > s_m - lap_start_m)
        if len(ahead):
            return lap_start_m + float(starts[ahead[0]])
        return lap_start_m + length_m + float(starts[0]) if self._path.closed and len(starts) else math.inf


def _steerable_mps(path: Path, pace: Pace) -> np.ndarray:
    """The speeds at which the steering rate and the lateral jerk keep up with the changes of curvature."""
    twists, wheelbase_m = path.grid_twists + 1e-12, path.wheelbase_m
    twists /= PLANNED_STEERING_RATE
    rate_radps = min(pace.limits.steering_rate_radps, pace.steering_rate_radps)
    speeds_mps = rate_radps / (wheelbase_m * twists)
    return np.minimum(speeds_mps, np.cbrt(jerk / twists)) if (jerk := pace.limits.lateral_jerk_mps3) else speeds_mps


def _squares_on_grid(path: Path, speeds_mps: np.ndarray) -> np.ndarray:
    """Squared speed is linear in distance. Of a repeated point's speeds the lowest counts."""
    squares = (np.append(speeds_mps, speeds_mps[0]) if path.closed else speeds_mps) ** 2
    grid_s = path.grid_s
    nearest = np.searchsorted((grid_s[1:] + grid_s[:-1]) / 2, path.point_s)
    firsts = np.flatnonzero(np.diff(nearest, prepend=-1))
    return np.interp(grid_s, grid_s[nearest[firsts]], np.minimum.reduceat(squares, firsts))


def _zero_runs(
    s_m: np.ndarray, squares: np.ndarray, closed: bool, size: float
) -> tuple[tuple[np.ndarray, np.ndarray], float]:
    """Where each stop begins and where it no longer holds a car; and where a standing start sets off."""
    edges = np.diff((squares < 1e-6).astype(int), prepend=0, append=0)
    starts, ends = s_m[edges[:-1] == 1], s_m[edges[1:] == -1]
    releases = np.where(ends == s_m[-1], math.inf, ends + size * _OVERSHOOT_M)
    if not len(starts) or starts[0] > 0 or releases[0] == math.inf:
        return (starts, releases), 0.0
    releases[0] = ends[0] - size * _START_M if ends[0] > size * _START_M else -math.inf
    if closed:  # the start is no stop on later laps either
        wanted = (releases > -math.inf) & (starts < s_m[-1])
        starts, releases = starts[wanted], releases[wanted]
    return (starts, releases), float(ends[0])


def _brakeable(squares: np.ndarray, gained: np.ndarray, closed: bool) -> np.ndarray:
    """Lower each squared speed to what braking can bring down to all later ones."""
    reach = np.minimum.accumulate((squares + gained)[::-1])[::-1]
    if closed:
        reach = np.minimum(reach, reach[0] + gained[-1])
    return np.maximum(reach - gained, 0.0)
