"""A part of a reference that is driven in one gear, with the speeds that the car can drive on it."""

import math
from typing import Any

import numpy as np

from snmpc_controller.controller.reference.legs.shapes import Shape
from snmpc_controller.controller.reference.speed.pace import Pace
from snmpc_controller.controller.reference.speed.profile import SpeedProfile
from snmpc_controller.controller.solver.compiled import PathTable

# A late car may be this much faster at a place than its plan was there. The envelope allows 2, and the promise 3.
CATCH_UP_MPS = 1.25


class Leg:
    """A shape with its speed profile, ready for the solver."""

    def __init__(self, shape: Shape, direction: float, pace: Pace, open_ended: bool) -> None:
        """An open path ends in a stop, unless it is `open_ended`: a window that a planner moves on."""
        self.shape = shape
        self.path = path = shape.path
        self.direction = direction
        self.pace = pace
        self.open_ended = open_ended
        stop_at_end = not (path.closed or open_ended)
        if shape.timetable:  # which has the speeds and the waits, so that the profile is only their ceiling
            fastest_mps = shape.speeds_mps + pace.size * CATCH_UP_MPS
            stop_at_end = stop_at_end and not shape.timetable.ends_standing
            self.profile = SpeedProfile(path, fastest_mps, pace, stop_at_end, may_brake_hard=True)
        else:
            self.profile = SpeedProfile(path, shape.speeds_mps, pace, stop_at_end)
        self.table = PathTable(path.knots, path.segments, pace.solvers_limits(), path.length_m if path.closed else 0.0)

    def facing_rad(self, heading_rad: Any) -> Any:
        """The yaw of a car that drives along that heading of the path, and the other way round."""
        return heading_rad + math.pi if self.direction < 0 else heading_rad

    @property
    def end_m(self) -> float:
        """Where the car has driven all of it: at its last point, or where the zero speeds before that begin."""
        if self.shape.timetable:
            return self.shape.timetable.places_m.item(-1)
        moving = np.flatnonzero(self.shape.speeds_mps)
        last = min(moving[-1] + 1, len(self.path.grid_s) - 1) if len(moving) else 0
        return self.path.grid_s.item(last)

    def speed_mps(self, s_m: float) -> float:
        """That a car which is on time has at that place."""
        given_mps = np.interp(s_m, self.path.grid_s, self.shape.speeds_mps) if self.shape.timetable else np.inf
        return min(self.profile.speed_at(s_m), float(given_mps))

    def with_pace(self, pace: Pace, open_ended: bool) -> "Leg":
        return Leg(self.shape, self.direction, pace, open_ended)
