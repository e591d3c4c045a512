"""Forward or reverse."""

import math

from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.estimate import Motion
from snmpc_controller.controller.vehicle.longitudinal import AT_REST_MPS

_MOVING_MPS = 0.3  # above any localiser's noise at rest
_SPEED_SIGMAS = 3  # and more, for a filter that has only just started


class Gear:
    """The direction in which a positive acceleration drives the car."""

    def __init__(self) -> None:
        self.direction = 1.0

    def select(self, state: State, motion: Motion, wanted: float) -> None:
        """Ours changes only at rest. When we take over, it is the one that the car moves in."""
        v_lon = motion.current.v_lon
        if state in (State.WAITING, State.FOLLOWING):
            moving = abs(v_lon) > _MOVING_MPS + _SPEED_SIGMAS * motion.speed_sigma_mps
            self.direction = math.copysign(1.0, v_lon) if moving else wanted
        elif max(self.direction * v_lon, self.direction * motion.ahead.v_lon) < AT_REST_MPS:
            self.direction = wanted
