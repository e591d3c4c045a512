"""The car as the filter sees it."""

import cmath
import math
from typing import Any

from snmpc_controller.controller.record import Record
from snmpc_controller.controller.vehicle.layout import BODY_AND_ACTUATORS, Car, Conditions, VehicleState


class Estimate(Record):
    """The filter's states, apart from those of the sensors' errors.

    The motion is that of the car which the odometry shows. Where that is late, the car leaves the same
    track a little later, so the latency counts as more dead time.
    """

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any  # as commanded: the wheels stand at gain × this + offset
    acceleration: Any  # likewise as commanded
    steering_rate: Any = 0.0
    steering_drift: Any = 0.0  # of the actuator's target from the angle that was commanded
    yaw_acceleration: Any = 0.0
    side_bias_mps2: Any = 0.0  # banking and wind
    surge_mps2: Any = 0.0  # what the drivetrain gives beyond its model for a moment, as in a change of gear
    steering_slack_rad: Any = 0.0  # by which the wheels trail the angle, inside the play
    # From here on, what is learnt of the car:
    bias_mps2: Any = 0.0
    slipperiness: Any = 1.0  # 1 / grip², in which the tyres' departure from linear is linear
    steering_offset_rad: Any = 0.0
    compliance: Any = 1.0  # slip over that of the stated tyres. Near 0 the car does not slip
    front_share: Any = 1.0  # a further factor on it for the front axle
    load_transfer: Any = 0.0
    steering_gain: Any = 1.0
    steering_dead_time_s: Any = 0.0
    steering_lag_s: Any = 0.0
    steering_slowness: Any = 0.0  # 1 / (the steering's highest rate)²
    steering_dead_band_rad: Any = 0.0  # the actuator does not move for a smaller error than this
    steering_play_rad: Any = 0.0  # to either side, between the actuator and the wheels
    drive_gain: Any = 1.0
    drive_dead_time_s: Any = 0.0
    drive_lag_s: Any = 0.0
    drive_dead_zone_mps2: Any = 0.0
    brake_gain: Any = 1.0
    lift_off_mps2: Any = 0.0
    latency_s: Any = 0.0
    heading_bias_rad: Any = 0.0
    speed_scale: Any = 1.0
    steering_report_gain: Any = 1.0
    steering_report_offset_rad: Any = 0.0
    yaw_rate_bias_radps: Any = 0.0
    yaw_rate_delay_s: Any = 0.0
    twist_skew_rad: Any = 0.0
    pose_shift_m: Any = 0.0  # of the pose, ahead of where it is said to be. x and y move with it

    @property
    def grip(self) -> Any:
        return self.slipperiness**-0.5

    @property
    def throttle_mps2(self) -> Any:
        """What the commanded acceleration asks of the engine."""
        return self.drive_gain * (self.acceleration - self.drive_dead_zone_mps2)

    def pose_point(self, pose_behind_m: float) -> complex:
        """The point that the odometry reports, and that should follow the path."""
        return complex(self.x, self.y) - cmath.rect(pose_behind_m, self.yaw)

    def sideways_mps(self, pose_behind_m: Any) -> Any:
        """The lateral speed at that point."""
        return self.v_lat - (pose_behind_m - self.pose_shift_m) * self.yaw_rate

    def with_targets(self, steering_target: Any, acceleration_target: Any) -> VehicleState:
        """As the model's state, with what the two actuators are lagging behind."""
        return VehicleState._make((*self[:BODY_AND_ACTUATORS], steering_target, acceleration_target))

    def course_error_rad(self, heading_rad: float, pose_behind_m: float) -> float:
        """From a line with that heading to the way that the pose moves, forward or in reverse."""
        slip_rad = slip_angle_rad(self.sideways_mps(pose_behind_m), self.v_lon)
        return math.remainder(self.yaw + slip_rad - heading_rad, math.pi)

    def car(self, stated: Car, more_drive_lag_s: float = 0.0, more_steering_lag_s: float = 0.0) -> Car:
        """The stated car, with what has been learnt of it."""
        return stated._replace(
            front_tyre_b=stated.front_tyre_b / (self.compliance * self.front_share),
            rear_tyre_b=stated.rear_tyre_b / self.compliance,
            load_transfer=self.load_transfer,
            steering_gain=self.steering_gain,
            steering_lag_s=self.steering_lag_s + more_steering_lag_s,
            drive_gain=self.drive_gain,
            drive_lag_s=self.drive_lag_s + more_drive_lag_s,
            drive_dead_zone_mps2=self.drive_dead_zone_mps2,
            brake_gain=self.brake_gain,
            lift_off_mps2=self.lift_off_mps2,
            pose_shift_m=self.pose_shift_m,
        )

    def conditions(self, downhill_mps2: Any, direction: Any, surge_kept: float = 1.0) -> Conditions:
        """The road and the disturbances. `surge_kept` is the share of the surge that is taken to last."""
        return Conditions(
            grip=self.grip,
            steering_offset_rad=self.steering_offset_rad - self.steering_gain * self.steering_slack_rad,
            bias_mps2=self.bias_mps2 + surge_kept * self.surge_mps2,
            side_bias_mps2=self.side_bias_mps2,
            downhill_mps2=downhill_mps2,
            direction=direction,
        )


def slip_angle_rad(v_lat: float, v_lon: float) -> float:
    """atan(v_lat / v_lon), faded out below 1 m/s, where it would only show noise."""
    return math.atan(v_lat * v_lon / (v_lon**2 + 1))


INDEX = {name: index for index, name in enumerate(Estimate._fields)}
LEARNT = slice(INDEX["bias_mps2"], len(INDEX))


class Motion(Record):
    """What the estimator makes of one tick."""

    current: Estimate
    ahead: Estimate  # when a steering command sent now takes effect
    jumped: bool = False  # the pose was started anew or relocalised, so nothing that was planned before holds
    step_m: complex = 0j  # by which the localiser has just corrected the position
    position_sigma_m: float = 0.0
    speed_sigma_mps: float = 0.0
    heading_sigma_rad: float = 0.0
    since_start_s: float = math.inf  # of the filter
