"""The path and speeds that the caller wants driven."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..types import MAX_COORDINATE_M
from .edges import Edges

MAX_POINTS = 200_000
MAX_CUSPS = 20
SAME_POINT_M = 1e-4
_STOP_MPS = 0.0101  # some planners write a stop as 0.01 m/s, and in single precision
_GAP_STEPS = 2.1
_ANY_SPEED_MPS = 100.0
_STANDING_M, _STANDING_MPS = 0.15, 0.2


def moving(speeds_mps: np.ndarray) -> np.ndarray:
    return np.abs(speeds_mps) > _STOP_MPS


@dataclass(frozen=True, eq=False, init=False)
class Reference:
    """Points in driving order, with a speed at each: negative to reverse, zero to stop.

    A `closed` reference is a lap. Raises ValueError, with the cause, if it cannot be driven.
    `left` and `right` are the lane's edges as seen along the points, each N×2 with points of its own.
    A flaw in those raises nothing: the controller uses what makes sense, and warns of the rest.
    """

    x: np.ndarray
    y: np.ndarray
    speed: np.ndarray
    closed: bool
    left: np.ndarray | None
    right: np.ndarray | None

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        speed: ArrayLike,
        closed: bool = False,
        left: ArrayLike | None = None,
        right: ArrayLike | None = None,
    ) -> None:
        edges = Edges(left, right)
        vars(self).update(_edges=edges, left=edges.left, right=edges.right)
        for name, values in (("x", x), ("y", y), ("speed", speed)):
            object.__setattr__(self, name, _column(name, values))
        object.__setattr__(self, "closed", bool(closed))
        if not len(self.x) == len(self.y) == len(self.speed):
            raise InputError(f"x, y and speed differ in length: {len(self.x)}, {len(self.y)} and {len(self.speed)}")
        if max(np.abs(self.x).max(), np.abs(self.y).max()) > MAX_COORDINATE_M:
            raise InputError(f"the reference has a coordinate beyond {MAX_COORDINATE_M:g} m")
        if self.is_point and moving(self.speed).all():
            raise InputError("the reference has only one point, and is not a stop")
        if (cusps := len(self.cusps())) > MAX_CUSPS:
            raise InputError(f"the reference changes direction {cusps} times, more than the limit of {MAX_CUSPS}")
        if self.closed and cusps:
            raise InputError("a closed reference cannot mix forward and reverse speeds")
        if self.closed and not self.is_point and np.count_nonzero(self.steps_m() > SAME_POINT_M) < 2:
            raise InputError("a closed reference needs at least three distinct points")

    @property
    def edges(self) -> Edges:
        edges: Edges = vars(self)["_edges"]
        return edges

    @property
    def is_point(self) -> bool:
        return bool(max(np.ptp(self.x), np.ptp(self.y)) <= SAME_POINT_M)

    def steps_m(self) -> np.ndarray:
        return np.hypot(np.diff(self.x), np.diff(self.y))

    def cusps(self) -> np.ndarray:
        """The index of the last point before each change of direction."""
        return _changes_of_sign(meant_speeds(self)) - 1 if self.speed.min() < 0 else np.zeros(0, int)

    def same_as(self, other: "Reference") -> bool:
        """Apart from the edges."""
        columns = ((self.x, other.x), (self.y, other.y), (self.speed, other.speed))
        same_kind = self.closed == other.closed and isinstance(self, Line) == isinstance(other, Line)
        return same_kind and all(np.array_equal(*pair) for pair in columns)


class Road(Reference):
    """A reference whose points have heights. They are only passed on, in the predicted trajectory."""

    z: np.ndarray

    def __init__(self, x: ArrayLike, y: ArrayLike, speed: ArrayLike, closed: bool, z: np.ndarray) -> None:
        super().__init__(x, y, speed, closed)
        object.__setattr__(self, "z", np.array(z, dtype=float))

    def same_as(self, other: Reference) -> bool:
        level = not isinstance(other, Road) or np.array_equal(self.z, other.z, equal_nan=True)
        return level and super().same_as(other)


class Line(Road):
    """A path that came with no speeds, so the limits give them. Its end is a stop, wherever the next one ends."""

    def __init__(self, x: ArrayLike, y: ArrayLike, gears: np.ndarray, closed: bool, z: np.ndarray) -> None:
        super().__init__(x, y, _ANY_SPEED_MPS * gears, closed, z)


def _changes_of_sign(speeds_mps: np.ndarray) -> np.ndarray:
    going = np.flatnonzero(speeds_mps)
    return going[1:][np.diff(np.sign(speeds_mps[going])) != 0]


def meant_speeds(reference: Reference) -> np.ndarray:
    """With zero for a speed that is as good as none, and where a logger's noise changes sign while the car stands."""
    speeds_mps = reference.speed * moving(reference.speed)
    if not speeds_mps.min() < 0 < speeds_mps.max():
        return speeds_mps
    firsts = np.append(0, _changes_of_sign(speeds_mps))
    lasts, points = np.append(firsts[1:], len(speeds_mps)) - 1, reference.x + 1j * reference.y
    gone_m = np.abs(points[lasts] - points[np.maximum(firsts - 1, 0)])
    standing = (gone_m < _STANDING_M) & (np.maximum.reduceat(np.abs(speeds_mps), firsts) < _STANDING_MPS)
    return speeds_mps * ~np.repeat(standing, lasts - firsts + 1)


def _column(name: str, values: ArrayLike) -> np.ndarray:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the reference's {name} is not a list of numbers") from error
    if column.ndim != 1:
        raise InputError(f"the reference's {name} must be one-dimensional, not of shape {column.shape}")
    check_size(len(column))
    if not (finite := np.isfinite(column)).all():
        raise InputError(f"the reference's {name} is not finite at point {np.argmin(finite)}")
    column.flags.writeable = False
    return column


def check_size(points: int) -> None:
    if not points:
        raise InputError("the reference is empty")
    if points > MAX_POINTS:
        raise InputError(f"the reference has {points} points, more than the limit of {MAX_POINTS}")


def looks_like_a_lap(x: np.ndarray, y: np.ndarray, speed: np.ndarray | None) -> bool:
    """Whether the last point leads on to the first, as far and as straight as its neighbours do."""
    if len(x) < 4 or (speed is not None and (not moving(speed[-1:]) or speed.min() < 0 < speed.max())):
        return False
    points = x + 1j * y
    steps = points[1:] - points[:-1]
    lengths_m = np.abs(steps)
    if abs(points[0] - points[-1]) > _GAP_STEPS * lengths_m.max() or len(steps := steps[lengths_m > SAME_POINT_M]) < 3:
        return False
    gap, usual_m = points[0] - points[-1], max(abs(steps[0]), abs(steps[-1]), np.median(np.abs(steps)))
    sharpest = np.abs(np.angle(steps[1:] / steps[:-1])).max()
    corners = [steps[0] / steps[-1]] if abs(gap) < 0.1 * usual_m else [gap / steps[-1], steps[0] / gap]
    return bool(abs(gap) <= _GAP_STEPS * usual_m and np.abs(np.angle(corners)).max() <= min(2 * sharpest + 0.1, 1.6))
