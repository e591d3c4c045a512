"""Average the paths of a source whose error is fresh in every frame, such as a camera's lane or a row of cones.

Such an error asks for a new curvature ten times a second, which uses up the steering rate that feedback needs.
It shows in steps of the path that undo each other: for white noise of variance σ², E[step × last step] = −σ².
A path that is clean, or that really moves, has no such steps, and is taken as it comes.
"""

import math

import numpy as np

from snmpc_controller.controller.reference.arrays import as_complex
from snmpc_controller.controller.reference.legs.shapes import Shape
from snmpc_controller.controller.reference.path.path import Path

_PROBE_S = 1.0  # the steps are measured this far ahead of the car, where they move the steering most
_PROBE_WHEELBASES = 2.0  # or this far, at low speed
_NOISE_MEMORY = 0.04  # the weight of one frame in the noise's variance
_AVERAGES_S = 1.3  # tuned on lanes from a camera at 22 m/s
_FELT_WHEELBASES = 0.003  # a σ below this, which is a centimetre for a road car, is not worth averaging
_REAL_CHANGE_SIGMAS = 6.0  # a path that lies this far from the average has really moved, and is followed at once
_DEGREE = 2  # of the difference that is averaged: offset, heading and curvature
_PROJECTION_STEPS = 2  # from a guess that is right to a fraction of the bend's radius
_SAME_ROAD_WHEELBASES = 1.0  # a larger step is another route, and tells nothing of the noise


class Steadying:
    """Keeps the last path as it came, and the variance of its noise."""

    def __init__(self) -> None:
        self._last: Path | None = None
        self._last_s = -math.inf
        self._last_step_m = 0.0
        self._variance_m2 = 0.0

    def forget(self) -> None:
        self._last = None

    def steadied(self, shape: Shape, driven: Path, s_m: float, speed_mps: float, now_s: float) -> Shape:
        """The new shape, drawn towards the `driven` path, on which the car is at `s_m`."""
        path = shape.path
        last = self._last
        since_s = now_s - self._last_s
        self._last = path
        self._last_s = now_s
        if last is None or path.closed or driven.closed:
            return shape
        probe_m = min(s_m + max(_PROBE_S * speed_mps, _PROBE_WHEELBASES * path.wheelbase_m), driven.length_m)
        probe = driven.point(probe_m)
        foot = path.project(probe.real, probe.imag, abs(probe - path.point(0.0)))
        step_m = foot.left_m - last.project(probe.real, probe.imag, probe_m).left_m
        if abs(step_m) > _SAME_ROAD_WHEELBASES * path.wheelbase_m:
            self._last_step_m = 0.0
            return shape
        self._variance_m2 += _NOISE_MEMORY * (-step_m * self._last_step_m - self._variance_m2)
        self._last_step_m = step_m
        sigma_m = math.sqrt(max(self._variance_m2, 0.0))
        if sigma_m < _FELT_WHEELBASES * path.wheelbase_m:
            return shape
        real_change = (foot.left_m / (_REAL_CHANGE_SIGMAS * sigma_m)) ** 4  # next to nothing for noise
        kept = math.exp(-since_s / _AVERAGES_S) / (1 + real_change)
        return _drawn_towards(shape, driven, probe_m - foot.s_m, kept)


def _drawn_towards(shape: Shape, driven: Path, origin_m: float, kept: float) -> Shape:
    """`origin_m` is about where on the driven path the new one starts. `kept` is the share of their difference."""
    path = shape.path
    points = as_complex(path.points(path.point_s))
    places_m = origin_m + path.point_s
    for _ in range(_PROJECTION_STEPS):
        directions = np.exp(1j * driven.headings(places_m))
        offsets = (points - as_complex(driven.points(places_m))) * directions.conj()
        places_m = places_m + offsets.real
    shared = (places_m >= 0) & (places_m <= driven.length_m)
    if np.count_nonzero(shared) <= _DEGREE:
        return shape
    # A smooth difference goes on beyond the end of the driven path, and leaves no kink there.
    lefts_m = np.polynomial.Polynomial.fit(path.point_s[shared], offsets.imag[shared], _DEGREE)(path.point_s)
    moved = points - 1j * directions * kept * lefts_m
    steadied = Path(moved.real, moved.imag, False, path.wheelbase_m)
    old_places_m = np.interp(steadied.grid_s, steadied.point_s, path.point_s)
    return shape._replace(path=steadied, speeds_mps=np.interp(old_places_m, path.grid_s, shape.speeds_mps))
