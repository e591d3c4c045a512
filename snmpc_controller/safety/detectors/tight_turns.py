"""Look along the path for a turn that is tighter than the steering lock allows."""

import math
from collections.abc import Iterator

import numpy as np

from ..events import Alert, Event, Scene
from .conditions import STRAYING

_AHEAD_S, _AHEAD_WHEELBASES = 8.0, 10.0
_TIGHTER = 1.03  # a planner that uses the whole lock is not too tight
_RUNS_WIDE = 1.5  # over the least error that any steering could reach, by swinging out first


class TightTurns:
    """It has no memory."""

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        parameters, tracking = scene.parameters, scene.tracking
        path, here_m, wheelbase_m = tracking.leg.path, tracking.here.s_m, parameters.vehicle.wheelbase_m
        radius_m = wheelbase_m / math.tan(min(parameters.limits.steering_angle_rad, scene.limits.steering_lock_rad))
        if path.tightest * radius_m <= _TIGHTER:
            return
        reach_m = max(_AHEAD_S * abs(scene.speed_mps), _AHEAD_WHEELBASES * wheelbase_m)
        ahead_m, step_m = np.linspace(0.0, min(reach_m, path.length_m - here_m * (not path.closed)), 100, retstep=True)
        bends = np.abs(path.curvatures(here_m + ahead_m))
        edges = np.flatnonzero(np.diff(bends * radius_m > _TIGHTER, prepend=False, append=False)).tolist()
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            turn_rad, tight_m = step_m * bends[first:last].sum(), 1 / bends[first:last].mean()
            wide_m = _RUNS_WIDE * (radius_m - tight_m) * (1 - math.cos(min(turn_rad, math.tau) / 2))
            if (
                wide_m + (not first) * abs(tracking.lateral_error_m)
                > STRAYING * parameters.supervisor.max_lateral_error_m
            ):
                yield Alert(Event.TURN_IMPOSSIBLE, (tight_m, radius_m), ahead_m.item(first) - wheelbase_m / 2)
                return
            yield Alert(Event.TURN_TIGHT, (tight_m, radius_m))
