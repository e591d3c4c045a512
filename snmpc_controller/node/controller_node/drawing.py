"""The plan, the reference and the uncertainty, for RViz and Foxglove to draw at the car's height."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.node.messages import paths
from snmpc_controller.node.messages.follower import Follower

# These are chosen by eye, and so that a drawing costs a small part of a tick.
_MOST_ELLIPSES = 10  # along the UPH
_ELLIPSE_SIGMAS = 2  # to either side
_ELLIPSE_HEIGHT_M = 0.02  # flat, but visible from the side
_MOST_EDGE_POINTS = 80  # of each edge
_REFERENCE_POINTS = 150  # of the reference
_REFERENCE_AHEAD_S = 5  # at the top speed
_REFERENCE_BEHIND = 0.1  # as a share of that
_EDGE_WIDTH = 1 / 20  # of the car's width
_BAND_WIDTH = 1 / 30  # likewise
_ORANGE = ColorRGBA(r=1.0, g=0.55, b=0.0, a=0.6)
_RED = ColorRGBA(r=0.9, g=0.2, b=0.2, a=1.0)
_BLUE = ColorRGBA(r=0.2, g=0.6, b=1.0, a=1.0)


def _plan(follower: Follower) -> np.ndarray:
    """Rows of x, y and yaw at the point that the pose refers to."""
    plan = VehicleState(*follower.controller.plan_view().plan.T)
    behind_m = follower.controller.parameters.vehicle.pose_behind_m
    return np.column_stack([plan.x - behind_m * np.cos(plan.yaw), plan.y - behind_m * np.sin(plan.yaw), plan.yaw])


def _path(poses: np.ndarray, follower: Follower, now_ns: int) -> bytes:
    return paths.write_path(poses, follower.height_m, now_ns, follower.frame)


def _reference_path(follower: Follower, now_ns: int) -> bytes:
    length_m = _REFERENCE_AHEAD_S * follower.controller.parameters.limits.speed_mps
    return _path(
        follower.controller.reference_window(_REFERENCE_BEHIND * length_m, length_m, _REFERENCE_POINTS),
        follower,
        now_ns,
    )


def _predicted_path(follower: Follower, now_ns: int) -> bytes:
    return _path(_plan(follower), follower, now_ns)


def _uncertainty(follower: Follower, now_ns: int) -> Any:
    covariances = follower.controller.plan_view().position_covariances
    poses = _plan(follower)[1:]  # the first node is the start, which has none
    markers = [Marker(action=Marker.DELETEALL, ns="uph", id=-1)]
    every = max(math.ceil(len(covariances) / _MOST_ELLIPSES), 1)
    for node in range(0, len(covariances), every):
        x, y, _ = poses[node].tolist()
        markers.append(_ellipse(node, x, y, covariances[node]))
    return _stamped(markers, follower, now_ns)


def _ellipse(index: int, x: float, y: float, covariance: np.ndarray) -> Any:
    variances, axes = np.linalg.eigh(np.nan_to_num(covariance))
    first_axis_x, first_axis_y = axes[:, 0]
    half_turn = math.atan2(first_axis_y, first_axis_x) / 2
    marker = Marker(ns="uph", id=index, type=Marker.CYLINDER, color=_ORANGE)
    marker.pose.position.x = x
    marker.pose.position.y = y
    marker.pose.orientation.z = math.sin(half_turn)
    marker.pose.orientation.w = math.cos(half_turn)
    marker.scale.x, marker.scale.y = (2 * _ELLIPSE_SIGMAS * np.sqrt(np.maximum(variances, 1e-8))).tolist()
    marker.scale.z = _ELLIPSE_HEIGHT_M
    return marker


def _strip(name: str, index: int, points: np.ndarray, colour: Any, width_m: float) -> Any:
    marker = Marker(ns=name, id=index, type=Marker.LINE_STRIP, color=colour)
    marker.points = [Point(x=each.real, y=each.imag) for each in points.tolist()]
    marker.scale.x = width_m
    return marker


def _lane(follower: Follower, now_ns: int) -> Any:
    """The band is the outline's sweep along the plan, widened by the back-off."""
    markers = [Marker(action=Marker.DELETEALL, ns="lane", id=-1)]
    corridor = follower.controller.corridor
    if corridor is None:
        return _stamped(markers, follower, now_ns)
    outline = corridor.space.outline
    stations = corridor.space.stations
    every = math.ceil(len(stations.points) / _MOST_EDGE_POINTS)
    x, y, yaw = _plan(follower).T
    poses = x + 1j * y
    facing = np.exp(1j * yaw)
    # The tail as it is now, and then the nose at each node.
    centres = np.append(poses[0] + outline.tail_m * facing[0], poses + outline.nose_m * facing)
    to_the_left = 1j * np.append(facing[0], facing)
    reach_m = outline.width_m / 2 + follower.controller.details.edge_backoff_m
    for index, (side, edge_m) in enumerate(zip((1, -1), corridor.space.sides, strict=True)):
        known = np.flatnonzero(np.isfinite(edge_m))[::every]
        edge = stations.points[known] + 1j * stations.directions[known] * edge_m[known]
        if len(edge) > 1:
            markers.append(_strip("edges", index, edge, _RED, _EDGE_WIDTH * outline.width_m))
        band = centres + side * reach_m * to_the_left
        markers.append(_strip("band", index, band, _BLUE, _BAND_WIDTH * outline.width_m))
    return _stamped(markers, follower, now_ns)


def _stamped(markers: list[Any], follower: Follower, now_ns: int) -> Any:
    for marker in markers:
        marker.header.frame_id = follower.frame
        marker.pose.position.z = follower.height_m
        marker.header.stamp.sec, marker.header.stamp.nanosec = divmod(now_ns, 10**9)
    return MarkerArray(markers=markers)


DRAWINGS = {
    "reference_path": _reference_path,
    "predicted_path": _predicted_path,
    "uncertainty": _uncertainty,
    "lane": _lane,
}
