"""The path and speeds that the caller wants driven."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.plan_times import Times, usable_times, waiting
from snmpc_controller.controller.reference.standstills import standstills
from snmpc_controller.controller.types import MAX_COORDINATE_M

MAX_POINTS = 200_000  # 20 km at a tenth of a metre; more would take a second to fit
MAX_CUSPS = 20  # no manoeuvre has more changes of gear
SAME_POINT_M = 1e-4  # below what any receiver resolves
_LATEST_TIME_S = 1e10  # beyond any stamp of ROS, and below any date in milliseconds
_STOP_MPS = 0.0101  # some planners write a stop as 0.01 m/s, and in single precision
_GAP_STEPS = 2.1  # a lap may lack one point where it closes
_FINITE_MPS = 1e9  # keeps squares finite, where a planner writes the largest float for "no limit"
_ANY_SPEED_MPS = 100.0  # the most that `limits.speed_mps` allows
# A run of speeds that is shorter and slower than this is the noise of a car that stands.
_STANDING_M = 0.15  # 3 σ of a receiver
_STANDING_MPS = 0.2  # likewise
# How the last point of a lap may lead on to the first. Chosen so that the published tracks are laps.
_REPEATED_SHARE = 0.1  # of the usual step: a smaller gap repeats the first point
_CORNER_FACTOR = 2  # over the sharpest turn elsewhere
_CORNER_SLACK_RAD = 0.1  # beyond that
_SHARPEST_CORNER_RAD = 1.6  # a right angle, with rounding


def moving(speeds_mps: np.ndarray) -> np.ndarray:
    return np.abs(speeds_mps) > _STOP_MPS


@dataclass(frozen=True, eq=False, init=False)
class Reference:
    """Points in driving order, with a speed at each: negative to reverse, zero to stop.

    A zero speed holds the car until the reference is replaced. But where several slow points gather at one place,
    as in the log of a car that stood, the car stops and then goes on.

    A `closed` reference is a lap. Raises ValueError, with the cause, if it cannot be driven.
    `left` and `right` are the lane's edges as seen along the points, each N×2 with points of its own.
    A flaw in those raises nothing: the controller uses what makes sense, and warns of the rest.

    With `time`, each point is due at that time on the caller's clock, and the car waits where the points do.
    `acceleration` is the rate of the signed speed at each point, and counts only with `time`.
    """

    x: np.ndarray
    y: np.ndarray
    speed: np.ndarray
    closed: bool
    left: np.ndarray | None
    right: np.ndarray | None
    time: np.ndarray | None
    acceleration: np.ndarray | None

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        speed: ArrayLike,
        closed: bool = False,
        left: ArrayLike | None = None,
        right: ArrayLike | None = None,
        time: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
    ) -> None:
        edges = Edges(left, right)
        vars(self).update(
            x=_column("x", x),
            y=_column("y", y),
            speed=_column("speed", speed),
            closed=bool(closed),
            left=edges.left,
            right=edges.right,
            time=None if time is None else _column("time", time),
            acceleration=None if acceleration is None else _column("acceleration", acceleration),
            _edges=edges,
        )
        self._check_columns()
        self._check_shape()
        if acceleration is not None and time is None:
            warnings.warn("the reference's acceleration has no effect without its time", stacklevel=2)

    def _check_columns(self) -> None:
        if not len(self.x) == len(self.y) == len(self.speed):
            raise InputError(f"x, y and speed differ in length: {len(self.x)}, {len(self.y)} and {len(self.speed)}")
        for name, column in (("time", self.time), ("acceleration", self.acceleration)):
            if column is not None and len(column) != len(self.x):
                raise InputError(f"the reference has {len(self.x)} points, but its {name} has {len(column)}")
        if max(np.abs(self.x).max(), np.abs(self.y).max()) > MAX_COORDINATE_M:
            raise InputError(f"the reference has a coordinate beyond {MAX_COORDINATE_M:g} m")
        if self.time is not None and np.abs(self.time).max() > _LATEST_TIME_S:
            raise InputError(f"the reference has a time beyond {_LATEST_TIME_S:g}: it must be in seconds")

    def _check_shape(self) -> None:
        if self.is_point and self.meant_speeds.all():
            raise InputError("the reference has only one point, and is not a stop")
        cusps = len(self.cusps())
        if cusps > MAX_CUSPS:
            raise InputError(f"the reference changes direction {cusps} times, more than the limit of {MAX_CUSPS}")
        if not self.closed:
            return
        if self.time is not None:
            raise InputError("a closed reference cannot have times, since each point is passed again and again")
        if cusps:
            raise InputError("a closed reference cannot mix forward and reverse speeds")
        if not self.is_point and np.count_nonzero(self.steps_m() > SAME_POINT_M) < 2:
            raise InputError("a closed reference needs at least three distinct points")

    @property
    def edges(self) -> Edges:
        edges: Edges = vars(self)["_edges"]
        return edges

    @cached_property
    def points(self) -> np.ndarray:
        """As complex numbers."""
        return self.x + 1j * self.y

    @cached_property
    def times(self) -> Times:
        return Times() if self.time is None else usable_times(self.time)

    @cached_property
    def standstills(self) -> list[slice]:
        """Where a recorded car stood. A plan in time says by its times where it waits."""
        return standstills(self.points, self.speed) if self.times.due_s is None else []

    @cached_property
    def meant_speeds(self) -> np.ndarray:
        """The speeds, with zero where they are only the noise of a logger or a planner that stands."""
        speeds_mps = np.where(moving(self.speed), self.speed.clip(-_FINITE_MPS, _FINITE_MPS), 0.0)
        if self.times.due_s is not None:
            speeds_mps[waiting(self.points, self.times.due_s, speeds_mps)] = 0.0
            starts_stops_and_cusps = np.flatnonzero(np.diff(np.sign(speeds_mps))) + 1
            return _without_twitches(speeds_mps, self.points, starts_stops_and_cusps)
        for standstill in self.standstills:
            speeds_mps[standstill] = 0.0
        if speeds_mps.min() < 0 < speeds_mps.max():
            return _without_twitches(speeds_mps, self.points, _changes_of_sign(speeds_mps))
        return speeds_mps

    @property
    def is_point(self) -> bool:
        return bool(max(np.ptp(self.x), np.ptp(self.y)) <= SAME_POINT_M)

    def steps_m(self) -> np.ndarray:
        return np.hypot(np.diff(self.x), np.diff(self.y))

    def cusps(self) -> np.ndarray:
        """The index of the last point before each change of direction."""
        return _changes_of_sign(self.meant_speeds) - 1 if self.speed.min() < 0 else np.zeros(0, int)

    def same_as(self, other: "Reference") -> bool:
        """Apart from the edges."""
        same_kind = self.closed == other.closed and isinstance(self, Line) == isinstance(other, Line)
        columns = ("x", "y", "speed", "time", "acceleration")
        return same_kind and all(_same(getattr(self, name), getattr(other, name)) for name in columns)


class Road(Reference):
    """A reference whose points have heights. They are only passed on, in the predicted trajectory."""

    z: np.ndarray

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        speed: ArrayLike,
        closed: bool,
        z: np.ndarray,
        time: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
    ) -> None:
        super().__init__(x, y, speed, closed, time=time, acceleration=acceleration)
        vars(self).update(z=np.array(z, dtype=float))

    def same_as(self, other: Reference) -> bool:
        same_heights = not isinstance(other, Road) or np.array_equal(self.z, other.z, equal_nan=True)
        return same_heights and super().same_as(other)


class Line(Road):
    """A path that came with no speeds, so the limits give them. Its end is a stop, wherever the next one ends."""

    def __init__(self, x: ArrayLike, y: ArrayLike, gears: np.ndarray, closed: bool, z: np.ndarray) -> None:
        super().__init__(x, y, _ANY_SPEED_MPS * gears, closed, z)


def _changes_of_sign(speeds_mps: np.ndarray) -> np.ndarray:
    """The index of each speed that is against the last one that was not zero."""
    going = np.flatnonzero(speeds_mps)
    return going[1:][np.diff(np.sign(speeds_mps[going])) != 0]


def _without_twitches(speeds_mps: np.ndarray, points: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Zero each run of speeds that gets nowhere. A run begins at the first point, and at each of `starts`."""
    firsts = np.append(0, starts)
    lasts = np.append(starts, len(speeds_mps)) - 1
    gone_m = np.abs(points[lasts] - points[np.maximum(firsts - 1, 0)])
    fastest_mps = np.maximum.reduceat(np.abs(speeds_mps), firsts)
    stands = (gone_m < _STANDING_M) & (fastest_mps < _STANDING_MPS)
    return np.where(np.repeat(stands, lasts - firsts + 1), 0.0, speeds_mps)


