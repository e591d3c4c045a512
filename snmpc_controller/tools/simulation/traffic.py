"""A planner that plans in time along a track, and a car ahead of ours that stops and goes."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Measurement

# Ten times a second, a point for every 0.1 s, as learnt planners give them.
_STEP_S = 0.1
_POINTS = 60
# The intelligent driver model (Treiber, Hennecke and Helbing, 2000), with values for town traffic.
_HEADWAY_S = 1.5
_STANDING_GAP_WHEELBASES = 1.5  # between the bumpers
_COMFORTABLE_MPS2 = 2.0
_SHARE_OF_THE_BRAKES = 0.9  # a planner leaves the rest for feedback
_SLOWEST_START_MPS = 0.3  # a track's first speed may be zero


class _Spell(NamedTuple):
    """What the car ahead does for a while."""

    lasts_s: float
    share_of_the_speed: float  # that the track allows
    share_of_the_brakes: float  # that our car has


# It cruises, stops gently, sets off again, and stops hard. Then all that repeats.
_SPELLS = (_Spell(10, 0.7, 0.5), _Spell(12, 0.0, 0.4), _Spell(16, 0.7, 0.5), _Spell(9, 0.0, 0.85))
_SPELLS_END_S = np.cumsum([spell.lasts_s for spell in _SPELLS])


class _Mover(NamedTuple):
    """A car along the track."""

    place_m: float
    speed_mps: float
    acceleration_mps2: float = 0.0

    def after(self, acceleration_mps2: float, span_s: float = _STEP_S) -> "_Mover":
        """Braking ends at rest."""
        speed_mps = max(self.speed_mps + acceleration_mps2 * span_s, 0.0)
        place_m = self.place_m + span_s * (self.speed_mps + speed_mps) / 2
        return _Mover(place_m, speed_mps, (speed_mps - self.speed_mps) / span_s)


class TimedPlanner:
    """Each plan starts from the measured place and speed, and keeps the track's speeds and the gap to a car ahead."""

    def __init__(self, legs: list[Leg], parameters: Parameters, car_ahead: bool, start_mps: float) -> None:
        if len(legs) > 1 or legs[0].direction < 0:
            raise InputError("the simulator plans in time only for a track that is driven forwards")
        self._leg = legs[0]
        self._vehicle = parameters.vehicle
        self._hardest_mps2 = parameters.limits.hardest_braking_mps2
        self._drive_mps2 = min(_COMFORTABLE_MPS2, max(parameters.limits.everyday.drive_mps2))
        self._place_m = 0.0
        self._lead = _Mover(self._wanted_gap_m(start_mps, 0.0), start_mps) if car_ahead else None
        self._first_s = math.nan
        self._planned_s = -math.inf
        self._first_step = _Mover(0.0, start_mps)  # of the last plan

    @property
    def speed_mps(self) -> float:
        """That the last plan wants about now."""
        return self._first_step.speed_mps

    def gap_m(self, place_m: float) -> float:
        """From the front of a car at that place to the car ahead; NaN if there is none."""
        return self._lead.place_m - place_m if self._lead else math.nan

    def new_plan(self, measurement: Measurement) -> Reference | None:
        """None while the last one is fresh."""
        now_s = measurement.time
        if now_s - self._planned_s < _STEP_S - 1e-6:
            return None
        if math.isnan(self._first_s):
            self._first_s = now_s
        elif self._lead:
            self._lead = self._lead_after(self._lead, now_s - self._first_s, now_s - self._planned_s)
        self._planned_s = now_s
        # The simulator's odometry is at the point that the path refers to.
        point = complex(measurement.x, measurement.y)
        expected_m = self._place_m + _STEP_S * measurement.v_lon
        self._place_m = self._leg.path.project(point.real, point.imag, expected_m).s_m
        steps = self._steps(_Mover(self._place_m, max(measurement.v_lon, 0.0)))
        self._first_step = steps[1]
        places_m, speeds_mps, accelerations_mps2 = np.array(steps).T
        x, y = self._leg.path.points(places_m[:-1]).T
        time_s = now_s + _STEP_S * np.arange(_POINTS)
        return Reference(x, y, speeds_mps[:-1], time=time_s, acceleration=accelerations_mps2[1:])

    def _lead_after(self, lead: _Mover, since_start_s: float, span_s: float) -> _Mover:
        spell = _SPELLS[int(np.searchsorted(_SPELLS_END_S, since_start_s % _SPELLS_END_S[-1]))]
        if not self._leg.path.closed and lead.place_m > self._leg.end_m - self._wanted_gap_m(lead.speed_mps, 0.0):
            return lead.after(self._drive_mps2, span_s)  # it drives on, and leaves us the end of the track
        wanted_mps = spell.share_of_the_speed * self._track_mps(lead)
        braking_mps2 = spell.share_of_the_brakes * self._hardest_mps2
        return lead.after(min(max((wanted_mps - lead.speed_mps) / span_s, -braking_mps2), self._drive_mps2), span_s)

    def _steps(self, car: _Mover) -> list[_Mover]:
        """The car ahead is taken to keep its speed, or its braking."""
        steps = [car]
        lead = self._lead
        for _ in range(_POINTS):
            acceleration_mps2 = min((self._track_mps(car) - car.speed_mps) / _STEP_S, self._drive_mps2)
            acceleration_mps2 = max(acceleration_mps2, -_SHARE_OF_THE_BRAKES * self._hardest_mps2)
            if lead:
                acceleration_mps2 = min(acceleration_mps2, self._following_mps2(car, lead))
                lead = lead.after(min(lead.acceleration_mps2, 0.0))
            car = car.after(acceleration_mps2)
            steps.append(car)
        return steps

    def _track_mps(self, car: _Mover) -> float:
        """Where the car will be after a step."""
        step_m = _STEP_S * max(car.speed_mps, self._vehicle.size * _SLOWEST_START_MPS)
        return self._leg.speed_mps(car.place_m + step_m)

    def _following_mps2(self, car: _Mover, lead: _Mover) -> float:
        """a = a_max (1 − (wanted gap / gap)²)"""
        gap_m = max(lead.place_m - car.place_m, 1e-3)
        wanted_m = self._wanted_gap_m(car.speed_mps, car.speed_mps - lead.speed_mps)
        return max(self._drive_mps2 * (1 - (wanted_m / gap_m) ** 2), -_SHARE_OF_THE_BRAKES * self._hardest_mps2)

    def _wanted_gap_m(self, speed_mps: float, closing_mps: float) -> float:
        braking_m = speed_mps * closing_mps / (2 * math.sqrt(self._drive_mps2 * _COMFORTABLE_MPS2))
        moving_m = max(_HEADWAY_S * speed_mps + braking_m, 0.0)
        return _STANDING_GAP_WHEELBASES * self._vehicle.wheelbase_m + moving_m
