"""Cut a reference where its gear changes or its car stood, and fit a path to each part."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.arrays import run_starts
from snmpc_controller.controller.reference.path import ordering
from snmpc_controller.controller.reference.path.fit import fit
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.path.thinning import needed
from snmpc_controller.controller.reference.reference import SAME_POINT_M, Reference, Road
from snmpc_controller.controller.reference.speed.timetable import Timetable

# Points that lie closer together than this show their noise more than their direction.
LEAST_EXTENT_WHEELBASES = 0.15  # tuned on generated logs
_TIMED_SPACING_WHEELBASES = 0.25  # likewise, for the points that a plan in time crowds together as it slows
_CREEPING_MPS = 0.2  # several times the flutter of a learnt planner's speeds


class Shape(Record):
    """A part of a reference that is driven in one gear."""

    path: Path
    speeds_mps: np.ndarray  # as given, without their sign, at `path.grid_s`
    gear: float  # 1 or −1, and 0 where all speeds are zero
    heights_m: np.ndarray | None = None  # at `path.point_s`
    timetable: Timetable | None = None
    is_last: bool = True


class LeadIn(NamedTuple):
    """The stretch of the last path between a late car and the first point of its new plan."""

    points: np.ndarray  # complex
    speeds_mps: np.ndarray


@lru_cache(maxsize=2)
def shapes(reference: Reference, wheelbase_m: float, top_mps: float) -> list[Shape]:
    """Remembered, so that another thread can fit a long reference ahead of its use."""
    return led_in_shapes(reference, wheelbase_m, top_mps, lead_in=None)


def led_in_shapes(reference: Reference, wheelbase_m: float, top_mps: float, lead_in: LeadIn | None) -> list[Shape]:
    """Those of the parts that have a direction."""
    every_part = parts(reference)
    found = []
    for part in every_part:
        shape = _part_shape(reference, part, wheelbase_m, top_mps, lead_in if part == every_part[0] else None)
        if shape:
            found.append(shape._replace(is_last=part == every_part[-1]))
    return found


def parts(reference: Reference) -> list[slice]:
    """Two that follow each other share the point at which the gear changes, or have a standstill between them."""
    count = len(reference.x)
    standstills = [] if reference.closed else reference.standstills
    cusps = [cusp for cusp in reference.cusps().tolist() if not any(_touches(each, cusp) for each in standstills)]
    breaks = sorted([*standstills, *(slice(cusp, cusp + 1) for cusp in cusps)], key=lambda each: each.start)
    between = pairwise([slice(0, 1), *breaks, slice(count - 1, count)])
    found = [slice(before.stop - 1, after.start + 1) for before, after in between]
    return [part for part in found if part.stop - part.start > 1] or [slice(0, count)]


def _touches(standstill: slice, index: int) -> bool:
    return bool(standstill.start - 1 <= index <= standstill.stop)


def _part_shape(
    reference: Reference, part: slice, wheelbase_m: float, top_mps: float, lead_in: LeadIn | None
) -> Shape | None:
    """None for a part that shows no direction."""
    speeds_mps = _speeds_mps(reference, part)
    fastest_mps = float(np.abs(speeds_mps).max())
    is_timed = reference.times.due_s is not None
    if is_timed and not fastest_mps and not lead_in:
        return None
    least_m = LEAST_EXTENT_WHEELBASES * wheelbase_m if fastest_mps < _CREEPING_MPS else SAME_POINT_M
    if extent_m(reference.points[part]) <= least_m and not lead_in:
        return None
    if is_timed:
        return _timed_shape(reference, part, wheelbase_m, min(fastest_mps, top_mps), lead_in)
    order, x, y = fit(reference.x[part], reference.y[part], reference.closed, min(fastest_mps, top_mps), wheelbase_m)
    speeds_mps = speeds_mps[order] if reference.closed else _between_their_ends(speeds_mps, order)
    kept = needed(x, y, speeds_mps, wheelbase_m)
    path = Path(x[kept], y[kept], reference.closed, wheelbase_m)
    return Shape(
        path=path,
        speeds_mps=_on_grid(path, np.abs(speeds_mps[kept])),
        gear=gear_of(speeds_mps),
        heights_m=reference.z[part][order][kept] if isinstance(reference, Road) else None,
    )


def _between_their_ends(speeds_mps: np.ndarray, order: np.ndarray | slice) -> np.ndarray:
    """In that order, but for the first and the last. Noise must not move the zero of a start into the path."""
    if isinstance(order, slice):
        return speeds_mps
    inner = order[(order != 0) & (order != len(order) - 1)]
    return np.concatenate([speeds_mps[:1], speeds_mps[inner], speeds_mps[-1:]])


def laid_on(path: Path, reference: Reference, places_m: np.ndarray, part: slice = slice(0, None)) -> Shape:
    """A plan in time on a path, where its points have those places."""
    due_s = reference.times.due_s
    assert due_s is not None
    speeds_mps = _speeds_mps(reference, part)
    gear = gear_of(speeds_mps)
    accelerations_mps2 = None if reference.acceleration is None else gear * reference.acceleration[part]
    timetable = Timetable(due_s[part], places_m, np.abs(speeds_mps), accelerations_mps2)
    heights_m = np.interp(path.point_s, timetable.places_m, reference.z[part]) if isinstance(reference, Road) else None
    return Shape(
        path=path,
        speeds_mps=np.sqrt(np.interp(path.grid_s, timetable.places_m, timetable.speeds_mps**2)),
        gear=gear,
        heights_m=heights_m,
        timetable=timetable,
    )


def extent_m(points: np.ndarray) -> float:
    """How far they get from the first."""
    return float(np.abs(points - points[0]).max())


def gear_of(speeds_mps: np.ndarray) -> float:
    """The sign of the largest."""
    return float(np.sign(speeds_mps[np.argmax(np.abs(speeds_mps))]))


def _speeds_mps(reference: Reference, part: slice) -> np.ndarray:
    """A part that follows a change of gear starts from rest."""
    speeds_mps = reference.meant_speeds[part]
    follows_a_change = len(speeds_mps) > 1 and speeds_mps[0] * gear_of(speeds_mps[1:]) < 0
    return np.append(0.0, speeds_mps[1:]) if follows_a_change else speeds_mps


def _timed_shape(
    reference: Reference, part: slice, wheelbase_m: float, top_mps: float, lead_in: LeadIn | None
) -> Shape:
    lead_count = len(lead_in.points) if lead_in else 0
    points = np.append(lead_in.points, reference.points[part]) if lead_in else reference.points[part]
    kept = ordering.outline(points, wheelbase_m, _TIMED_SPACING_WHEELBASES)
    along_m = ordering.places_m(points, kept)
    _, x, y = fit(points[kept].real, points[kept].imag, False, top_mps, wheelbase_m)
    path = Path(x, y, False, wheelbase_m)
    places_m = np.interp(along_m, along_m[kept], path.point_s)
    shape = laid_on(path, reference, places_m[lead_count:], part)
    if lead_in:
        before = path.grid_s < places_m[lead_count]
        shape.speeds_mps[before] = np.interp(path.grid_s[before], places_m[:lead_count], lead_in.speeds_mps)
    return shape


def _on_grid(path: Path, speeds_mps: np.ndarray) -> np.ndarray:
    """The square of the speed is linear in the distance. Of a repeated point's speeds the lowest counts."""
    squares = (np.append(speeds_mps, speeds_mps[0]) if path.closed else speeds_mps) ** 2
    grid_s = path.grid_s
    nearest = np.searchsorted((grid_s[1:] + grid_s[:-1]) / 2, path.point_s)
    firsts = run_starts(nearest)
    return np.sqrt(np.interp(grid_s, grid_s[nearest[firsts]], np.minimum.reduceat(squares, firsts)))
