"""Whittaker's smoother on the change of curvature, which leaves arcs alone.

    minimise  Σ weight × |point − polyline through the nodes|² + Σ stiffness × |third difference of the nodes|²

The stiffness goes with the sixth power of the smoothing length. That length is cut wherever the fit leaves the
points by more than their noise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from snmpc_controller.controller.reference.arrays import running_total
from snmpc_controller.controller.reference.path.noise import LEAST_M

_THIRD_DIFFERENCE = (1.0, -3.0, 3.0, -1.0)
_NODES_PER_LENGTH = 12  # so that the length can be cut six times and still spans more than a node
_FEWEST_CELLS = 8  # twice what a third difference spans
_MOST_CELLS = 200_000  # as many as a reference may have points
_LENGTHS_IN_NODES = (0.5, 4 * _NODES_PER_LENGTH)  # below it nothing is smoothed, and above it the system is singular
_OVERLAP_LENGTHS = 8  # by which a lap is continued at both ends; the ends' effect has died away by then
_TETHER = 1e-12  # a pull towards the polyline, far weaker than any point's; across a long gap it keeps a solution
# These are tuned on generated logs with corners and noise.
_PASSES = 6  # in which the length may be cut, to an eighth in all
_SHORTENING = 0.7  # in each
_STRAYED_SIGMAS = 3.5  # of the mean error of the points nearby
_CUT_REACHES = 4  # to either side of such a place; two smoothing lengths
_CROWDED = 2  # a cell counts for at most this many times the usual number of points, as at a standstill


class Smoothing(NamedTuple):
    """What is wanted along the path."""

    places_m: np.ndarray
    sigmas_m: np.ndarray
    lengths_m: np.ndarray


class _Cells:
    """Evenly spaced nodes, and how each point is shared between the two around it."""

    def __init__(self, places_m: np.ndarray, longest_m: float) -> None:
        count = math.ceil(np.ptp(places_m) * _NODES_PER_LENGTH / longest_m)
        count = min(max(count, _FEWEST_CELLS), _MOST_CELLS)
        self.nodes_m, self.step_m = np.linspace(places_m[0], places_m[-1], count + 1, retstep=True)
        self.index = np.minimum(((places_m - places_m[0]) / self.step_m).astype(int), count - 1)
        self.share = (places_m - self.nodes_m[self.index]) / self.step_m
        crowds = np.bincount(self.index, minlength=count)
        self._weights = np.minimum(_CROWDED * np.median(crowds[crowds > 0]) / crowds[self.index], 1.0)

    def gathered(self, to_the_lower: np.ndarray, to_the_upper: np.ndarray) -> np.ndarray:
        """By node, the weighted sum of what each point gives its two."""
        nodes = len(self.nodes_m)
        lower = np.bincount(self.index, self._weights * to_the_lower, nodes)
        return lower + np.bincount(self.index + 1, self._weights * to_the_upper, nodes)

    def shared_out(self, values: np.ndarray) -> np.ndarray:
        """By node, of one value for each point."""
        return self.gathered((1 - self.share) * values, self.share * values)

    def data_bands(self) -> np.ndarray:
        """The points' part of the normal equations, in the lower form of `solveh_banded`."""
        share = self.share
        bands = np.zeros((len(_THIRD_DIFFERENCE), len(self.nodes_m)))
        bands[0] = self.gathered((1 - share) ** 2, share**2)
        bands[1] = self.gathered(share * (1 - share), np.zeros_like(share))
        return bands

    def sideways_m(self, points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Of each point from the polyline through those nodes."""
        chords = np.diff(nodes)
        offsets = points - nodes[self.index] - self.share * chords[self.index]
        return (offsets * (chords.conj() / np.abs(chords))[self.index]).imag


def smoothed(points: np.ndarray, places_m: np.ndarray, lap_m: float, wanted: Smoothing) -> CubicSpline:
    """The points are in order. `lap_m` is 0 for an open path."""
    if lap_m:
        points, places_m = _continued(points, places_m, lap_m, _OVERLAP_LENGTHS * wanted.lengths_m.max())
    cells = _Cells(places_m, wanted.lengths_m.max())
    on_lap_m = cells.nodes_m % lap_m if lap_m else cells.nodes_m
    sigmas_m = np.maximum(np.interp(on_lap_m, wanted.places_m, wanted.sigmas_m), LEAST_M)
    lengths_m = np.interp(on_lap_m, wanted.places_m, wanted.lengths_m)
    data_bands = cells.data_bands()
    sums = np.column_stack([cells.shared_out(axis) for axis in (points.real, points.imag)])
    masses = cells.shared_out(np.ones(len(points)))
    polyline = np.column_stack([np.interp(cells.nodes_m, places_m, axis) for axis in (points.real, points.imag)])

    for _ in range(_PASSES):
        stiffness = masses.mean() * np.clip(lengths_m / cells.step_m, *_LENGTHS_IN_NODES) ** 6
        tether = _TETHER * stiffness.max()
        bands = data_bands + _stiffness_bands(stiffness[1:-2])
        bands[0] += tether
        nodes = solveh_banded(bands, sums + tether * polyline, lower=True, check_finite=False) @ (1, 1j)

        reach = np.maximum(lengths_m / cells.step_m / 2, 1).astype(int)
        points_nearby = _sums_around(masses, reach) + 1e-9
        strayed_m = np.abs(_sums_around(cells.shared_out(cells.sideways_m(points, nodes)), reach)) / points_nearby
        is_too_far = strayed_m > sigmas_m * np.maximum(1, _STRAYED_SIGMAS / np.sqrt(points_nearby))
        if not is_too_far.any():
            break
        is_near_that = _sums_around(is_too_far.astype(float), _CUT_REACHES * reach) > 0
        lengths_m = np.where(is_near_that, _SHORTENING * lengths_m, lengths_m)
    return CubicSpline(cells.nodes_m, nodes)


def _continued(points: np.ndarray, places_m: np.ndarray, lap_m: float, by_m: float) -> tuple[np.ndarray, np.ndarray]:
    """A lap, with the end of the one before and the start of the next."""
    head = places_m < by_m
    tail = places_m > lap_m - by_m
    return (
        np.concatenate([points[tail], points, points[head]]),
        np.concatenate([places_m[tail] - lap_m, places_m, places_m[head] + lap_m]),
    )


def _stiffness_bands(stiffness: np.ndarray) -> np.ndarray:
    """Of DᵀSD, for the third differences D, in the lower form of `solveh_banded`."""
    bands = np.zeros((len(_THIRD_DIFFERENCE), len(stiffness) + len(_THIRD_DIFFERENCE) - 1))
    for start, first in enumerate(_THIRD_DIFFERENCE):
        for below, second in enumerate(_THIRD_DIFFERENCE[start:]):
            bands[below, start : start + len(stiffness)] += first * second * stiffness
    return bands


def _sums_around(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Over `reach` neighbours to either side."""
    totals = running_total(values)
    index = np.arange(len(values))
    return totals[np.minimum(index + reach + 1, len(values))] - totals[np.maximum(index - reach, 0)]
