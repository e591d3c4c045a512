"""The plan, the reference and the uncertainty, for RViz and Foxglove to draw at the car's height."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from ...messages import paths
from ...messages.follower import Follower
from ...vehicle.layout import VehicleState
from ...vehicle.outline import Outline

_MOST_ELLIPSES, _MOST_POINTS = 10, 80


def _plan(follower: Follower) -> np.ndarray:
    """Rows of x, y and yaw at the point that the pose refers to."""
    plan = VehicleState(*follower.controller.prediction().plan.T)
    behind_m = follower.controller.parameters.vehicle.pose_behind_m
    return np.column_stack([plan.x - behind_m * np.cos(plan.yaw), plan.y - behind_m * np.sin(plan.yaw), plan.yaw])


def _path(poses: np.ndarray, follower: Follower, now_ns: int) -> bytes:
    return paths.write_path(poses, follower.height_m, now_ns, follower.frame)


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
    return _stamped(markers, follower, now_ns)


def _strip(name: str, index: int, points: np.ndarray, colour: tuple[float, float, float], width_m: float) -> Any:
    marker = Marker(ns=name, id=index, type=Marker.LINE_STRIP)
    marker.points = [Point(x=each.real, y=each.imag) for each in points.tolist()]
    marker.scale.x, marker.color.a, (marker.color.r, marker.color.g, marker.color.b) = width_m, 1.0, colour
    return marker


def _lane(follower: Follower, now_ns: int) -> Any:
    """The band is the outline's sweep along the plan, widened by the back-off."""
    markers, controller = [Marker(action=Marker.DELETEALL, ns="lane", id=-1)], follower.controller
    if corridor := controller.corridor:
        outline, stations, (x, y, yaw) = Outline.of(controller.parameters.vehicle), corridor.stations, _plan(follower).T
        every, heading = math.ceil(len(stations.points) / _MOST_POINTS), np.exp(1j * yaw)
        reach_m = outline.width_m / 2 + controller.details.edge_backoff_m
        centres = np.concatenate(
            [x[:1] + 1j * y[:1] + outline.tail_m * heading[:1], x + 1j * y + outline.nose_m * heading]
        )
        for index, (side, edge_m) in enumerate(zip((1, -1), corridor.edges_m, strict=True)):
            known = np.flatnonzero(np.isfinite(edge_m))[::every]
            edge = stations.points[known] + 1j * stations.directions[known] * edge_m[known]
            band = centres + side * 1j * reach_m * np.append(heading[0], heading)
            markers += [_strip("edges", index, edge, (0.9, 0.2, 0.2), outline.width_m / 20)] * (len(edge) > 1)
            markers.append(_strip("band", index, band, (0.2, 0.6, 1.0), outline.width_m / 30))
    return _stamped(markers, follower, now_ns)


def _stamped(markers: list[Any], follower: Follower, now_ns: int) -> Any:
    for marker in markers:
        marker.header.frame_id, marker.pose.position.z = follower.frame, follower.height_m
        marker.header.stamp.sec, marker.header.stamp.nanosec = divmod(now_ns, 10**9)
    return MarkerArray(markers=markers)


DRAWINGS = {
    "reference_path": _reference_path,
    "predicted_path": _predicted_path,
    "uncertainty": _uncertainty,
    "lane": _lane,
}
