"""A reference, cut into parts that are each driven in one gear."""

from itertools import pairwise

import numpy as np

from ..parameters import Limits
from ..solver.compiled import Tables
from .path import Path
from .profile import SpeedProfile
from .reference import SAME_POINT_M, Reference


class Leg:
    def __init__(self, path: Path, speeds_mps: np.ndarray, direction: float, limits: Limits, open_ended: bool) -> None:
        """An open path ends in a stop, unless it is `open_ended`: a window that a planner moves on."""
        self.path, self.speeds_mps, self.direction, self.open_ended = path, speeds_mps, direction, open_ended
        self.profile = profile = SpeedProfile(path, speeds_mps, limits, stop_at_end=not (path.closed or open_ended))
        self.tables = Tables(
            (path.knots, path.segments), (profile.times_s, profile.speeds_mps), np.array(limits.envelope), path.closed
        )

    def with_limits(self, limits: Limits, open_ended: bool) -> "Leg":
        return Leg(self.path, self.speeds_mps, self.direction, limits, open_ended)


def split(reference: Reference, wheelbase_m: float, limits: Limits, open_ended: bool, direction: float) -> list[Leg]:
    """Empty where no part has any length. `direction` stands in where all speeds are zero."""
    legs = []
    for first, last in pairwise([0, *reference.cusps(), len(reference.x) - 1]):
        x, y, speeds_mps = (column[first : last + 1].copy() for column in (reference.x, reference.y, reference.speed))
        if max(np.ptp(x), np.ptp(y)) > SAME_POINT_M:
            speeds_mps[0] *= first == 0
            gear = float(np.sign(speeds_mps[np.argmax(np.abs(speeds_mps))])) or direction
            path = Path(x, y, reference.closed, wheelbase_m)
            legs.append(Leg(path, speeds_mps, gear, limits, open_ended and last == len(reference.x) - 1))
    return legs
