"""A reference, cut into parts that are each driven in one gear."""

from itertools import pairwise

import numpy as np

from ..solver.compiled import Tables
from .fit import fit
from .path import Path
from .profile import Pace, SpeedProfile
from .reference import SAME_POINT_M, Reference, Road, meant_speeds


class Leg:
    def __init__(
        self,
        path: Path,
        speeds_mps: np.ndarray,
        direction: float,
        pace: Pace,
        open_ended: bool,
        heights_m: np.ndarray | None = None,
    ) -> None:
        """An open path ends in a stop, unless it is `open_ended`: a window that a planner moves on."""
        self.path, self.speeds_mps, self.direction, self.open_ended = path, speeds_mps, direction, open_ended
        self.heights_m = heights_m  # of the path's given points
        self.profile = profile = SpeedProfile(path, speeds_mps, pace, stop_at_end=not (path.closed or open_ended))
        self.tables = Tables(
            (path.knots, path.segments),
            (profile.times_s, profile.speeds_mps),
            np.array(pace.limits.envelope),
            path.closed,
        )

    def with_pace(self, pace: Pace, open_ended: bool) -> "Leg":
        return Leg(self.path, self.speeds_mps, self.direction, pace, open_ended, self.heights_m)


def split(reference: Reference, wheelbase_m: float, pace: Pace, open_ended: bool, direction: float) -> list[Leg]:
    """Empty where no part has any length. `direction` stands in where all speeds are zero."""
    legs, end, meant_mps = [], len(reference.x) - 1, meant_speeds(reference)
    for first, last in pairwise([0, *reference.cusps(), end]):
        x, y, speeds_mps = (column[first : last + 1] for column in (reference.x, reference.y, meant_mps))
        if max(np.ptp(x), np.ptp(y)) > SAME_POINT_M:
            speeds_mps = np.append(speeds_mps[0] * (first == 0), speeds_mps[1:])
            fastest_mps = speeds_mps[np.argmax(np.abs(speeds_mps))].item()
            order, x, y = fit(x, y, reference.closed, min(abs(fastest_mps), pace.limits.speed_mps), wheelbase_m)
            heights_m = reference.z[first : last + 1][order] if isinstance(reference, Road) else None
            path, gear = Path(x, y, reference.closed, wheelbase_m), float(np.sign(fastest_mps)) or direction
            legs.append(Leg(path, speeds_mps[order], gear, pace, open_ended and last == end, heights_m))
    return legs
