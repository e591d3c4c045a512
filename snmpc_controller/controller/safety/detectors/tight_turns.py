"""Look along the path for a turn that is tighter than the steering lock allows."""

import math
from collections.abc import Iterator

import numpy as np

from snmpc_controller.controller.reference.arrays import runs_of
from snmpc_controller.controller.safety.detectors.conditions import STRAYING
from snmpc_controller.controller.safety.events import Alert, Event, Scene

_AHEAD_S = 8.0  # enough to stop gently from the speeds of a town
_AHEAD_WHEELBASES = 10.0  # at least; more than a whole turn at full lock
_PLACES = 100  # that are looked at; a few for each wheelbase at those speeds
_TIGHTER = 1.03  # a planner that uses the whole lock is not too tight
_RUNS_WIDE = 1.5  # over the least error that any steering could reach, by swinging out first


class TightTurns:
    """It has no memory."""

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        tracking = scene.tracking
        path = tracking.leg.path
        wheelbase_m = scene.parameters.vehicle.wheelbase_m
        stated = scene.parameters.limits
        left_radius_m = wheelbase_m / math.tan(min(stated.steering_angle_rad, scene.limits.steering_lock_rad))
        right_radius_m = max(wheelbase_m / math.tan(stated.right_lock_rad), left_radius_m)
        if path.tightest * right_radius_m <= _TIGHTER:
            return
        left_m = path.length_m if path.closed else path.length_m - tracking.here.s_m
        reach_m = min(max(_AHEAD_S * abs(scene.speed_mps), _AHEAD_WHEELBASES * wheelbase_m), left_m)
        ahead_m, step_m = np.linspace(0.0, reach_m, _PLACES, retstep=True)
        leftwards = tracking.leg.direction * path.curvatures(tracking.here.s_m + ahead_m)
        curvatures = np.abs(leftwards)
        least_radii_m = np.where(leftwards > 0, left_radius_m, right_radius_m)
        for turn in runs_of(curvatures * least_radii_m > _TIGHTER):
            least_radius_m = least_radii_m.item(turn.start)
            turn_rad = min(step_m * curvatures[turn].sum(), math.tau)
            radius_m = 1 / curvatures[turn].mean()
            # Two arcs with the same tangents at their ends are (R − r)(1 − cos(turn / 2)) apart in the middle.
            wide_m = _RUNS_WIDE * (least_radius_m - radius_m) * (1 - math.cos(turn_rad / 2))
            is_in_the_turn = turn.start == 0
            if is_in_the_turn:
                wide_m += abs(tracking.lateral_error_m)
            words = (radius_m, least_radius_m)
            if wide_m > STRAYING * scene.lateral_limit_m:
                yield Alert(Event.TURN_IMPOSSIBLE, words, value=ahead_m.item(turn.start) - wheelbase_m / 2)
                return
            yield Alert(Event.TURN_TIGHT, words)
