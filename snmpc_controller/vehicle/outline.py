"""The rectangle that the car covers."""

from typing import NamedTuple

import numpy as np

from ..parameters.schema import Vehicle

_POINTS = 7  # along the centre line, at which the car is held against the edges
_OVERHANG = 0.33  # of the wheelbase, at either end


class Outline(NamedTuple):
    """Lengths are forwards from the point that the pose refers to."""

    width_m: float
    tail_m: float
    nose_m: float
    rear_axle_m: float

    @staticmethod
    def of(vehicle: Vehicle) -> "Outline":
        """What is not stated is that of a usual vehicle, whose width stops growing at that of a lorry."""
        wheelbase_m, axle_m = vehicle.wheelbase_m, vehicle.pose_behind_m - vehicle.rear_axle_m
        return Outline(
            vehicle.width_m or min(0.87 * wheelbase_m**0.75, wheelbase_m, 2.55),
            axle_m - (vehicle.rear_overhang_m or _OVERHANG * wheelbase_m),
            axle_m + wheelbase_m + (vehicle.front_overhang_m or _OVERHANG * wheelbase_m),
            axle_m,
        )

    def arms_m(self) -> np.ndarray:
        return np.linspace(self.tail_m, self.nose_m, _POINTS)
