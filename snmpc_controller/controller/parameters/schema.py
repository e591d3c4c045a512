"""Each parameter once: default, unit, range, meaning, and when it may change.

Validation, the ROS declarations and the docs are all derived from this description. The defaults of the vehicle and
its limits are EDGAR's, from the paper. The weights and the filter's noises are tuned on its simulated laps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.files.limits_table import (
    HIGHEST_LIMIT_MPS2,
    LOWEST_LIMIT_MPS2,
    LimitsTable,
    read_limits_table,
)
from snmpc_controller.controller.parameters.tyres import stiffnesses_per_rad, understeer_rad_per_mps2
from snmpc_controller.controller.uncertainty.chaos import Expansion

Change = Literal["live", "configure", "rebuild"]
OdometryState = Literal["x", "y", "yaw", "v_lon", "v_lat", "yaw_rate"]
_Limit = Annotated[float, Field(ge=LOWEST_LIMIT_MPS2, le=HIGHEST_LIMIT_MPS2)]
_FULL_SIZE_M = 2.3  # the shortest wheelbase of a usual road car
_SMALLEST_SIZE = 0.25  # no localiser is good enough for smaller tolerances


def _number(default: float, unit: str, low: float, high: float, meaning: str, change: Change = "live") -> Any:
    return Field(default, ge=low, le=high, description=meaning, json_schema_extra={"unit": unit, "change": change})


def _value(default: object, meaning: str, change: Change = "live", unit: str = "", **length: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"unit": unit, "change": change}, **length)


class _Group(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Vehicle(_Group):
    mass_kg: float = _number(2520.0, "kg", 0.5, 1e5, "Mass, as driven")
    yaw_inertia_kgm2: float = _number(13600.0, "kg m²", 1e-3, 1e7, "Moment of inertia about the vertical axis")
    front_axle_m: float = _number(1.484, "m", 0.02, 10, "From the centre of gravity to the front axle")
    rear_axle_m: float = _number(1.644, "m", 0.02, 10, "From the centre of gravity to the rear axle")
    pose_at: Literal["centre_of_gravity", "rear_axle"] = _value(
        "centre_of_gravity", "The point that the odometry and the trajectory refer to", "configure"
    )
    defaults: Literal["edgar", "road_car"] = _value(
        "edgar",
        "What fills, at loading, the values that nobody states: EDGAR's, or a guess from the wheelbase",
        "configure",
    )
    frontal_area_m2: float = _number(2.9, "m²", 0, 20, "Frontal area")
    drag_coefficient: float = _number(0.35, "", 0, 3, "Aerodynamic drag coefficient")
    air_density_kgpm3: float = _number(1.225, "kg/m³", 0, 2, "Air density")
    rolling_fr0: float = _number(0.009, "", 0, 0.3, "Rolling resistance at rest")
    rolling_fr1: float = _number(0.002, "", 0, 0.1, "Rolling resistance per 100 km/h")
    rolling_fr4: float = _number(0.0003, "", 0, 0.1, "Rolling resistance per (100 km/h)⁴")
    front_tyre_b: float = _number(10.0, "1/rad", 1, 50, "Pacejka stiffness factor of the front axle")
    front_tyre_c: float = _number(1.3, "", 0.5, 3, "Pacejka shape factor of the front axle")
    front_tyre_d_n: float = _number(15591.427, "N", 1, 1e6, "Peak lateral force of the front axle")
    front_tyre_e: float = _number(0.97, "", -10, 1, "Pacejka curvature factor of the front axle")
    rear_tyre_b: float = _number(10.0, "1/rad", 1, 50, "Pacejka stiffness factor of the rear axle")
    rear_tyre_c: float = _number(1.6, "", 0.5, 3, "Pacejka shape factor of the rear axle")
    rear_tyre_d_n: float = _number(24629.523, "N", 1, 1e6, "Peak lateral force of the rear axle")
    rear_tyre_e: float = _number(0.97, "", -10, 1, "Pacejka curvature factor of the rear axle")
    width_m: float = _number(0.0, "m", 0, 5, "Of the outline; 0 for a guess from the wheelbase")
    front_overhang_m: float = _number(
        0.0, "m", 0, 10, "From the front axle to the nose; 0 for a guess from the wheelbase"
    )
    rear_overhang_m: float = _number(
        0.0, "m", 0, 10, "From the rear axle to the tail; 0 for a guess from the wheelbase"
    )
    load_transfer: float = _number(
        0.0, "", 0, 0.6, "Share of the weight that 1 g moves between the axles: the centre's height over the wheelbase"
    )

    @property
    def wheelbase_m(self) -> float:
        return self.front_axle_m + self.rear_axle_m

    @property
    def size(self) -> float:
        """What a road car's distances are scaled by: 1 from a small car up, and a third for a model of 1:10.

        It falls more slowly than the wheelbase, since small cars are fast for their size and their sensors no better.
        """
        return clamp(math.sqrt(self.wheelbase_m / _FULL_SIZE_M), _SMALLEST_SIZE, 1.0)

    @property
    def understeer_rad_per_mps2(self) -> float:
        return understeer_rad_per_mps2(*stiffnesses_per_rad(self))

    @property
    def pose_behind_m(self) -> float:
        return self.rear_axle_m if self.pose_at == "rear_axle" else 0.0


# Whoever states an everyday limit means "never beyond this", unless they state the limit for an emergency too.
_EVERYDAY_LIMITS = {"emergency_brake_mps2": ("brake_mps2", "table_file"), "emergency_jerk_mps3": ("jerk_min_mps3",)}


def unstated_emergency_limits(stated: Mapping[str, Any], prefix: str = "") -> list[str]:
    """The names of those that `stated` switches off in that way."""
    return [
        prefix + emergency
        for emergency, everyday in _EVERYDAY_LIMITS.items()
        if prefix + emergency not in stated and any(stated.get(prefix + name, "") != "" for name in everyday)
    ]


class Limits(_Group):
    speed_mps: float = _number(37.5, "m/s", 0.1, 100, "Top speed; a faster reference is capped")
    steering_angle_rad: float = _number(0.61, "rad", 0.01, 1.2, "Largest steering angle at the front wheels")
    steering_right_rad: float = _number(
        0.0, "rad", 0, 1.2, "Largest angle to the right, where that is less; 0 for `steering_angle_rad`", "configure"
    )
    steering_rate_radps: float = _number(0.322, "rad/s", 0.01, 20, "Largest steering rate at the front wheels")
    lateral_jerk_mps3: float = _number(
        0.0, "m/s³", 0, 200, "Largest steering rate × speed² / wheelbase; 0 for no limit"
    )
    jerk_min_mps3: float = _number(-8.0, "m/s³", -200, -0.5, "Lowest jerk")
    jerk_max_mps3: float = _number(6.0, "m/s³", 0.5, 200, "Highest jerk")
    power_w: float = _number(250e3, "W", 1, 1e7, "Largest mass × commanded acceleration × speed")
    at_speeds_mps: tuple[Annotated[float, Field(ge=0, le=100)], ...] = _value(
        (10.0, 11.0),
        "Rising speeds at which the next three lists hold, linear in between. One number in a list holds at all speeds",
        unit="m/s",
        min_length=1,
    )
    drive_mps2: tuple[_Limit, ...] = _value((3.0, 2.5), "Largest acceleration", unit="m/s²")
    brake_mps2: tuple[_Limit, ...] = _value(
        (4.5, 3.5), "Largest deceleration that the controller plans with by itself", unit="m/s²"
    )
    lateral_mps2: tuple[_Limit, ...] = _value((5.866, 5.866), "Largest lateral acceleration", unit="m/s²")
    expected_friction: float = _number(
        0.0,
        "",
        0,
        2,
        "The road's friction coefficient as an operator or a rain sensor expects it; 0 for the tyres' own",
    )
    table_file: str = _value("", "A g-g-v table that replaces the four lists above")
    emergency_brake_mps2: float = _number(
        7.0,
        "m/s²",
        0,
        50,
        "What the brakes can give, for a reference that needs more than `brake_mps2`; 0 for never more than that. "
        "It is 0 where you state `brake_mps2` or a table, and not this",
    )
    emergency_jerk_mps3: float = _number(
        -25.0,
        "m/s³",
        -200,
        0,
        "Lowest jerk of that braking; 0 for `jerk_min_mps3`. It is 0 where you state that, and not this",
    )
    _table: LimitsTable = PrivateAttr()
    _everyday: LimitsTable = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _keep_stated_limits_hard(cls, given: Any) -> Any:
        return dict.fromkeys(unstated_emergency_limits(given), 0.0) | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _resolve_table(self, info: ValidationInfo) -> "Limits":
        count = len(self.at_speeds_mps)
        stated = (self.drive_mps2, self.brake_mps2, self.lateral_mps2)
        if any(len(each) not in (1, count) for each in stated):
            raise ValueError(
                "drive_mps2, brake_mps2 and lateral_mps2 must each be one number, or as long as at_speeds_mps"
            )
        lists = LimitsTable(self.at_speeds_mps, *(each * count if len(each) == 1 else each for each in stated))
        if sorted(set(lists.speed_mps)) != list(lists.speed_mps):
            raise ValueError("at_speeds_mps must rise")
        as_read = (info.context or {}).get("table")
        if 0 < self.expected_friction < 0.1:
            raise ValueError("expected_friction must be at least 0.1, or 0 for the tyres' own")
        if 0 < self.emergency_brake_mps2 < 0.1:
            raise ValueError("emergency_brake_mps2 must be at least 0.1, or 0 for never more than brake_mps2")
        self._table = (as_read or read_limits_table(Path(self.table_file))) if self.table_file else lists
        capability_mps2 = self.emergency_brake_mps2 or math.inf
        brake_mps2 = tuple(min(each, capability_mps2) for each in self._table.brake_mps2)
        self._everyday = self._table._replace(brake_mps2=brake_mps2)
        return self

    @property
    def table(self) -> LimitsTable:
        """The acceleration limits as they were stated, by the lists or by the file."""
        return self._table

    @property
    def right_lock_rad(self) -> float:
        """The largest angle to the right. That to the left is `steering_angle_rad`."""
        return min(self.steering_right_rad or math.inf, self.steering_angle_rad)

    @property
    def hardest_braking_mps2(self) -> float:
        """No command brakes harder."""
        return self.emergency_brake_mps2 or max(self.everyday.brake_mps2)

    @property
    def lowest_jerk_mps3(self) -> float:
        """No command falls faster."""
        return min(self.jerk_min_mps3, self.emergency_jerk_mps3) if self.emergency_brake_mps2 else self.jerk_min_mps3

    @property
    def everyday(self) -> LimitsTable:
        """The everyday limits: those of `table`, with no more braking than the brakes can give."""
        return (self.__pydantic_private__ or {})["_everyday"]  # type: ignore[no-any-return]  # by name it takes 5 µs

    @property
    def envelope(self) -> LimitsTable:
        """The released name of `everyday`."""
        return self.everyday


class Actuators(_Group):
    follow: Literal["rates", "setpoints", "speed"] = _value(
        "rates", "Whether the car obeys jerk and steering rate, acceleration and angle, or speed and angle", "configure"
    )
    acceleration: Literal["drive_force", "net"] = _value(
        "drive_force", "Whether acceleration means drive force per mass, or the result on a level road", "configure"
    )
    steering_dead_time_s: float = _number(0.0, "s", 0, 1, "From a command to the steering's first response")
    steering_lag_s: float = _number(0.0, "s", 0, 2, "Time constant of the steering")
    drive_dead_time_s: float = _number(0.0, "s", 0, 1, "From a command to the first response of drive and brakes")
    drive_lag_s: float = _number(0.0, "s", 0, 2, "Time constant of drive and brakes, or of the car's own speed loop")
    steering_gain: float = _number(1.0, "", 0.5, 1.6, "Angle of the wheels over the commanded one")
    steering_offset_rad: float = _number(0.0, "rad", -0.05, 0.05, "Angle of the wheels at a command of zero")
    drive_gain: float = _number(1.0, "", 0.4, 2, "Acceleration over the commanded one, under throttle")
    drive_dead_zone_mps2: float = _number(0.0, "m/s²", 0, 1.5, "Commanded acceleration that the throttle swallows")
    brake_gain: float = _number(0.0, "", 0, 2, "Deceleration over the commanded one; 0 for the same as `drive_gain`")
    lift_off_mps2: float = _number(
        0.0, "m/s²", 0, 3, "Engine braking or regeneration, which comes on top of the brakes"
    )

    @model_validator(mode="after")
    def _check(self) -> "Actuators":
        if 0 < self.brake_gain < 0.4:
            raise ValueError("brake_gain must be at least 0.4, or 0 for the same as drive_gain")
        return self

    @property
    def gain_of_the_brakes(self) -> float:
        return self.brake_gain or self.drive_gain


class Sensors(_Group):
    latency_s: float = _number(
        0.0, "s", -0.2, 0.4, "How much older the odometry is than its stamp and the steering report"
    )
    heading_bias_rad: float = _number(0.0, "rad", -0.1, 0.1, "Reported heading less the true one")
    speed_scale: float = _number(1.0, "", 0.85, 1.15, "Reported speed over the true one")
    steering_report_gain: float = _number(1.0, "", 0.6, 1.5, "Reported steering angle over the commanded one, at rest")
    steering_report_offset_rad: float = _number(0.0, "rad", -0.1, 0.1, "Reported steering angle at a command of zero")
    yaw_rate_bias_radps: float = _number(0.0, "rad/s", -0.05, 0.05, "Reported yaw rate less the true one")
    yaw_rate_delay_s: float = _number(0.0, "s", -0.1, 0.25, "How much older the yaw rate is than the pose")
    twist_skew_rad: float = _number(
        0.0,
        "rad",
        -0.1,
        0.1,
        "How far the twist's frame is turned to the left. A sensor that is askew has this and `heading_bias_rad` alike",
    )
    pose_ahead_m: float = _number(
        0.0, "m", -15, 15, "How far the odometry's point is ahead of `vehicle.pose_at`, as for an antenna"
    )
    has_yaw_rate: bool = _value(
        True, "Whether the odometry's twist has a yaw rate; otherwise none is read", "configure"
    )


def _sigma(default: float, unit: str, of: str) -> Any:
    return _number(default, unit, 1e-5, 2, f"σ of {of} before the drive")


class Doubt(_Group):
    """The defaults are for a car that was measured. `road_car.usual_doubt` has those for any other."""

    front_stiffness: float = _sigma(0.1, "", "the front axle's slip, as a share of the stated tyres'")
    rear_stiffness: float = _sigma(0.1, "", "the rear axle's slip, as a share of the stated tyres'")
    load_transfer: float = _sigma(0.03, "", "`vehicle.load_transfer`")
    steering_dead_time_s: float = _sigma(0.06, "s", "`actuators.steering_dead_time_s`")
    steering_lag_s: float = _sigma(0.03, "s", "`actuators.steering_lag_s`")
    steering_gain: float = _sigma(0.03, "", "`actuators.steering_gain`")
    steering_offset_rad: float = _sigma(0.01, "rad", "`actuators.steering_offset_rad`")
    drive_dead_time_s: float = _sigma(0.06, "s", "`actuators.drive_dead_time_s`")
    drive_lag_s: float = _sigma(0.03, "s", "`actuators.drive_lag_s`")
    drive_gain: float = _sigma(0.08, "", "`actuators.drive_gain`")
    drive_dead_zone_mps2: float = _sigma(0.05, "m/s²", "`actuators.drive_dead_zone_mps2`")
    latency_s: float = _sigma(0.02, "s", "`sensors.latency_s`")
    heading_bias_rad: float = _sigma(0.015, "rad", "`sensors.heading_bias_rad`")
    speed_scale: float = _sigma(0.02, "", "`sensors.speed_scale`")
    steering_report_gain: float = _sigma(0.02, "", "`sensors.steering_report_gain`")
    brake_gain: float = _sigma(0.08, "", "`actuators.brake_gain`")
    lift_off_mps2: float = _sigma(0.02, "m/s²", "`actuators.lift_off_mps2`")
    steering_report_offset_rad: float = _sigma(0.001, "rad", "`sensors.steering_report_offset_rad`")
    yaw_rate_bias_radps: float = _sigma(0.002, "rad/s", "`sensors.yaw_rate_bias_radps`")
    yaw_rate_delay_s: float = _sigma(0.005, "s", "`sensors.yaw_rate_delay_s`")
    twist_skew_rad: float = _sigma(0.002, "rad", "`sensors.twist_skew_rad`")
    pose_ahead_m: float = _sigma(0.02, "m", "`sensors.pose_ahead_m`")


class Solver(_Group):
    nodes: int = _number(38, "", 5, 500, "Intervals in the prediction horizon T_p", "rebuild")
    step_s: float = _number(0.08, "s", 0.005, 0.25, "Length of one interval", "configure")
    max_iterations: int = _number(50, "", 1, 50, "A QP that needs more iterations counts as a failed solve")


class Weights(_Group):
    along: float = _number(1.0, "1/m²", 0, 1e5, "Position error along the path")
    across: float = _number(300.0, "1/m²", 1e-3, 1e5, "Position error across the path")
    yaw: float = _number(5.0, "1/rad²", 0, 1e5, "Heading error")
    speed: float = _number(10.0, "s²/m²", 1e-3, 1e5, "Speed error")
    jerk: float = _number(2.0, "s⁶/m²", 1e-3, 1e5, "Jerk")
    steering_rate: float = _number(110.0, "s²/rad²", 1e-3, 1e6, "Steering rate")
    stop: float = _number(50.0, "1/m²", 0, 1e5, "Position error along the path at a stop, if above `along`")
    steering_rate_at_mps: float = _number(
        20.0, "m/s", 0, 100, "`steering_rate` holds at this speed and scales with its square; 0 for no scaling"
    )


class Uncertainty(_Group):
    propagation: Literal["decoupled", "coupled", "none"] = _value(
        "decoupled", "How uncertainty enters the problem; only `coupled` needs a build of its own", "rebuild"
    )
    source: Literal["filtered", "odometry", "fixed"] = _value("filtered", "Where σ_w comes from")
    trust_covariance: bool = _value(True, "Use the odometry's covariance; otherwise its noise is only learnt")
    edge_risk: float = _number(
        0.05, "", 1e-4, 0.5, "The allowed probability, at any moment, that the outline is over an edge"
    )
    sensor_share: float = _number(0.35, "", 0, 1, "Share of the odometry's σ that `filtered` adds to the filter's own")
    fixed_sigma: tuple[Annotated[float, Field(ge=0, le=10)], ...] = _value(
        (0.1, 0.1, 0.05, 0.8, 0.35, 0.035),
        "σ of x, y, yaw, v_lon, v_lat and yaw rate when the source is `fixed`",
        unit="m, rad, m/s, rad/s",
        min_length=6,
        max_length=6,
    )
    horizon_s: float = _number(0.4, "s", 0, 125, "The UPH T_u, rounded to whole intervals; at most T_p")
    automatic_horizon: bool = _value(False, "Choose the UPH each tick, and ignore horizon_s")
    automatic_max_backoff: float = _number(0.3, "", 0.01, 1, "The automatic UPH ends before a larger back-off")
    risk: float = _number(0.8, "", 1e-4, 1, "The paper's p: the allowed probability of a violation")
    bound: Literal["cantelli", "gaussian"] = _value("cantelli", "How κ follows from the risk")
    states: tuple[OdometryState, ...] = _value(
        ("v_lon", "v_lat", "yaw_rate"), "Which states are uncertain", "rebuild", min_length=1
    )
    basis: Literal["hermite", "legendre"] = _value("hermite", "Gaussian or uniform disturbances", "rebuild")
    degree: int = _number(2, "", 1, 6, "Total degree of the polynomial chaos expansion", "rebuild")
    # The paper's ten interpolate, and misjudge σ: see `tools/studies/samples.py`.
    samples: int = _number(14, "", 2, 1000, "Hammersley samples; at least as many as terms", "rebuild")

    @model_validator(mode="after")
    def _check(self) -> "Uncertainty":
        if self.bound == "gaussian" and self.risk > 0.5:
            raise ValueError("a gaussian bound with a risk above 0.5 would let noise loosen the limit")
        if len(set(self.states)) < len(self.states):
            raise ValueError("states lists a state twice")
        Expansion.of(self.basis, len(self.states), self.degree, self.samples)
        return self


class Filter(_Group):
    kind: Literal["kalman", "moving_average"] = _value("kalman", "What smooths the odometry", "configure")
    windows: tuple[Annotated[int, Field(ge=1, le=50)], ...] = _value(
        (1, 1, 4, 2, 2, 3, 4, 2),
        "Moving-average lengths for x, y, yaw, v_lon, v_lat, yaw rate, steering angle and acceleration",
        unit="samples",
        min_length=8,
        max_length=8,
    )
    adapt: bool = _value(
        True, "Estimate anything of the car: grip, steering offset, bias, and what is learnt", "configure"
    )
    learn: bool = _value(
        True, "Learn actuators, tyres and sensors, and be cautious until sure; else take them as stated"
    )
    friction: bool = _value(True, "Estimate the road's friction, and lower the limits where it is slippery")
    position_noise: float = _number(0.01, "m/√s", 1e-4, 10, "How fast the position departs from the model")
    yaw_noise: float = _number(0.001, "rad/√s", 1e-5, 1, "How fast the heading departs from the model")
    v_lon_noise: float = _number(0.05, "m/s/√s", 1e-3, 10, "How fast v_lon departs from the model")
    v_lat_noise: float = _number(0.05, "m/s/√s", 1e-3, 10, "How fast v_lat departs from the model")
    yaw_rate_noise: float = _number(0.006, "rad/s/√s", 1e-4, 10, "How fast the yaw rate departs from the model")
    side_noise: float = _number(0.05, "m/s²/√s", 0, 10, "How fast banking and wind change, while it learns")
    drive_noise: float = _number(
        0.05, "1/√s", 0, 10, "How fast drive and brakes depart from the model, as a share of the command"
    )

    @property
    def learning(self) -> bool:
        return self.adapt and self.learn


class Supervisor(_Group):
    odometry_timeout_s: float = _number(0.3, "s", 0.05, 1, "Stop after this long without usable odometry")
    trajectory_timeout_s: float = _number(1.0, "s", 0, 60, "Stop after this long without a trajectory; 0 never does")
    steering_timeout_s: float = _number(0.5, "s", 0.05, 10, "Stop after this long without a needed steering report")
    max_solver_failures: int = _number(5, "", 1, 25, "Stop after this many failed solves in a row")
    max_lateral_error_m: float = _number(3.0, "m", 0.05, 100, "Stop when farther from the path")
    max_heading_error_rad: float = _number(0.785, "rad", 0.05, math.pi, "Stop when turned farther from the path")
    stop_deceleration_mps2: float = _number(3.0, "m/s²", 0.5, 20, "Braking in a controlled stop")
    blind_stop_deceleration_mps2: float = _number(
        6.0, "m/s²", 0.5, 20, "Braking without odometry or in a growing weave, as far as brakes and grip allow"
    )
    hold_deceleration_mps2: float = _number(3.4, "m/s²", 0.5, 20, "Braking that holds the car at rest")
    restart_distance_m: float = _number(0.5, "m", 0.05, 10, "Pull away only for a stop point farther ahead")
    watchdog: bool = _value(True, "Soften the control on a weave or a model that mispredicts, and stop if that fails")
    auto_resume: bool = _value(False, "After a controlled stop, pull away again once its cause has gone")


class MapReading(_Group):
    occupied_from: int = _number(
        100, "%", 1, 100, "The lowest value of a map's cell that is an obstacle. A costmap's 99 is only inflation"
    )
    unknown_is_free: bool = _value(False, "Drive through a map's unknown cells; otherwise they count as obstacles")
    clearance_m: float = _number(0.0, "m", 0, 5, "Added to the back-off while there is a map, for the map's error")


class Interface(_Group):
    messages: Literal["autoware_auto", "autoware"] = _value(
        "autoware_auto", "The generation of Autoware messages", "configure"
    )
    command: Literal["autoware", "ackermann", "ackermann_stamped", "twist", "twist_stamped", "carla"] = _value(
        "autoware",
        "The command's message. Any but the first needs no mode or report. Those between imply a car that obeys "
        "the speed, and `carla` is an `AckermannDrive` whose acceleration `carla_ackermann_control` follows",
        "configure",
    )
    require_mode: bool = _value(False, "Wait for the operation mode; otherwise its absence means engaged", "configure")
    require_steering: bool = _value(False, "Wait for steering reports, and stop when they go stale", "configure")
    diagnostic_name: str = _value("snmpc_controller", "What stands before `: control_state` on /diagnostics")
    child_frame: str = _value("", "The odometry's `child_frame_id` for `vehicle.pose_at`, if it is not a usual name")
    rate_hz: float = _number(50.0, "Hz", 10, 200, "Rate of commands", "configure")
    trajectory_mode: Literal["spatial", "temporal"] = _value(
        "spatial",
        "Whether a trajectory's speeds hold by place, or each point is due at the stamp plus its `time_from_start`",
        "configure",
    )

    def dialect(self, topic: str) -> str:
        """Which of a topic's types is ours."""
        is_a_command = topic in ("command", "applied", "override")
        return self.command if is_a_command and self.command != "autoware" else self.messages

    @property
    def is_twist(self) -> bool:
        return self.command.startswith("twist")


