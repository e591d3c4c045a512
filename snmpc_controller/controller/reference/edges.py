"""A lane's edges as they were given."""

import numpy as np
from numpy.typing import ArrayLike

from snmpc_controller.controller.types import MAX_COORDINATE_M


class Edges:
    """Two polylines, of which either may be missing. A flaw costs the edge that has it, and never the path."""

    def __init__(self, left: ArrayLike | None, right: ArrayLike | None) -> None:
        self.flaws: list[str] = []
        self.left = self._polyline("left", left)
        self.right = self._polyline("right", right)

    def __bool__(self) -> bool:
        """Whether anything was given."""
        return self.left is not None or self.right is not None or bool(self.flaws)

    def _polyline(self, side: str, given: ArrayLike | None) -> np.ndarray | None:
        """Rows of x and y. A point that is not finite becomes a gap of NaN."""
        if given is None:
            return None
        malformed = f"the {side} edge is not a list of at least two points"
        try:
            points = np.array(given, dtype=float)
        except (TypeError, ValueError, OverflowError):
            self.flaws.append(malformed)
            return None
        if not points.size:
            return None
        if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 2:
            self.flaws.append(malformed)
            return None
        points = np.ascontiguousarray(points[:, :2])
        is_usable = (np.abs(points) < MAX_COORDINATE_M).all(axis=1)
        if not is_usable.all():
            self.flaws.append(f"the {side} edge has points that are not finite")
            points[~is_usable] = np.nan
        points.flags.writeable = False
        return points
