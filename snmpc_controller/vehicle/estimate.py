"""The car as the filter sees it."""

from typing import Any, NamedTuple

from .layout import BODY, VehicleState


class Estimate(NamedTuple):
    """The filter's states, apart from those of the sensors' errors."""

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any
    acceleration: Any
    steering_drift: Any  # of the actuator's target from the angle that was commanded
    grip: Any
    balance: Any
    steering_offset_rad: Any
    bias_mps2: Any

    def with_targets(self, steering_target: Any, acceleration_target: Any) -> VehicleState:
        return VehicleState._make((*self[: BODY + 2], steering_target, acceleration_target))


class Motion(NamedTuple):
    """What the estimator makes of one tick."""

    current: Estimate
    ahead: Estimate  # when a command sent now takes effect
    jumped: bool  # the pose was started anew or relocalised, so nothing that was planned before holds
    position_sigma_m: float
    speed_sigma_mps: float
