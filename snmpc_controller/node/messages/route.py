"""Where to drive, from whichever messages say so: a trajectory or a bare path, and the lane's edges."""

import math
from functools import lru_cache

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.reference.reference import Line, looks_like_a_lap
from snmpc_controller.node.messages import conversion, frames, paths
from snmpc_controller.node.messages.maps import Maps
from snmpc_controller.node.messages.transforms import Transforms

_TWICE_WITHIN_S = 0.05  # a trajectory comes by several subscriptions
_EDGES_LAST_S = 1.0  # ten of Autoware's messages
# A path in another frame follows its transform:
_FOLLOWS_S = 0.2  # this often; a localiser corrects the transform slowly
_FOLLOWS_S_PER_POINT = 2e-4  # and a long one less often, so that its fits take a small share of the time
_MATTERS_M = 0.005  # for a change of more than a sixth of a localiser's noise

_read_trajectory = lru_cache(maxsize=2)(conversion.read_trajectory)
_read_path = lru_cache(maxsize=2)(paths.read_path)


def _line(positions: np.ndarray, gears: np.ndarray) -> Line:
    x, y, z = positions.T
    return Line(x, y, gears, looks_like_a_lap(x, y, gears), z)


class Route:
    """The newest trajectory or path is in force. Each handler raises InputError for a message that it drops."""

    def __init__(self, controller: NodeController) -> None:
        self.frame = ""  # of the reference in force
        self.warnings: dict[str, str] = {}  # that last until a better message comes
        self.transforms = Transforms()
        self.maps = Maps(controller, self.transforms)
        self._controller = controller
        self._in_time = controller.parameters.interface.trajectory_mode == "temporal"
        self._odometry_frame: str | None = None
        self._trajectory: bytes = b""  # the one in force
        self._unchecked: conversion.Trajectory | None = None  # waits for the odometry's frame
        self._only_stamp_s = 0.0  # of the trajectory, while there has been but one: it may be a latched old one
        self._path: paths.BarePath | None = None
        self._placed: np.ndarray | None = None  # its positions as the controller has them
        self._fresh_s = self._placed_s = -math.inf  # the first is infinite while a path is in force
        self._edges_s = math.inf

    @property
    def needs_transforms(self) -> bool:
        return self._path_needs_transforms or self.maps.needs_transforms

    @property
    def _path_needs_transforms(self) -> bool:
        return bool(self._path and self._path.frame and self._odometry_frame not in (None, "", self._path.frame))

    def present(self, now_s: float, callers_s: float) -> bool:
        timeout_s = self._controller.parameters.supervisor.trajectory_timeout_s
        is_an_old_latched_one = self._only_stamp_s and 0 < timeout_s < callers_s - self._only_stamp_s
        has_a_trajectory = bool(self._trajectory) and not (is_an_old_latched_one or self.stale(now_s))
        return has_a_trajectory or self._placed is not None

    def stale(self, now_s: float) -> bool:
        return 0 < self._controller.parameters.supervisor.trajectory_timeout_s < now_s - self._fresh_s - 1e-9

    def prepare(self, name: str, data: bytes) -> None:
        """The slow part of receiving this message. It changes nothing but caches, so any thread may call it."""
        if name == "trajectory":
            self._controller.prepare_reference(_read_trajectory(data, self._in_time).road)
        else:
            _read_path(data)

    def on_odometry(self, frame: str) -> str:
        """Returns a warning, if the trajectory that waited for this frame turns out to be unusable."""
        self._odometry_frame = frame
        waiting = self._unchecked
        self._unchecked = None
        try:
            if waiting:
                self._accept(waiting)
        except InputError as error:
            self._trajectory = b""
            return notices.DROPPED.format("trajectory", error)
        frames.check_same(frame, self.frame, "trajectory")
        return ""

    def on_trajectory(self, data: bytes, arrived_s: float) -> None:
        if data == self._trajectory:
            was_sent_again = arrived_s - self._fresh_s >= _TWICE_WITHIN_S
            if was_sent_again:
                self._only_stamp_s = 0.0
        else:
            trajectory = _read_trajectory(data, self._in_time)
            if self._odometry_frame is None:
                self._unchecked = trajectory
            else:
                self._accept(trajectory)
            self._only_stamp_s = 0.0 if self._trajectory else trajectory.stamp_s
            self._trajectory = data
        self._fresh_s = arrived_s
        self._path = None
        self._placed = None
        self.warnings.pop("path", None)

    def on_path(self, data: bytes, arrived_s: float) -> None:
        try:
            path = _read_path(data)
        except InputError as error:
            self._path = None
            self._refuse_path(error, arrived_s)
            return
        if not (self._path and path.same_as(self._path)):
            self._path = path
            self._placed_s = -math.inf
            self._place_path(path, arrived_s)

    def on_edges(self, data: bytes, arrived_s: float) -> None:
        frame, edges = paths.read_edges(data)
        frames.check_same(frame, self._odometry_frame or "", "odometry")
        if self._odometry_frame is not None:
            self._controller.set_edges(edges)
            self._edges_s = arrived_s

    def update(self, now_s: float) -> str:
        """Before each tick. Returns a warning, once, when the edges have ceased."""
        self.maps.update(self._odometry_frame, now_s)
        self.warnings.pop("map", None)
        if self.maps.warning:
            self.warnings["map"] = self.maps.warning
        path = self._path
        if path and now_s - self._placed_s > max(_FOLLOWS_S, _FOLLOWS_S_PER_POINT * len(path.gears)):
            self._place_path(path, now_s)
        if now_s - self._edges_s > _EDGES_LAST_S:
            self._controller.set_edges(None)
            self._edges_s = math.inf
            return notices.DROPPED.format("edges", f"none has come for {_EDGES_LAST_S:g} s")
        return ""

    def _accept(self, trajectory: conversion.Trajectory) -> None:
        frames.check_same(trajectory.frame, self._odometry_frame or "", "odometry")
        self._controller.set_reference(trajectory.road)
        self.frame = trajectory.frame or self._odometry_frame or ""

    def _place_path(self, path: paths.BarePath, now_s: float) -> None:
        frame = self._odometry_frame
        if frame is None:
            return
        positions = path.positions
        self._placed_s = now_s if self._path_needs_transforms else math.inf
        try:
            if self._path_needs_transforms:
                matrix = self.transforms.between(path.frame, frame)
                if matrix is None:
                    raise InputError(
                        f"its frame is '{path.frame}', the odometry's is '{frame}', and /tf does not connect the two"
                    )
                positions = positions @ matrix[:3, :3].T + matrix[:3, 3]
            last = self._placed
            if last is None or last.shape != positions.shape or np.abs(last - positions).max() > _MATTERS_M:
                self._controller.set_reference(_line(positions, path.gears))
                self._placed = positions
        except InputError as error:
            self._refuse_path(error, now_s)
            return
        self.frame = frame or path.frame
        self._fresh_s = math.inf
        self._trajectory = b""
        self._unchecked = None
        self.warnings.pop("path", None)

    def _refuse_path(self, error: InputError, now_s: float) -> None:
        """Its sender no longer means the last one, which therefore times out as a trajectory does."""
        self.warnings["path"] = notices.DROPPED.format("path", error)
        self._fresh_s = min(self._fresh_s, now_s)
        self._placed = None
