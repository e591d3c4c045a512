"""How far a lane's edges lie from each station, whichever parts of them belong to this stretch of the path."""

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from snmpc_controller.controller.reference.arrays import as_complex, as_rows
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.lane.stations import Sides, Stations

_LEFT = 1  # the sign of an offset to that side
_RIGHT = -1  # likewise
_MOST_SAMPLES = 20_000  # of one edge around the car; more come only from points in no order
# In spacings of the stations, which are a quarter of the wheelbase:
_THINNED = 0.25  # the least distance between the points of an edge that are kept
_SAME_SAMPLE = 0.01  # neighbouring segments share their ends
_BESIDE = 1.5  # along the path from the nearest station; a sample that is farther lies beyond the last
_BRIDGED = 12  # a gap in an edge of up to three wheelbases is no way out; tuned on traced walls
_SHORTEST_RUN = 12  # a shorter piece is an obstacle, and no other part of the track; tuned likewise
_CROSSES = 8  # a piece that reaches this far over the path crosses it; tuned likewise


def edge_offsets(edges: Edges, stations: Stations, farthest_m: float) -> tuple[Sides, list[str]]:
    """The sides, and what is wrong with the edges."""
    flaws = list(edges.flaws)
    lines = _thinned_edges(edges, stations.spacing_m)
    tree = cKDTree(as_rows(stations.points), balanced_tree=False)
    left, right = (_Runs(line, stations, tree, farthest_m) for line in lines)
    runs = [left, right]
    if left.wholly_on(_RIGHT) and right.wholly_on(_LEFT):
        runs.reverse()
        flaws.append("left and right are swapped")
    sides = Sides.open(len(stations.points))
    for name, sign, edge, line, offsets_m in zip(("left", "right"), (_LEFT, _RIGHT), runs, lines, sides, strict=True):
        if edge.wholly_on(-sign):
            flaws.append(f"the {name} edge lies on the other side of the path")
        elif edge.is_near:
            offsets_m[:] = sign * edge.innermost_m(sign)
        elif len(line):
            flaws.append(f"the {name} edge is nowhere near the path")
    return sides, flaws


@lru_cache(maxsize=2)
def _thinned_edges(edges: Edges, spacing_m: float) -> list[np.ndarray]:
    return [_thinned(each, _THINNED * spacing_m) for each in (edges.left, edges.right)]


def _thinned(rows: np.ndarray | None, spacing_m: float) -> np.ndarray:
    """One point in each stretch of that length. A gap stays one, with the points at both its ends."""
    if rows is None:
        return np.zeros(0, complex)
    line = as_complex(rows)
    steps_m = np.abs(np.diff(line))
    is_gap = np.isnan(steps_m)
    stretches = np.cumsum(np.where(is_gap, 2 * spacing_m, steps_m)) // spacing_m
    begins_a_stretch = np.diff(stretches, prepend=0) > 0
    ends_a_piece = np.append(is_gap[1:], True)
    return line[np.append(True, begins_a_stretch | ends_a_piece)]


def _sampled(line: np.ndarray, centre: complex, reach_m: float, spacing_m: float) -> np.ndarray:
    """Points along the part of each segment that is within reach of the centre, its ends among them."""
    starts = line[:-1]
    chords = np.diff(line)
    lengths_m = np.abs(chords) + 1e-12
    with np.errstate(invalid="ignore"):  # a gap is NaN, and so is never near
        local = (centre - starts) * chords.conj() / lengths_m
    first_m = np.maximum(local.real - reach_m, 0.0)
    spans_m = np.minimum(local.real + reach_m, lengths_m) - first_m
    near = np.flatnonzero((np.abs(local.imag) < reach_m) & (spans_m > 0))
    counts = np.ceil(spans_m[near] / spacing_m).astype(int) + 1
    counts = counts[np.cumsum(counts) <= _MOST_SAMPLES]

    # From here on there is an entry for each sample.
    segment = np.repeat(near[: len(counts)], counts)
    number = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)  # within its segment
    along_m = first_m[segment] + number / np.repeat(counts - 1, counts) * spans_m[segment]
    samples = starts[segment] + chords[segment] * (along_m / lengths_m[segment])
    return samples[np.abs(np.diff(samples, prepend=np.inf)) > _SAME_SAMPLE * spacing_m]


class _Runs:
    """An edge beside the stations, in unbroken pieces. On a circuit, some belong to another part of the track."""

    def __init__(self, line: np.ndarray, stations: Stations, tree: cKDTree, farthest_m: float) -> None:
        spacing_m, points, directions = stations
        self._stations = stations
        samples = _sampled(line, points[len(points) // 2], spacing_m * len(points) / 2 + farthest_m, spacing_m)
        distances_m, nearest = tree.query(as_rows(samples), distance_upper_bound=farthest_m)
        nearest = np.minimum(nearest, len(points) - 1)  # the tree gives one more for "none"
        local = (samples - points[nearest]) * directions[nearest].conj()
        is_beside = (distances_m < farthest_m) & (np.abs(local.real) < _BESIDE * spacing_m)
        # By sample:
        self._station = nearest[is_beside]
        self._left_m = local.imag[is_beside]
        steps = np.abs(np.diff(self._station + 1j * self._left_m / spacing_m, prepend=np.inf))
        self._firsts = np.flatnonzero(steps > _BRIDGED)  # the sample with which each run begins

    @property
    def is_near(self) -> bool:
        return len(self._station) > 0

    def wholly_on(self, sign: int) -> bool:
        return self.is_near and not self._mostly_on(-sign).any()

    def innermost_m(self, sign: int) -> np.ndarray:
        """By station, and positive on its own side."""
        out_m = sign * self._left_m
        taken = self._samples_of_this_stretch(sign) if len(self._firsts) > 1 else slice(None)
        found_m = np.full(len(self._stations.points), np.inf)
        np.minimum.at(found_m, self._station[taken], out_m[taken])
        return _with_gaps_bridged(found_m)

    def _mostly_on(self, sign: int) -> np.ndarray:
        """For each run, whether most of its samples are on that side."""
        return np.add.reduceat(np.sign(sign * self._left_m), self._firsts) > 0

    def _samples_of_this_stretch(self, sign: int) -> np.ndarray:
        """A run that reaches over the path belongs to a part of the track that crosses it.

        A short one need not reach far for that, and otherwise it stays, as a box beside the path does.
        """
        firsts = self._firsts
        is_on_its_side = self._mostly_on(sign)
        lengths = np.maximum.reduceat(self._station, firsts) - np.minimum.reduceat(self._station, firsts)
        may_reach_over_m = np.where(lengths >= _SHORTEST_RUN, _CROSSES * self._stations.spacing_m, 0.0)
        belongs = is_on_its_side & (np.minimum.reduceat(sign * self._left_m, firsts) > -may_reach_over_m)
        return np.repeat(belongs if belongs.any() else is_on_its_side, np.diff(firsts, append=len(self._station)))


def _with_gaps_bridged(found_m: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(found_m < np.inf)
    first = known[0]
    last = known[-1]
    if len(known) > last - first:
        return found_m
    missing = np.flatnonzero(found_m[first:last] == np.inf) + first
    gap_lengths = np.diff(known)[known.searchsorted(missing) - 1]
    missing = missing[gap_lengths <= _BRIDGED]
    found_m[missing] = np.interp(missing, known, found_m[known])
    return found_m
