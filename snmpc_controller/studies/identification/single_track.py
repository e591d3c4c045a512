"""The single track, linear at each moment, so that an hour of it is one banded system of equations.

What `vehicle/model.py` has beyond that enters through the measured accelerations: load transfer, the grip that the
drive takes, and tyres that soften.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ...parameters.schema import Vehicle
from ...vehicle.layout import GRAVITY_MPS2
from .recording import STEP_S

_SLOWEST_MPS = 0.3
_MOST_USED = 0.9  # of a tyre's peak


class SingleTrack:
    def __init__(self, vehicle: Vehicle, speed: np.ndarray, lateral_mps2: np.ndarray, pull_mps2: np.ndarray) -> None:
        self._vehicle, self._speed, self._pull_g = vehicle, np.maximum(speed, _SLOWEST_MPS), pull_mps2 / GRAVITY_MPS2
        self._axles = {}
        for axle, arm_m in (("front", vehicle.rear_axle_m), ("rear", vehicle.front_axle_m)):
            b, c, d_n, e = (getattr(vehicle, f"{axle}_tyre_{name}") for name in ("b", "c", "d_n", "e"))
            load = arm_m / vehicle.wheelbase_m
            used = np.minimum((lateral_mps2 * load * vehicle.mass_kg / d_n) ** 2, _MOST_USED**2)
            softer = ((1 + e) / (3 * c**2) + 1 / 6) * used / (1 - used)  # the magic formula's first term past linear
            spare = np.sqrt(1 - np.minimum((self._pull_g / load) ** 2 / (1 + c**2), 0.96)) if axle == "rear" else 1.0
            self._axles[axle] = b * c * d_n / vehicle.mass_kg * spare, softer, load

    def motion(self, wheels_rad: np.ndarray, values: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        """The lateral speed at the centre of gravity, and the yaw rate."""
        vehicle, speed = self._vehicle, self._speed / values["speed_scale"]
        a, b, gyration_m2 = vehicle.front_axle_m, vehicle.rear_axle_m, vehicle.yaw_inertia_kgm2 / vehicle.mass_kg
        wheels_rad, inertia = np.clip(wheels_rad, -1.2, 1.2), gyration_m2 * values["inertia"]
        front, rear = self._stiffness("front", -1, values) * np.cos(wheels_rad) ** 3, self._stiffness("rear", 1, values)
        push, turn = front * np.tan(wheels_rad), (b * rear - a * front) / speed
        system = (
            -(front + rear) / speed,
            turn - speed,
            turn / inertia,
            -(a * a * front + b * b * rear) / speed / inertia,
        )
        return _integrated(system, (push, a * push / inertia))

    def _stiffness(self, axle: str, gains_load: int, values: Mapping[str, float]) -> np.ndarray:
        stated, softer, load = self._axles[axle]
        loaded = np.maximum(1 + gains_load * values["load_transfer"] * self._pull_g / load, 0.2)
        slip = values[f"{axle}_stiffness"] * np.maximum(1 + values[f"{axle}_softening"] * softer, 0.3)
        return stated * loaded / slip


def _integrated(system: tuple[np.ndarray, ...], inputs: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """x' = A x + u by the trapezoidal rule, which is stable for tyres of any stiffness. A is given row by row."""
    a, b, c, d, first, second = (STEP_S / 4 * (each + np.append(each[0], each[:-1])) for each in (*system, *inputs))
    scale = 2 / ((1 - a) * (1 - d) - b * c)
    p, q, r, s = scale * (1 - d), scale * b, scale * c, scale * (1 - a)  # 2 (I − A h/2)⁻¹
    bands, sums = np.zeros((4, 2 * len(a)), order="F"), np.empty((2 * len(a), 1))
    bands[2, :-2:2], bands[3, :-2:2], bands[1, 1:-2:2], bands[2, 1:-2:2] = 1 - p[1:], -r[1:], -q[1:], 1 - s[1:]
    sums[::2, 0], sums[1::2, 0] = p * first + q * second, r * first + s * second
    states = np.nan_to_num(dtbtrs(bands, sums, uplo="L", diag="U")[0][:, 0]).clip(-100, 100)  # a trial may spin
    return states[::2], states[1::2]
