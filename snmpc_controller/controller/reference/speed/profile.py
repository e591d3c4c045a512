"""The speeds along a path that the car can drive, and when it gets where.

Under constant acceleration the square of the speed is linear in the distance, so most arrays hold squares.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.arrays import lowest_from_here_on, running_total
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.speed.pace import Pace
from snmpc_controller.controller.reference.speed.stops import STANDING_MPS, Stops
from snmpc_controller.controller.solver.compiled import Schedule

WAITING_MPS2 = 1.5  # the braking for a stop that the fault policy asks for; as a planner's ordinary stop
_LEAST_BRAKING_IN_A_BEND = 0.5  # of the planned braking, since what a bend takes is judged at the speed before braking
_POLICY_STOP_HOLDS_M = 20.0  # on a lap, the speeds are zero for this far beyond it: more than any overshoot
_SAME_SPEED_SHARE = 0.99  # a loss of less is within the error of tracking


class ProfilePoint(Record):
    time_s: float
    speed_mps: float


class SpeedProfile:
    """The given speeds, lowered to what the car can turn and brake."""

    def __init__(
        self, path: Path, given_mps: np.ndarray, pace: Pace, stop_at_end: bool, may_brake_hard: bool = False
    ) -> None:
        """`given_mps` are at `path.grid_s`. With `may_brake_hard`, they may fall as fast as the brakes allow."""
        self._path = path
        given = given_mps**2
        ceiling = _ceiling_squares(path, pace, stop_at_end)
        on_the_straight = np.minimum(given, ceiling)
        self.stops = Stops(path, on_the_straight)
        lateral_mps2 = pace.lateral_limit_mps2(np.sqrt(on_the_straight))
        ceiling = np.minimum(ceiling, _cornering_squares(path, pace, lateral_mps2))
        squares = np.minimum(given, ceiling)

        # The ellipse leaves √(1 − lateral share²) of the brakes.
        lateral_share = squares * np.abs(path.grid_curvatures) / lateral_mps2
        braking_share = np.sqrt(np.maximum(1 - lateral_share**2, _LEAST_BRAKING_IN_A_BEND**2))
        everyday_mps2 = braking_share * pace.braking_mps2(min(pace.limits.everyday.brake_mps2))
        if may_brake_hard:
            hardest_mps2 = braking_share * pace.braking_mps2(pace.limits.hardest_braking_mps2)
            squares = np.minimum(_brakeable(path, ceiling, everyday_mps2), _brakeable(path, given, hardest_mps2))
        else:
            squares = _brakeable(path, squares, everyday_mps2)

        self.speeds_mps = np.sqrt(squares)
        self._ceiling_squares = ceiling
        means_mps = np.maximum((self.speeds_mps[1:] + self.speeds_mps[:-1]) / 2, STANDING_MPS)
        times_s = running_total(np.diff(path.grid_s) / means_mps)
        self._lap_s = times_s.item(-1)
        self.schedule = Schedule(times_s, self.speeds_mps, self._lap_s if path.closed else 0.0)
        # Memory views give floats far sooner than numpy.
        self._places_view = path.grid_s.data
        self._speeds_view = self.speeds_mps.data
        self._times_view = times_s.data

    def at(self, s_m: float) -> ProfilePoint:
        """With constant acceleration between the points of the grid."""
        path = self._path
        if s_m == math.inf:
            return ProfilePoint(math.inf, 0.0)
        laps, s_m = divmod(s_m, path.length_m) if path.closed else (0.0, s_m)
        s_m = clamp(s_m, self.stops.set_off_m, path.length_m)
        places_m = self._places_view
        cell = bisect(places_m, s_m, 1, len(places_m) - 1) - 1
        into_m = s_m - places_m[cell]
        share = into_m / (places_m[cell + 1] - places_m[cell])
        entry_mps = self._speeds_view[cell]
        exit_mps = self._speeds_view[cell + 1]
        speed_mps = math.sqrt(max(entry_mps**2 + share * (exit_mps**2 - entry_mps**2), 0.0))
        since_s = into_m / max((entry_mps + speed_mps) / 2, STANDING_MPS)
        return ProfilePoint(laps * self._lap_s + self._times_view[cell] + since_s, speed_mps)

    def speed_at(self, s_m: float) -> float:
        return self.at(s_m).speed_mps

    def fastest_mps(self, s_m: float) -> float:
        """What the limits allow at that place, whatever the given speed."""
        return math.sqrt(np.interp(self._path.on_the_lap(s_m), self._path.grid_s, self._ceiling_squares))


class SpeedCeiling(NamedTuple):
    places_m: np.ndarray
    speeds_mps: np.ndarray


def line_ceiling(
    path: Path, profile: SpeedProfile, pace: Pace, places_m: np.ndarray, more_curvatures: np.ndarray
) -> SpeedCeiling | None:
    """For a line beside the path that bends by that much more. None where the profile's speeds can be driven on it."""
    if not more_curvatures.any():
        return None
    on_lap_m = path.on_the_lap(places_m)
    speeds_mps = np.interp(on_lap_m, path.grid_s, profile.speeds_mps)
    curvatures = np.abs(np.interp(on_lap_m, path.grid_s, path.grid_curvatures) + more_curvatures) + 1e-9
    squares = pace.planned_lateral_mps2(pace.lateral_limit_mps2(speeds_mps)) / curvatures
    twists = np.abs(np.gradient(more_curvatures, places_m.item(1) - places_m.item(0)))
    squares = np.minimum(squares, pace.steerable_mps(twists, path.wheelbase_m) ** 2)
    if (squares > (_SAME_SPEED_SHARE * speeds_mps) ** 2).all():
        return None
    braking_mps2 = _LEAST_BRAKING_IN_A_BEND * pace.braking_mps2(min(pace.limits.everyday.brake_mps2))
    shed = 2 * braking_mps2 * places_m
    return SpeedCeiling(places_m, np.sqrt(lowest_from_here_on(squares + shed) - shed))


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


def _cornering_squares(path: Path, pace: Pace, lateral_mps2: np.ndarray) -> np.ndarray:
    """What the lateral acceleration, the steering and a gate allow."""
    ceilings = pace.ceilings
    curvatures = np.abs(path.grid_curvatures) + 1e-9
    planned_mps2 = pace.planned_lateral_mps2(lateral_mps2)
    squares = np.minimum(planned_mps2 / curvatures, pace.steerable_mps(path.grid_twists, path.wheelbase_m) ** 2)
    if ceilings.gate_mps2 == math.inf:
        return squares
    # The positive root of u (1 + understeer × u) = gate / κ, for u = v².
    neutral = ceilings.gate_mps2 / curvatures
    return np.minimum(squares, 2 * neutral / (1 + np.sqrt(1 + 4 * ceilings.understeer_s2pm2 * neutral)))


def _brakeable(path: Path, squares: np.ndarray, braking_mps2: np.ndarray) -> np.ndarray:
    """Lower each squared speed to what braking can bring down to all later ones: v² ≤ v_later² + 2 b d."""
    shed = running_total(2 * braking_mps2[1:] * np.diff(path.grid_s))
    reach = lowest_from_here_on(squares + shed)
    if path.closed:
        reach = np.minimum(reach, reach[0] + shed[-1])
    return np.maximum(reach - shed, 0.0)
