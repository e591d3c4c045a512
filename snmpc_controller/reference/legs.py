"""A reference, cut into parts that are each driven in one gear."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..solver.compiled import Tables
from .fit import fit
from .path import Path
from .profile import Pace, SpeedProfile
from .reference import SAME_POINT_M, Reference, Road, meant_speeds
from .thinning import needed


class Leg:
    """A path with its speed profile, ready for the solver."""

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
            pace.envelope(),
            path.closed,
        )

    def with_pace(self, pace: Pace, open_ended: bool) -> "Leg":
        return Leg(self.path, self.speeds_mps, self.direction, pace, open_ended, self.heights_m)


class Shape(NamedTuple):
    path: Path
    speeds_mps: np.ndarray
    gear: float  # 0 where all speeds are zero
    heights_m: np.ndarray | None
    is_last: bool


@lru_cache(maxsize=2)
def shapes(reference: Reference, wheelbase_m: float, top_mps: float) -> list[Shape]:
    """Of the parts that have any length. This is the slow half of a leg, and needs nothing of the drive."""
    found, end, meant_mps = [], len(reference.x) - 1, meant_speeds(reference)
    for first, last in pairwise([0, *reference.cusps(), end]):
        x, y, speeds_mps = (column[first : last + 1] for column in (reference.x, reference.y, meant_mps))
        if max(np.ptp(x), np.ptp(y)) > SAME_POINT_M:
            speeds_mps = np.append(speeds_mps[0] * (first == 0), speeds_mps[1:])
            fastest_mps = speeds_mps[np.argmax(np.abs(speeds_mps))].item()
            order, x, y = fit(x, y, reference.closed, min(abs(fastest_mps), top_mps), wheelbase_m)
            kept = needed(x, y, speeds_mps := speeds_mps[order], wheelbase_m)
            heights_m = reference.z[first : last + 1][order][kept] if isinstance(reference, Road) else None
            path = Path(x[kept], y[kept], reference.closed, wheelbase_m)
            found.append(Shape(path, speeds_mps[kept], float(np.sign(fastest_mps)), heights_m, last == end))
    return found


def split(reference: Reference, wheelbase_m: float, pace: Pace, open_ended: bool, direction: float) -> list[Leg]:
    """`direction` stands in where all speeds are zero."""
    return [
        Leg(each.path, each.speeds_mps, each.gear or direction, pace, open_ended and each.is_last, each.heights_m)
        for each in shapes(reference, wheelbase_m, pace.limits.speed_mps)
    ]
