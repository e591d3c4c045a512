"""What the reference wants of the car's speed in one tick, whether it is followed by place or in time."""

import math

import numpy as np

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.speed.profile import SpeedCeiling
from snmpc_controller.controller.reference.speed.stops import STANDING_MPS
from snmpc_controller.controller.solver.compiled import Schedule

SPEED_LEADS_S = 0.45  # the middle of the 0.2 to 0.8 s in which cars that obey a speed reach it
_SETS_OFF_WHEELBASES = 0.2  # a profile that starts from rest has a speed this far on
_SETTING_OFF_MPS = 1.0  # from here the lead in time reaches as far for a road car
# A slower speed may be reached this much after its place before that is an emergency.
_LATE_S = 0.3  # ordinary tracking
_LATE_M = 0.5  # likewise, for a full-size car
_SLIGHT_BRAKING_MPS2 = 1.0  # a speed that needs less is far from any emergency
_KEEPS_THE_PROFILE = 1.02  # times its speed; that needs 4 % more braking, and the profile leaves 15 % spare
_CAPPING_ROUNDS = 2  # the second corrects the places for the lower speeds


class Progress(Record):
    """The car along its leg. `ahead` is when a new command takes effect."""

    here_m: float
    speed_mps: float
    ahead_m: float
    ahead_mps: float
    ahead_s: float  # from now
    drive_lag_s: float

    @property
    def braking_from_m(self) -> float:
        """Where a new command to brake has taken hold."""
        return self.ahead_m + self.drive_lag_s * max(self.ahead_mps, 0.0)


class Wanted(Record):
    """Speeds are in the direction of travel. Distances are from where a new command takes effect."""

    speed_mps: float  # now
    soon_mps: float  # the most that a car which obeys the speed should be told
    to_stop_m: float
    restart_m: float  # the shortest way to that stop that is worth setting off for
    braking_mps2: float  # the deceleration that the reference's own speeds need; 0 while the profile is kept
    schedule: Schedule  # for the solver
    time_s: float  # on that schedule, when a new command takes effect
    stop_time_s: float  # likewise, of the stop
    leaves_in_s: float = math.inf  # from now until the plan leaves that stop
    behind_m: float = 0.0  # of the place that is due


def by_place(leg: Leg, car: Progress, stop_m: float, restart_m: float, size: float) -> Wanted:
    """The speed profile from the car's place on. `stop_m` is the place of its next stop."""
    profile = leg.profile
    time_s, ahead_mps = profile.at(car.ahead_m)
    too_fast = car.ahead_mps > _KEEPS_THE_PROFILE * ahead_mps
    return Wanted(
        speed_mps=profile.speed_at(car.here_m),
        soon_mps=_soon_mps(leg, car, stop_m),
        to_stop_m=stop_m - car.ahead_m,
        restart_m=restart_m,
        braking_mps2=_needed_mps2(leg, car, stop_m, size) if too_fast else 0.0,
        schedule=profile.schedule,
        time_s=time_s,
        stop_time_s=profile.at(stop_m).time_s,
    )


def under_a_ceiling(wanted: Wanted, ceiling: SpeedCeiling, car: Progress, horizon_s: np.ndarray) -> Wanted:
    """`horizon_s` are the times of the solver's nodes."""
    speeds_mps = capped_mps(wanted.schedule.at(wanted.time_s + horizon_s), ceiling, car.ahead_m, horizon_s.item(1))
    return wanted._replace(
        speed_mps=min(wanted.speed_mps, float(np.interp(car.here_m, *ceiling))),
        soon_mps=min(wanted.soon_mps, float(np.interp(car.here_m + SPEED_LEADS_S * car.speed_mps, *ceiling))),
        schedule=Schedule(horizon_s, speeds_mps),
        time_s=0.0,
        stop_time_s=wanted.stop_time_s - wanted.time_s,
    )


def capped_mps(speeds_mps: np.ndarray, ceiling: SpeedCeiling, from_m: float, step_s: float) -> np.ndarray:
    """The ceiling holds by place, and the places follow from the speeds."""
    capped = speeds_mps
    for _ in range(_CAPPING_ROUNDS):
        places_m = from_m + step_s * (np.cumsum(capped) - capped)
        capped = np.minimum(speeds_mps, np.interp(places_m, *ceiling))
    return capped


def braking_to_stop_mps2(car: Progress, stop_m: float, size: float) -> float:
    """v² / 2d, which stays finite at the stop and beyond it."""
    room_m = max(stop_m - car.braking_from_m, 0.0) + size * _LATE_M
    return max(car.ahead_mps, 0.0) ** 2 / (2 * room_m)


def _soon_mps(leg: Leg, car: Progress, stop_m: float) -> float:
    soon_m = car.here_m + SPEED_LEADS_S * max(car.speed_mps, 0.0)
    soon_mps = leg.profile.speed_at(soon_m) if soon_m < stop_m else 0.0
    set_off_m = _SETS_OFF_WHEELBASES * leg.path.wheelbase_m
    if car.speed_mps < _SETTING_OFF_MPS:
        half_way_m = (stop_m - car.here_m) / 2
        soon_mps = max(soon_mps, leg.profile.speed_at(car.here_m + min(set_off_m, half_way_m)))
    return soon_mps


def _needed_mps2(leg: Leg, car: Progress, stop_m: float, size: float) -> float:
    """The steady braking that meets every given speed ahead: the largest (v₀² − v²) / 2d.

    Bends, the end of the path and lowered limits do not count: for those the controller plans by itself. Nor does
    speed that the car has above the given one, as after a driver hands over, unless a stop is ahead.
    """
    path = leg.path
    given_mps = leg.shape.speeds_mps
    lap_start_m = path.lap_start_m(car.ahead_m)
    first = min(int(path.grid_s.searchsorted(car.ahead_m - lap_start_m)), len(given_mps) - 1)
    from_mps = min(car.ahead_mps, max(given_mps.item(first), given_mps.item(max(first - 1, 0))))
    reach_m = from_mps**2 / (2 * _SLIGHT_BRAKING_MPS2)
    ahead = slice(first, int(path.grid_s.searchsorted(car.ahead_m - lap_start_m + reach_m)) + 1)
    rooms_m = np.maximum(path.grid_s[ahead] + lap_start_m - car.braking_from_m, 0.0)
    rooms_m += _LATE_S * given_mps[ahead] + size * _LATE_M
    needed_mps2 = float(((from_mps**2 - given_mps[ahead] ** 2) / (2 * rooms_m)).max())
    if _is_given_stop(leg, stop_m):
        needed_mps2 = max(needed_mps2, braking_to_stop_mps2(car, stop_m, size))
    return max(needed_mps2, 0.0)


def _is_given_stop(leg: Leg, stop_m: float) -> bool:
    if stop_m == math.inf:
        return False
    return bool(np.interp(leg.path.on_the_lap(stop_m), leg.path.grid_s, leg.shape.speeds_mps) < STANDING_MPS)
