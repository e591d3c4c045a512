"""Evenly spaced places on the path, and what lies to their two sides."""

import math
from typing import NamedTuple

import numpy as np


class Stations(NamedTuple):
    """Each has its point, and the path's direction there."""

    spacing_m: float
    points: np.ndarray
    directions: np.ndarray


class Sides(NamedTuple):
    """By station, how far to the left the free space ends on either side. Infinite where it does not."""

    left_m: np.ndarray
    right_m: np.ndarray

    @staticmethod
    def open(count: int) -> "Sides":
        return Sides(np.full(count, math.inf), np.full(count, -math.inf))

    def opened(self, where: np.ndarray) -> "Sides":
        return Sides(np.where(where, math.inf, self.left_m), np.where(where, -math.inf, self.right_m))

    def blocked(self, where: np.ndarray) -> "Sides":
        """As by an obstacle on the path: both sides meet on it."""
        return Sides(np.where(where, 0.0, self.left_m), np.where(where, 0.0, self.right_m))

    def narrowed(self, other: "Sides") -> "Sides":
        """What both leave free."""
        nearer = Sides(np.minimum(self.left_m, other.left_m), np.maximum(self.right_m, other.right_m))
        return nearer.blocked(other.left_m == other.right_m)
