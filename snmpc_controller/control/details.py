"""Gather the figures that are asked for less often than each tick."""

import cmath
import math

from ..estimation.estimator import Estimator
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..types import DETAILED, Details
from ..vehicle.estimate import Motion
from ..vehicle.layout import GRAVITY_MPS2
from ..vehicle.limits import PLANNED_GRIP, OperatingLimits


def details(
    estimator: Estimator, limits: OperatingLimits, place: tuple[Motion, Tracking] | None, stated: Parameters
) -> Details:
    """`place` is that of the last tick, if there was one."""
    learnt, rooms_m, backoff_m, sigma_m = estimator.learner.values(), (math.inf, math.inf), 0.0, 0.0
    if place:
        (car, *_), tracking = place
        normal, covariance = 1j * cmath.exp(1j * tracking.here.heading_rad), estimator.pose_covariance().item
        across = covariance(0) * normal.real**2 + 2 * covariance(1) * normal.real * normal.imag
        sigma_m = abs(across + covariance(4) * normal.imag**2) ** 0.5
        if corridor := tracking.corridor:
            pose = complex(car.x, car.y) - stated.vehicle.pose_behind_m * cmath.exp(1j * car.yaw)
            rooms_m = corridor.rooms_m(pose, car.yaw, tracking.here.s_m)
            backoff_m = corridor.backoff_m.item(corridor.index(tracking.here.s_m))
    return Details(
        **{name: learnt[name] for name in DETAILED},
        friction_at_least=min(estimator.used_mps2 / GRAVITY_MPS2, learnt["friction"].value),
        engine_mps2=estimator.engine.force_mps2,
        engine_power_wpkg=estimator.engine.power_wpkg,
        speed_limit_mps=limits.speed_mps,
        lateral_limit_mps2=min(limits.bend_mps2, PLANNED_GRIP * limits.grip_mps2),
        steering_lock_rad=limits.steering_lock_rad,
        position_sigma_m=sigma_m,
        room_left_m=rooms_m[0],
        room_right_m=rooms_m[1],
        edge_backoff_m=backoff_m,
    )
