"""The fastest speeds along a path that a car's limits allow."""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.path.fit import fit
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal

# Shares of each limit. The rest is left for feedback and for finite jerk.
_LATERAL = 0.97
_DRIVE = 0.97
_BRAKE = 0.8
_STEERING_RATE = 0.7


def with_fastest_speeds(x: np.ndarray, y: np.ndarray, closed: bool, parameters: Parameters) -> Reference:
    """An open path starts and ends at rest."""
    limits = parameters.limits
    wheelbase_m = parameters.vehicle.wheelbase_m
    car = Car.of(parameters)
    shape = Reference(x, y, np.ones(len(x)), closed)
    _, x, y = fit(shape.x, shape.y, closed, limits.speed_mps, wheelbase_m)
    path = Path(x, y, closed, wheelbase_m)
    s_m = path.grid_s[:-1] if closed else path.grid_s
    if len(s_m) > 2 * len(x) or len(x) < 3:  # too few points to carry a speed profile
        x, y = path.points(s_m).T
    else:
        s_m = path.point_s[: len(x)]
    bends = np.abs(path.curvatures(s_m)) + 1e-9
    twists = np.abs(path.curvatures(s_m + wheelbase_m) - path.curvatures(s_m - wheelbase_m)) / 2 + 1e-9
    fastest = np.minimum(np.sqrt(_LATERAL * min(limits.everyday.lateral_mps2) / bends), limits.speed_mps)
    speeds = np.minimum(fastest, _STEERING_RATE * limits.steering_rate_radps / twists).tolist()
    steps_m = np.diff(s_m, append=path.length_m).tolist()
    longitudinal = Longitudinal(parameters)
    count = len(speeds)

    def gain_mps2(i: int, forward: bool) -> float:
        speed = speeds[i]
        ellipse = longitudinal.ellipse(speeds[i])
        left = math.sqrt(max(1 - (speed**2 * bends[i] / ellipse.lateral_mps2) ** 2, 0.0))
        if not forward:
            return _BRAKE * left * ellipse.brake_mps2
        resistance = (1 - car.net_acceleration) * (
            car.drag_kgpm * speed**2 / car.mass_kg + 1.5 * car.rolling_fr0 * GRAVITY_MPS2
        )
        return max(_DRIVE * min(left * ellipse.drive_mps2, longitudinal.drive_mps2(speed)) - resistance, 0.0)

    if not closed:
        speeds[0] = speeds[-1] = 0.0
    first, links = (int(np.argmin(speeds)), count) if closed else (0, count - 1)
    for link in range(first, first + links):
        i = link % count
        j = (link + 1) % count
        speeds[j] = min(speeds[j], math.sqrt(speeds[i] ** 2 + 2 * gain_mps2(i, True) * steps_m[i]))
    for link in reversed(range(first, first + links)):
        i = link % count
        j = (link + 1) % count
        speeds[i] = min(speeds[i], math.sqrt(speeds[j] ** 2 + 2 * gain_mps2(j, False) * steps_m[i]))
    return Reference(x, y, speeds, closed)
