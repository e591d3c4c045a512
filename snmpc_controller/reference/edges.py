"""A lane's edges as they were given, and how far they lie from a stretch of the path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..types import MAX_COORDINATE_M

SIDES = ("left", "right")
_MOST_SAMPLES = 20_000  # of one edge around the car; more come only from points in no order
_BRIDGED, _SHORTEST_RUN, _CROSSES = 12, 12, 8  # in spacings of the stations, which are a quarter of the wheelbase


class Stations(NamedTuple):
    """Evenly spaced places on the path. Points and directions are complex numbers."""

    spacing_m: float
    points: np.ndarray
    directions: np.ndarray


def _polyline(side: str, given: ArrayLike | None, flaws: list[str]) -> np.ndarray | None:
    if given is None:
        return None
    try:
        points = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(1)
    if not points.size:
        return None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 2:
        flaws.append(f"the {side} edge is not a list of at least two points")
        return None
    points = np.ascontiguousarray(points[:, :2])
    if not (usable := (np.abs(points) < MAX_COORDINATE_M).all(axis=1)).all():
        flaws.append(f"the {side} edge has points that are not finite")
        points[~usable] = np.nan
    points.flags.writeable = False
    return points


class Edges:
    """Two polylines, of which either may be missing. A flaw costs the edge that has it, and never the path."""

    def __init__(self, left: ArrayLike | None, right: ArrayLike | None) -> None:
        self.flaws: list[str] = []
        self.left, self.right = _polyline("left", left, self.flaws), _polyline("right", right, self.flaws)
        self._thinned: dict[float, list[np.ndarray]] = {}

    def __bool__(self) -> bool:
        return self.left is not None or self.right is not None or bool(self.flaws)

    def offsets(self, stations: Stations, farthest_m: float) -> tuple[np.ndarray, list[str]]:
        """How far left of each station the two edges are, infinite where one is unknown; and what is wrong."""
        spacing_m, flaws = stations.spacing_m, list(self.flaws)
        if spacing_m not in self._thinned:
            self._thinned[spacing_m] = [_thinned(each, spacing_m / 2) for each in (self.left, self.right)]
        tree = cKDTree(stations.points.view(float).reshape(-1, 2), balanced_tree=False)
        runs = [_Runs(each, stations, tree, farthest_m) for each in self._thinned[spacing_m]]
        if runs[0].wholly_on(-1) and runs[1].wholly_on(1):
            runs.reverse()
            flaws.append("left and right are swapped")
        offsets = np.outer([np.inf, -np.inf], np.ones(len(stations.points)))
        for side, sign, each, given, row in zip(SIDES, (1, -1), runs, self._thinned[spacing_m], offsets, strict=True):
            if each.wholly_on(-sign):
                flaws.append(f"the {side} edge lies on the other side of the path")
            elif len(each.station):
                row[:] = sign * each.innermost(sign)
            elif len(given):
                flaws.append(f"the {side} edge is nowhere near the path")
        return offsets, flaws


def _thinned(points: np.ndarray | None, spacing_m: float) -> np.ndarray:
    """Without those that lie much closer than that to the one before. A gap stays one."""
    if points is None:
        return np.zeros(0, complex)
    line = points.view(complex)[:, 0]
    steps_m = np.abs(np.diff(line))
    gaps = np.isnan(steps_m)
    passed = np.cumsum(np.where(gaps, spacing_m, steps_m)) // (spacing_m / 2)
    return line[np.append(True, (np.diff(passed, prepend=0) > 0) | np.append(gaps[1:], True))]


def _sampled(line: np.ndarray, centre: complex, reach_m: float, spacing_m: float) -> np.ndarray:
    """Points along the part of each segment that is within reach, its ends among them."""
    starts, chords = line[:-1], np.diff(line)
    lengths_m = np.abs(chords) + 1e-12
    with np.errstate(invalid="ignore"):  # a gap is NaN, and so is never near
        local = (centre - starts) * chords.conj() / lengths_m
    first_m, last_m = np.maximum(local.real - reach_m, 0.0), np.minimum(local.real + reach_m, lengths_m)
    near = np.flatnonzero((np.abs(local.imag) < reach_m) & (first_m < last_m))
    counts = np.ceil((last_m - first_m)[near] / spacing_m).astype(int) + 1
    counts = counts[np.cumsum(counts) <= _MOST_SAMPLES]
    segment = np.repeat(near[: len(counts)], counts)
    share = (np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(counts - 1, counts)
    along_m = first_m[segment] + share * (last_m - first_m)[segment]
    samples = starts[segment] + chords[segment] * (along_m / lengths_m[segment])
    return samples[np.abs(np.diff(samples, prepend=np.inf)) > spacing_m / 100]  # neighbours share their ends


class _Runs:
    """An edge beside the stations, in unbroken pieces. On a circuit, some belong to another part of the track."""

    def __init__(self, line: np.ndarray, stations: Stations, tree: cKDTree, farthest_m: float) -> None:
        spacing_m, points, directions = stations
        self._spacing_m, self._count = spacing_m, len(points)
        samples = _sampled(line, points[len(points) // 2], spacing_m * len(points) / 2 + farthest_m, spacing_m)
        distance_m, nearest = tree.query(samples.view(float).reshape(-1, 2), distance_upper_bound=farthest_m)
        nearest = np.minimum(nearest, len(points) - 1)
        local = (samples - points[nearest]) * directions[nearest].conj()
        beside = (distance_m < farthest_m) & (np.abs(local.real) < 1.5 * spacing_m)
        self.station, self._left_m = nearest[beside], local.imag[beside]
        steps = np.abs(np.diff(self.station + 1j * self._left_m / spacing_m, prepend=np.inf))
        self._firsts = np.flatnonzero(steps > _BRIDGED)

    def _on(self, sign: int) -> np.ndarray:
        """For each run, whether it lies mostly on that side."""
        return np.add.reduceat(np.sign(sign * self._left_m), self._firsts) > 0

    def wholly_on(self, sign: int) -> bool:
        return bool(len(self.station)) and not self._on(-sign).any()

    def innermost(self, sign: int) -> np.ndarray:
        """By station, and positive on its own side."""
        station, out_m, firsts, kept = self.station, sign * self._left_m, self._firsts, self._on(sign)
        if len(firsts) > 1:
            long = np.maximum.reduceat(station, firsts) - np.minimum.reduceat(station, firsts) >= _SHORTEST_RUN
            # A piece that reaches over the path belongs to a part of the track that crosses it. A short one need not
            # reach far, so a box beside the path stays.
            over_m = np.where(long, _CROSSES * self._spacing_m, 0.0)
            ours = kept & (np.minimum.reduceat(out_m, firsts) > -over_m)
            taken = np.repeat(ours if ours.any() else kept, np.diff(firsts, append=len(station)))
            station, out_m = station[taken], out_m[taken]
        found_m = np.full(self._count, np.inf)
        np.minimum.at(found_m, station, out_m)
        known = np.flatnonzero(found_m < np.inf)
        if len(known) <= known[-1] - known[0]:
            missing = np.flatnonzero(found_m[known[0] : known[-1]] == np.inf) + known[0]
            missing = missing[np.diff(known)[known.searchsorted(missing) - 1] <= _BRIDGED]
            found_m[missing] = np.interp(missing, known, found_m[known])
        return found_m
