"""Bring points of any frame into the odometry's. A frame that moves with the car counts as it was at their stamp."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.cdr import Header
from snmpc_controller.node.messages.conversion import Odometry
from snmpc_controller.node.messages.transforms import Transforms

_POSES_KEPT = 500  # two seconds of the fastest odometry that is known, F1TENTH's 250 Hz
_RECKONED_S = 0.3  # at most, from the nearest pose; the default timeout of the odometry
FOLLOWS_S = 0.2  # how often what lies in another fixed frame is placed anew; a localiser corrects that frame slowly


class Placement(NamedTuple):
    """From one frame into the odometry's."""

    matrix: np.ndarray | None = None  # 4×4; None where the two are the same
    moves_with_the_car: bool = False

    @property
    def may_change(self) -> bool:
        """Whether the same points may lie elsewhere later on."""
        return self.matrix is not None and not self.moves_with_the_car

    def of(self, positions: np.ndarray) -> np.ndarray:
        """Rows of x, y and z."""
        return positions if self.matrix is None else positions @ self.matrix[:3, :3].T + self.matrix[:3, 3]


class Placer:
    """Keeps the transforms, and the car's recent poses."""

    def __init__(self, usual_child_frame: str) -> None:
        self.frame: str | None = None  # the odometry's, once that has come
        self.transforms = Transforms()
        self.needs_transforms = False
        self._usual_child_frame = usual_child_frame
        self._past: deque[Odometry] = deque(maxlen=_POSES_KEPT)

    def on_odometry(self, odometry: Odometry) -> None:
        self.frame = odometry.frame
        self._past.append(odometry)

    def placement(self, header: Header) -> Placement:
        """Once the odometry has come. An empty frame stands for any. Raises InputError if no way is known."""
        if not (header.frame and self.frame) or header.frame == self.frame:
            return Placement()
        car = self._past[-1].child_frame or self._usual_child_frame
        self.needs_transforms = self.needs_transforms or header.frame != car
        into_the_car = self.transforms.on_the_car(header.frame, car, self.frame)
        if into_the_car is not None:
            return Placement(self._car_at(header.stamp_s) @ into_the_car, moves_with_the_car=True)
        matrix = self.transforms.between(header.frame, self.frame)
        if matrix is None:
            raise InputError(
                f"its frame is '{header.frame}', the odometry's is '{self.frame}', and /tf does not connect the two"
            )
        return Placement(matrix)

    def _car_at(self, stamp_s: float) -> np.ndarray:
        """The nearest pose, carried on to that time by its twist. Where a stamp is unset, the newest pose."""
        nearest = self._past[-1]
        later_s = 0.0
        if stamp_s and nearest.stamp_s:
            nearest = min(reversed(self._past), key=lambda each: abs(each.stamp_s - stamp_s))
            later_s = stamp_s - nearest.stamp_s
        if abs(later_s) > _RECKONED_S:
            raise InputError(f"its frame moves with the car, and its stamp is {abs(later_s):.3g} s from any odometry's")
        x, y, yaw, v_lon, _, yaw_rate = nearest.state
        if not math.isfinite(x + y + yaw + v_lon + yaw_rate):
            raise InputError("its frame moves with the car, and the odometry at its stamp is not finite")
        turn_rad = yaw_rate * later_s
        point = complex(x, y) + v_lon * later_s * cmath.exp(1j * (yaw + turn_rad / 2))
        cos = math.cos(yaw + turn_rad)
        sin = math.sin(yaw + turn_rad)
        z = nearest.z if math.isfinite(nearest.z) else 0.0
        return np.array([[cos, -sin, 0, point.real], [sin, cos, 0, point.imag], [0, 0, 1, z], [0, 0, 0, 1]])
