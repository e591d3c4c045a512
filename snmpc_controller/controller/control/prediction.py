"""Describe the last plan, with its uncertainty. Nothing here runs unless somebody asks."""

import numpy as np

from snmpc_controller.controller.control.mpc import Mpc
from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.controller.reference.arrays import running_total
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.types import Prediction
from snmpc_controller.controller.vehicle.layout import BODY, VehicleState


def prediction(mpc: Mpc, scene: Scene, callers_s: float) -> Prediction:
    """In a tick that has solved nothing, as at rest, each node is the first."""
    parameters = scene.parameters
    behind_m = parameters.vehicle.pose_behind_m
    nodes = len(mpc.solver.plan)
    plan = mpc.solver.plan.copy() if mpc.planned else np.tile(mpc.solver.plan[0], (nodes, 1))
    uph_nodes = int(mpc.report.uph_nodes) if mpc.planned else 0
    spread = mpc.solver.spread()
    covariance = np.zeros((nodes, BODY, BODY))
    if uph_nodes:
        # Cov = Σ c_k c_kᵀ, over all terms of the expansion but the first.
        regression = SolverVariant.of(parameters).expansion.regression[1:]
        samples = _at_the_pose(spread.samples[: uph_nodes + 1], behind_m)
        coefficients = regression @ (samples - samples[:, :1])  # about one of them, against rounding on a large map
        covariance[: uph_nodes + 1] = coefficients.transpose(0, 2, 1) @ coefficients
    mean = _at_the_pose(plan[:, :BODY], behind_m)
    columns = VehicleState._make(plan.T)
    return Prediction(
        time=callers_s + scene.motion.ahead.steering_dead_time_s + parameters.solver.step_s * np.arange(nodes),
        mean=mean,
        covariance=covariance,
        backoff=spread.backoffs if mpc.planned else np.zeros(nodes),
        edge_backoff=_edge_backoffs_m(scene.tracking, columns.x + 1j * columns.y),
        steering_angle=columns.steering_angle,
        acceleration=columns.acceleration,
        uph_nodes=uph_nodes,
    )


def _at_the_pose(bodies: np.ndarray, behind_m: float) -> np.ndarray:
    """From the centre of gravity. The last axis has the body's states."""
    x, y, yaw, v_lon, v_lat, yaw_rate = np.moveaxis(bodies, -1, 0)
    x = x - behind_m * np.cos(yaw)
    y = y - behind_m * np.sin(yaw)
    return np.stack([x, y, yaw, v_lon, v_lat - behind_m * yaw_rate, yaw_rate], axis=-1)


def _edge_backoffs_m(tracking: Tracking, points: np.ndarray) -> np.ndarray:
    if tracking.corridor is None:
        return np.zeros(len(points))
    places_m = tracking.ahead.s_m + running_total(np.abs(np.diff(points)))
    return np.interp(places_m, tracking.corridor.space.places_m, tracking.corridor.backoff_m)