@dataclass(frozen=True)
class Origin:
    """Where the values came from. It plays no part when parameters are compared."""

    preset: str = field(default="", compare=False)
    stated: Mapping[str, Any] = field(default_factory=dict, compare=False)  # by the user, over that preset
    guessed: frozenset[str] = field(default=frozenset(), compare=False)  # from the wheelbase
    use_sim_time: bool = field(default=False, compare=False)  # ROS's own parameter, which a file may set too


class Parameters(_Group):
    """A validated, immutable set of all parameters. Make one with `load_parameters`."""

    vehicle: Vehicle = Vehicle()
    limits: Limits = Limits()
    actuators: Actuators = Actuators()
    sensors: Sensors = Sensors()
    doubt: Doubt = Doubt()
    solver: Solver = Solver()
    weights: Weights = Weights()
    uncertainty: Uncertainty = Uncertainty()
    filter: Filter = Filter()
    supervisor: Supervisor = Supervisor()
    interface: Interface = Interface()
    map: MapReading = MapReading()
    _origin: Origin = PrivateAttr()

    @property
    def origin(self) -> Origin:
        return self._origin

    def model_post_init(self, context: Any) -> None:
        self._origin = (context or {}).get("origin", Origin())

    @model_validator(mode="after")
    def _check(self) -> "Parameters":
        horizon_s = self.solver.nodes * self.solver.step_s
        if self.uncertainty.horizon_s > horizon_s + 1e-9:
            raise ValueError(f"uncertainty.horizon_s is longer than the prediction horizon of {horizon_s:g} s")
        if self.solver.step_s * self.interface.rate_hz < 1 - 1e-9:
            raise ValueError("solver.step_s is shorter than one tick of interface.rate_hz")
        return self