def _same(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)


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


def _ends_at_rest(points: np.ndarray, speeds_mps: np.ndarray) -> bool:
    return not moving(speeds_mps[-1:]) or any(each.stop == len(points) for each in standstills(points, speeds_mps))


def looks_like_a_lap(x: np.ndarray, y: np.ndarray, speed: np.ndarray | None) -> bool:
    """Whether the last point leads on to the first, as far and as straight as its neighbours do."""
    ends_at_rest = speed is not None and _ends_at_rest(x + 1j * y, speed)
    changes_gear = speed is not None and speed.min() < 0 < speed.max()
    if len(x) < 4 or ends_at_rest or changes_gear:
        return False
    points = x + 1j * y
    gap = points[0] - points[-1]
    steps = np.diff(points)
    steps = steps[np.abs(steps) > SAME_POINT_M]
    if len(steps) < 3 or abs(gap) > _GAP_STEPS * np.abs(steps).max():
        return False
    first = steps[0]
    last = steps[-1]
    usual_m = max(abs(first), abs(last), np.median(np.abs(steps)))
    repeats_the_first = abs(gap) < _REPEATED_SHARE * usual_m
    turns = [first / last] if repeats_the_first else [gap / last, first / gap]
    sharpest_rad = np.abs(np.angle(steps[1:] / steps[:-1])).max()
    allowed_rad = min(_CORNER_FACTOR * sharpest_rad + _CORNER_SLACK_RAD, _SHARPEST_CORNER_RAD)
    return bool(abs(gap) <= _GAP_STEPS * usual_m and np.abs(np.angle(turns)).max() <= allowed_rad)
