"""Gather the figures that are asked for less often than each tick."""

import cmath
import math

from snmpc_controller.controller.estimation.estimator import Estimator
from snmpc_controller.controller.reference.lane.free_space import Rooms
from snmpc_controller.controller.reference.lane.margin import variance_along
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.types import DETAILED, Details
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2
from snmpc_controller.controller.vehicle.limits import PLANNED_GRIP, OperatingLimits


def details(estimator: Estimator, limits: OperatingLimits, scene: Scene | None) -> Details:
    """`scene` is that of the last tick, if there was one."""
    learnt = estimator.learnt.values()
    rooms = Rooms(math.inf, math.inf)
    backoff_m = 0.0
    if scene and scene.tracking.corridor:
        corridor = scene.tracking.corridor
        car = scene.motion.current
        s_m = scene.tracking.here.s_m
        rooms = corridor.space.rooms_m(car.pose_point(scene.parameters.vehicle.pose_behind_m), car.yaw, s_m)
        backoff_m = corridor.backoff_m.item(corridor.space.index(s_m))
    return Details(
        **{name: learnt[name] for name in DETAILED},
        friction_at_least=min(estimator.road.used_mps2 / GRAVITY_MPS2, learnt["friction"].value),
        engine_mps2=estimator.engine.force_mps2,
        engine_power_wpkg=estimator.engine.power_wpkg,
        speed_limit_mps=limits.speed_mps,
        lateral_limit_mps2=min(limits.bend_mps2, PLANNED_GRIP * limits.grip_mps2),
        steering_lock_rad=limits.steering_lock_rad,
        position_sigma_m=_sigma_across_m(estimator, scene.tracking) if scene else 0.0,
        room_left_m=rooms.left_m,
        room_right_m=rooms.right_m,
        edge_backoff_m=backoff_m,
    )


def _sigma_across_m(estimator: Estimator, tracking: Tracking) -> float:
    """The localiser's, across the path."""
    (xx, xy, _), (_, yy, _), _ = estimator.covariances.of_the_pose().tolist()
    normal = 1j * cmath.exp(1j * tracking.here.heading_rad)
    return math.sqrt(abs(variance_along(normal, xx, xy, yy)))
