"""Named vectors that the symbolic model and the running controller share.

A field holds a float at run time and a CasADi symbol at build time. No CasADi is imported here.
"""

import math
from typing import Any, NamedTuple

from snmpc_controller.controller.parameters import Parameters, tyres
from snmpc_controller.controller.record import Record

GRAVITY_MPS2 = tyres.GRAVITY_MPS2
# The corners of the pedal map are rounded over these, or the solver could not cross them. All are chosen by hand.
DEAD_ZONE_EDGE_MPS2 = 0.15  # what the throttle has delivered where its dead zone ends
LIFT_OFF_EDGE_MPS2 = 0.5  # the braking command from which engine braking acts in full
LIFT_OFF_FADES_MPS = 2.0  # the speed below which engine braking fades

BODY = 6  # the leading states, which the odometry measures and which can be uncertain
BODY_AND_ACTUATORS = BODY + 2  # with the steering angle and the acceleration, as in the paper
_LEAST_AXLE_SHARE = 0.05  # keeps the understeer of a locked axle finite
_PEAKLESS_C = 1.4  # with E = 1, the magic formula rises to 0.99 D
_TAIL = 0.06  # enough to outweigh the cosine of a large steering angle


class VehicleState(NamedTuple):
    """The paper's eight states at the centre of gravity, and what the two actuators lag behind."""

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any
    acceleration: Any  # positive speeds the car up, in either direction of travel
    steering_target: Any
    acceleration_target: Any


class Input(NamedTuple):
    jerk: Any
    steering_rate: Any


class Conditions(Record):
    """What changes about car and road while driving."""

    grip: Any = 1.0  # the friction over that of the stated tyres; it scales their peak force, and not their stiffness
    steering_offset_rad: Any = 0.0
    bias_mps2: Any = 0.0
    side_bias_mps2: Any = 0.0
    downhill_mps2: Any = 0.0  # gravity along the car's x axis
    direction: Any = 1.0  # the gear: 1 forward, −1 reverse


