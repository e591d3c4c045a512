"""Try again when the car does not set off.

A car that is held and odometry that is frozen look alike. So the distance that the envelope lets us order unseen is
spent in several tries, with the brakes on between them.
"""

from typing import NamedTuple

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.vehicle.bound import Bound
from snmpc_controller.controller.vehicle.longitudinal import START_REQUEST_MPS

PAUSE = "pause between tries"
_PAUSE_MPS2 = 1.5  # as Autoware's gate holds a car


class _Try(NamedTuple):
    distance_m: float  # that it may order for a full-size car, its braking included
    then_pause_s: float
    is_hard: bool = False  # it doubts the pitch, which may hide a hill


# Tuned on cars that a gate holds for up to 15 s. A slow drive shows 0.25 m/s after the smallest distance.
# The hard try follows a gentle one closely, so that a gate seldom lets go between the two. The last one repeats.
_TRIES = (
    _Try(2.7, then_pause_s=3.3),
    _Try(0.8, then_pause_s=0.4),
    _Try(2.9, then_pause_s=5.0, is_hard=True),
    _Try(0.8, then_pause_s=5.0),
)


class Tries:
    """Counts the tries since the car was last seen to go as far as it was told."""

    def __init__(self, parameters: Parameters, envelope: Envelope) -> None:
        self._envelope = envelope
        self._size = parameters.vehicle.size
        self._obeys_speed = parameters.actuators.follow == "speed"
        self.reset()

    def reset(self) -> None:
        self._index = 0
        self._began_at_m = 0.0  # of the unseen distance
        self._pause_s = 0.0  # that is left

    @property
    def is_pausing(self) -> bool:
        return self._pause_s > 0

    @property
    def is_hard(self) -> bool:
        return _TRIES[self._index].is_hard and not self.is_pausing

    def update(self, tick_s: float) -> None:
        """On each tick on which the car is to drive."""
        envelope = self._envelope
        odometer = envelope.odometer
        if odometer.is_confirmed:
            self.reset()
        if odometer.sees_motion:
            self._pause_s = 0.0
        elif self.is_pausing:
            self._began_at_m = odometer.unseen_m
            if odometer.speed_mps <= START_REQUEST_MPS:
                self._pause_s -= tick_s
        else:
            current = _TRIES[self._index]
            ordered_m = odometer.unseen_m - self._began_at_m + envelope.stopping_distance_m(envelope.firm_mps2)
            if ordered_m > self._size * current.distance_m:
                self._pause_s = current.then_pause_s
                self._index = min(self._index + 1, len(_TRIES) - 1)

    def pause(self) -> Bound:
        """The request to start stays, so that a gate which waits for it can let go."""
        odometer = self._envelope.odometer
        braking_mps2 = _PAUSE_MPS2 + max(odometer.downhill_mps2, 0.0)
        if odometer.speed_mps:
            braking_mps2 = max(braking_mps2, self._envelope.firm_mps2)
        return Bound(-braking_mps2, PAUSE, speed_mps=0.0 if self._obeys_speed else START_REQUEST_MPS)
