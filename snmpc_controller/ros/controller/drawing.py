"""The plan, the reference and the uncertainty, for RViz and Foxglove to draw at the car's height."""

import math
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from ...messages.cdr import Writer
from ...messages.follower import Follower
from ...vehicle.layout import VehicleState

_MOST_ELLIPSES = 10


def _plan(follower: Follower) -> np.ndarray:
    """Rows of x, y and yaw at the point that the pose refers to."""
    plan = VehicleState(*follower.controller.prediction().plan.T)
    behind_m = follower.controller.parameters.vehicle.pose_behind_m
    return np.column_stack([plan.x - behind_m * np.cos(plan.yaw), plan.y - behind_m * np.sin(plan.yaw), plan.yaw])


def _path(poses: np.ndarray, follower: Follower, now_ns: int) -> bytes:
    frame, z = follower.frame, follower.height_m
    writer = Writer().time_ns(now_ns).string(frame).write("I", len(poses))
    for x, y, yaw in poses.tolist():
        writer.time_ns(now_ns).string(frame).write(
            "7d", x, y, z, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2), alignment=8
        )
    return writer.finish()


def _reference_path(follower: Follower, now_ns: int) -> bytes:
    length_m = 5 * follower.controller.parameters.limits.speed_mps
    return _path(follower.controller.reference_window(0.1 * length_m, length_m, 150), follower, now_ns)


def _predicted_path(follower: Follower, now_ns: int) -> bytes:
    return _path(_plan(follower), follower, now_ns)


def _uncertainty(follower: Follower, now_ns: int) -> Any:
    covariances, poses = follower.controller.prediction().position_covariances, _plan(follower)[1:]
    markers = [Marker(action=Marker.DELETEALL, ns="uph", id=-1)]
    for node in range(0, len(covariances), math.ceil(len(covariances) / _MOST_ELLIPSES) or 1):
        variances, axes = np.linalg.eigh(np.nan_to_num(covariances[node]))
        half_turn = math.atan2(axes[1, 0], axes[0, 0]) / 2
        marker = Marker(ns="uph", id=node, type=Marker.CYLINDER)
        marker.pose.position.x, marker.pose.position.y = poses[node, :2].tolist()
        marker.pose.orientation.z, marker.pose.orientation.w = math.sin(half_turn), math.cos(half_turn)
        marker.scale.x, marker.scale.y = (4 * np.sqrt(np.maximum(variances, 1e-8))).tolist()
        marker.scale.z, marker.color.r, marker.color.g, marker.color.a = 0.02, 1.0, 0.55, 0.6
        markers.append(marker)
    for marker in markers:
        marker.header.frame_id, marker.pose.position.z = follower.frame, follower.height_m
        marker.header.stamp.sec, marker.header.stamp.nanosec = divmod(now_ns, 10**9)
    return MarkerArray(markers=markers)


DRAWINGS = {
    "reference_path": _reference_path,
    "predicted_path": _predicted_path,
    "uncertainty": _uncertainty,
}
