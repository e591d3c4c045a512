"""Named vectors that the generated solver and its caller share. No CasADi is imported here."""

from typing import Any, NamedTuple

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.uncertainty.chaos import kappa
from snmpc_controller.controller.vehicle.layout import Car, Conditions, FixedLimits


class Settings(Record):
    """The `weights.*` parameters, and the rest that all nodes share."""

    along: Any
    across: Any
    yaw: Any
    speed: Any
    jerk: Any
    steering_rate: Any
    stop: Any
    steering_rate_at_mps: Any
    step_s: Any
    kappa: Any


class Setup(Record):
    """What is the same at every node."""

    car: Car
    limits: FixedLimits
    settings: Settings
    conditions: Conditions

    @staticmethod
    def of(parameters: Parameters) -> "Setup":
        """For the car as it is stated."""
        uncertainty = parameters.uncertainty
        limits = {name: value for name, value in parameters.limits if name in FixedLimits._fields}
        limits["right_lock_rad"] = parameters.limits.right_lock_rad
        settings = Settings(
            **dict(parameters.weights),
            step_s=parameters.solver.step_s,
            kappa=kappa(uncertainty.risk, uncertainty.bound),
        )
        return Setup(Car.of(parameters), FixedLimits(**limits), settings, Conditions())


class Guidance(Record):
    """Where the plan starts on the reference, and how it should join it."""

    s_m: Any
    profile_time_s: Any  # of the speed profile, at s_m
    stop_time_s: Any  # of the speed profile, at the next stop
    speed_mps: Any  # of the car, in its direction of travel
    braking_mps2: Any  # above 0 in a controlled stop
    merge_offset_m: Any
    merge_slope: Any
    merge_length_m: Any


class SolveOptions(Record):
    """How this tick's problem is to be solved."""

    shift: Any  # how far the last plan has aged, in intervals
    iterations: Any
    uph_nodes: Any
    max_backoff: Any  # ends the UPH early
    max_qp_iterations: Any
    grip_backoff: Any  # of the acceleration ellipse at every node, for the σ of the friction
    emergency_mps2: Any  # the ellipse reaches at least this far, for the brakes and sideways
    slip_step_rad: Any = 1e3  # the most that one iteration may change the rear axle's slip by
    rear_axle_m: Any = 0.0


class Report(Record):
    """How a solve went, and the seconds that each part of it took."""

    status: Any  # acados': 0 solved, 1 NaN, 2 iteration limit, 3 minimal step, 4 QP failure; ours: 10 absurd plan
    qp_iterations: Any
    uph_nodes: Any
    margin: Any
    backoff: Any
    lateral_mps2: Any  # the plan's largest
    sliding_mps: Any  # its largest lateral speed
    reference_s: Any
    propagation_s: Any
    linearisation_s: Any
    solve_s: Any  # all of acados, linearisation included


class Target(NamedTuple):
    """The reference of one node."""

    x: Any
    y: Any
    cos: Any  # of the path's direction
    sin: Any
    yaw: Any
    v_lon: Any
    ahead_m: Any  # of (x, y), where the speed profile would have the car
    along_weight: Any
    steering_rate_weight: Any
    lead_m: Any  # in reverse, from the pose on to the rear axle
    pace_priority: Any  # a factor on every longitudinal weight


class Progress(Record):
    """How far the horizon has come, passed from one node's reference to the next."""

    planned_m: Any
    wanted_m: Any
    wanted_mps: Any
    time_s: Any


SEGMENT = 8  # coefficients of one piece of the path: four powers, highest first, of x and y
