"""The rectangle that the car covers."""

from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters.schema import Vehicle

_POINTS = 7  # along the centre line, at which the car is held against the edges; about one for each station
_OVERHANG = 0.33  # of the wheelbase, at either end, as on a family car
# width = factor × wheelbase^power gives 1.9 m for a family car, and 0.33 m for a model of 1:10.
_WIDTH_FACTOR = 0.87  # fitted to those two
_WIDTH_POWER = 0.75  # likewise
_WIDEST_M = 2.55  # the legal limit of a lorry in Europe


class Outline(NamedTuple):
    """Lengths are forwards from the point that the pose refers to."""

    width_m: float
    tail_m: float
    nose_m: float
    rear_axle_m: float

    @staticmethod
    def of(vehicle: Vehicle) -> "Outline":
        """What is not stated is that of a usual vehicle."""
        wheelbase_m = vehicle.wheelbase_m
        axle_m = vehicle.pose_behind_m - vehicle.rear_axle_m
        usual_width_m = min(_WIDTH_FACTOR * wheelbase_m**_WIDTH_POWER, wheelbase_m, _WIDEST_M)
        usual_overhang_m = _OVERHANG * wheelbase_m
        return Outline(
            width_m=vehicle.width_m or usual_width_m,
            tail_m=axle_m - (vehicle.rear_overhang_m or usual_overhang_m),
            nose_m=axle_m + wheelbase_m + (vehicle.front_overhang_m or usual_overhang_m),
            rear_axle_m=axle_m,
        )

    @property
    def longest_arm_m(self) -> float:
        """From the pose to the farther end."""
        return max(self.nose_m, -self.tail_m)

    def arms_m(self) -> np.ndarray:
        """Points along the centre line, from tail to nose."""
        return np.linspace(self.tail_m, self.nose_m, _POINTS)