class Car(Record):
    """The constants of the model. Most are the `vehicle.*` and `actuators.*` parameters of the same names."""

    mass_kg: Any
    yaw_inertia_kgm2: Any
    front_axle_m: Any
    rear_axle_m: Any
    rolling_fr0: Any
    rolling_fr1: Any
    rolling_fr4: Any
    front_tyre_b: Any
    front_tyre_c: Any
    front_tyre_d_n: Any
    front_tyre_e: Any
    rear_tyre_b: Any
    rear_tyre_c: Any
    rear_tyre_d_n: Any
    rear_tyre_e: Any
    load_transfer: Any
    drag_kgpm: Any
    pose_behind_m: Any  # from the centre of gravity back to the point that pose and path refer to
    net_acceleration: Any  # 1 where the car's own controller cancels its resistances
    steering_lag_s: Any
    steering_gain: Any
    drive_lag_s: Any
    drive_gain: Any
    drive_dead_zone_mps2: Any
    brake_gain: Any
    lift_off_mps2: Any
    pose_shift_m: Any = 0.0  # x and y are those of a point this far ahead of the centre of gravity
    tyre_tail: Any = 0.0  # the share of the tyres' stiffness that no slip takes away

    @staticmethod
    def of(parameters: Parameters) -> "Car":
        vehicle = parameters.vehicle
        actuators = parameters.actuators
        same_names = {name: value for name, value in (*vehicle, *actuators) if name in Car._fields}
        same_names["brake_gain"] = actuators.gain_of_the_brakes
        cancels_resistances = actuators.acceleration == "net" or actuators.follow == "speed"
        return Car(
            **same_names,
            drag_kgpm=0.5 * vehicle.air_density_kgpm3 * vehicle.frontal_area_m2 * vehicle.drag_coefficient,
            pose_behind_m=vehicle.pose_behind_m,
            net_acceleration=float(cancels_resistances),
        )

    @property
    def wheelbase_m(self) -> Any:
        return self.front_axle_m + self.rear_axle_m

    def stiffnesses_per_rad(self) -> tuple[Any, Any]:
        return tyres.stiffnesses_per_rad(self)

    def understeer_rad_per_mps2(self) -> float:
        return float(tyres.understeer_rad_per_mps2(*self.stiffnesses_per_rad()))

    def axle_shares(self, braking_mps2: float) -> tuple[float, float]:
        """What braking leaves of each axle's stiffness and grip, by moving the load and by using the tyres."""
        share_of_g = braking_mps2 / GRAVITY_MPS2
        front_load = self.rear_axle_m / self.wheelbase_m
        rear_load = self.front_axle_m / self.wheelbase_m
        moved = self.load_transfer * share_of_g
        if self.net_acceleration:
            front_used = rear_used = share_of_g / self.friction()
        else:  # the paper's car brakes with its rear axle
            front_used = 0.0
            rear_used = share_of_g / (rear_load * math.hypot(1, self.rear_tyre_c))
        front = (1 + moved / front_load) * math.sqrt(max(1 - front_used**2, _LEAST_AXLE_SHARE**2))
        rear = (1 - moved / rear_load) * math.sqrt(max(1 - rear_used**2, 0.0))
        return front, max(rear, _LEAST_AXLE_SHARE)

    def braked_understeer_rad_per_mps2(self, braking_mps2: float) -> float:
        front, rear = self.stiffnesses_per_rad()
        front_share, rear_share = self.axle_shares(braking_mps2)
        return float(tyres.understeer_rad_per_mps2(front * front_share, rear * rear_share))

    def without_peaks(self) -> "Car":
        """With tyres as stiff and as strong, whose force keeps growing with the slip.

        Beyond a peak more lock gives less force. A plan that has slid there steers the wrong way to come back.
        """
        return self._replace(
            front_tyre_b=self.front_tyre_b * self.front_tyre_c / _PEAKLESS_C,
            rear_tyre_b=self.rear_tyre_b * self.rear_tyre_c / _PEAKLESS_C,
            front_tyre_c=_PEAKLESS_C,
            rear_tyre_c=_PEAKLESS_C,
            front_tyre_e=1.0,
            rear_tyre_e=1.0,
            tyre_tail=_TAIL,
        )

    def friction(self) -> Any:
        """Of the stated tyres on their road: that of the axle which gives way first."""
        weight_per_m = self.mass_kg * GRAVITY_MPS2 / self.wheelbase_m
        front = self.front_tyre_d_n / self.rear_axle_m
        rear = self.rear_tyre_d_n / self.front_axle_m
        twice_the_lesser = front + rear - ((front - rear) ** 2) ** 0.5  # which works on floats and symbols alike
        return twice_the_lesser / (2 * weight_per_m)

    def command_for_mps2(self, acceleration_mps2: float, speed_mps: float = 0.0) -> float:
        """The command for which the pedals deliver that acceleration: the inverse of `model.delivered`."""
        if acceleration_mps2 < 0:
            lift_off_mps2 = self.lift_off_mps2 * min(speed_mps / LIFT_OFF_FADES_MPS, 1.0)
            lightly_mps2 = acceleration_mps2 / (self.brake_gain + lift_off_mps2 / LIFT_OFF_EDGE_MPS2)
            return float(min(lightly_mps2, (acceleration_mps2 + lift_off_mps2) / self.brake_gain))
        pull_mps2 = acceleration_mps2 / self.drive_gain
        return float(pull_mps2 + self.drive_dead_zone_mps2 * min(pull_mps2 / DEAD_ZONE_EDGE_MPS2, 1.0))

    def steady_angle_rad(self, curvature: float, v_lon: float, conditions: Conditions) -> float:
        """The command that holds a bend while the tyres are linear. The wheels stand at atan(L κ) + K κ v²."""
        understeer = self.understeer_rad_per_mps2()
        wheels_rad = math.atan(self.wheelbase_m * curvature) + understeer * curvature * v_lon * abs(v_lon)
        return float((wheels_rad - conditions.steering_offset_rad) / self.steering_gain)


class FixedLimits(Record):
    """Filled by name from the `limits.*` parameters."""

    steering_angle_rad: Any  # to the left
    right_lock_rad: Any
    steering_rate_radps: Any
    lateral_jerk_mps3: Any
    jerk_min_mps3: Any
    jerk_max_mps3: Any
    power_w: Any
    base_speed_mps: Any = 0.0  # below it the engine gives no more acceleration than at it


class Ellipse(Record):
    """The acceleration limits at one speed."""

    drive_mps2: Any
    brake_mps2: Any
    lateral_mps2: Any
