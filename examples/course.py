"""The open course that the examples drive, and how they score a drive on it."""

import math

import numpy as np

from snmpc_controller.controller.reference.path.path import Path


def course(pieces, spacing_m, start=0j, heading_rad=0.0):
    """Each piece is a length and a turn, whose curvature eases in and out. Returns x and y."""
    turns = []
    for length_m, turn_rad in pieces:
        weights = np.minimum(np.sin(np.linspace(0, math.pi, round(length_m / spacing_m) + 2)[1:-1]), 0.7)
        turns += list(turn_rad * weights / weights.sum())
    points = start + np.append(0, np.cumsum(spacing_m * np.exp(1j * (heading_rad + np.cumsum(turns)))))
    return points.real, points.imag


class Score:
    """From the pose of the rear axle."""

    def __init__(self, x, y, wheelbase_m):
        self._path, self.s_m, self.offsets_m, self._rested_s = Path(x, y, False, wheelbase_m), 0.0, [], 0.0

    def add(self, x, y, speed_mps, tick_s):
        self.s_m, left_m, _ = self._path.project(x, y, self.s_m)
        self.offsets_m.append(left_m)
        self._rested_s = self._rested_s + tick_s if abs(speed_mps) < 0.03 else 0.0

    @property
    def over(self):
        lost = bool(self.offsets_m) and abs(self.offsets_m[-1]) > 10
        return lost or self._rested_s > (3 if self.s_m > 1 else 30)

    def figures(self):
        return {
            "largest lateral error (m)": float(np.abs(self.offsets_m).max()),
            "past the stop (m)": self.s_m - self._path.length_m,
        }
