"""Take a limit that the wheels have stopped at for the steering's lock, where that is likely."""

import math

from snmpc_controller.controller.safety.events import Scene

_LEAST_LOCK = 0.25  # of the stated one; wheels that stop sooner are held by something else
_FURTHER = 1.05  # than the lock, or short of the stated one, by more than a report's usual error of gain
_BELOW_MPS2 = 2.5  # half of what Autoware's gate allows sideways
_KEPT_S = 120.0  # so that it still holds at the next junction


class SteeringLock:
    """At speed a limit on the angle is more likely one on the lateral acceleration, which slowing down lifts."""

    def __init__(self) -> None:
        self.angle_rad = math.inf
        self._until_s = -math.inf

    def holds(self, now_s: float) -> bool:
        return now_s < self._until_s

    def forget(self) -> None:
        self._until_s = -math.inf

    def check(self, limit_rad: float, reported_rad: float, speed_mps: float, scene: Scene) -> None:
        """`limit_rad` is where the wheels stand while the commands go on outwards, or NaN."""
        if abs(reported_rad) > _FURTHER * self.angle_rad:
            self.forget()
        limit_rad = abs(limit_rad)
        stated_rad = scene.parameters.limits.steering_angle_rad
        lateral_mps2 = speed_mps**2 * math.tan(limit_rad) / scene.parameters.vehicle.wheelbase_m
        if _LEAST_LOCK * stated_rad < limit_rad < stated_rad / _FURTHER and lateral_mps2 < _BELOW_MPS2:
            self.angle_rad = limit_rad
            self._until_s = scene.now_s + _KEPT_S
