"""The plan from which a cold solver starts."""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.solver.layout import Guidance
from snmpc_controller.controller.vehicle.layout import VehicleState


def guess_along_path(
    parameters: Parameters, start: VehicleState, guidance: Guidance, tracking: Tracking
) -> VehicleState:
    """On the path, at speeds that move gently towards the profile's: steering does nothing at rest.

    Each field has a value for each node, or one for all.
    """
    leg = tracking.leg
    vehicle = parameters.vehicle
    speeds_mps = _speeds_mps(parameters, guidance, tracking)
    s_m = guidance.s_m + parameters.solver.step_s * (np.cumsum(speeds_mps) - speeds_mps)
    yaw = np.unwrap(leg.facing_rad(leg.path.headings(s_m)))
    yaw += math.tau * round((start.yaw - yaw[0]) / math.tau)
    sharpest = min(parameters.limits.everyday.lateral_mps2) / np.maximum(speeds_mps**2, 1e-3)
    curvatures = leg.direction * np.clip(leg.path.curvatures(s_m), -sharpest, sharpest)
    angles_rad = np.arctan(vehicle.wheelbase_m * curvatures)
    v_lon = leg.direction * speeds_mps
    x, y = leg.path.points(s_m).T + vehicle.pose_behind_m * np.array([np.cos(yaw), np.sin(yaw)])
    return VehicleState(
        x=x,
        y=y,
        yaw=yaw,
        v_lon=v_lon,
        v_lat=0.0,
        yaw_rate=v_lon * curvatures,
        steering_angle=angles_rad,
        acceleration=0.0,
        steering_target=angles_rad,
        acceleration_target=0.0,
    )


def _speeds_mps(parameters: Parameters, guidance: Guidance, tracking: Tracking) -> np.ndarray:
    """They leave the car's own at half of the drive's limit."""
    times_s = parameters.solver.step_s * np.arange(parameters.solver.nodes + 1)
    profile_s = guidance.profile_time_s + times_s
    is_to_drive = (profile_s < guidance.stop_time_s) & (guidance.braking_mps2 == 0)
    wanted_mps = np.where(is_to_drive, tracking.wanted.schedule.at(profile_s), 0.0)
    speed_mps = max(guidance.speed_mps, 0.0)
    reach_mps = times_s * min(parameters.limits.everyday.drive_mps2) / 2
    return np.clip(wanted_mps, speed_mps - reach_mps, speed_mps + reach_mps)
