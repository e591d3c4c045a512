"""Where to drive, from whichever messages say so: a trajectory or a bare path, and the lane's edges."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.reference import Line, Road, looks_like_a_lap
from snmpc_controller.controller.types import State
from snmpc_controller.node.messages import conversion, frames, paths
from snmpc_controller.node.messages.cdr import Header
from snmpc_controller.node.messages.goals import Goal, read_newest_goal
from snmpc_controller.node.messages.maps import Maps
from snmpc_controller.node.messages.placing import FOLLOWS_S, Placement, Placer

_TWICE_WITHIN_S = 0.05  # one message comes by several subscriptions
_EDGES_LAST_S = 1.0  # ten of Autoware's messages
_FOLLOWS_S_PER_POINT = 2e-4  # a long plan follows its frame less often, so that its fits take a small share of the time
_MATTERS_M = 0.005  # a sixth of a localiser's noise; a plan that has moved by less is not fitted again
_CANCELLED_BRAKING = 0.6  # of the everyday limit; less than a path is planned with, so that the stop is in reach

_read_trajectory = lru_cache(maxsize=2)(conversion.read_trajectory)
_read_path = lru_cache(maxsize=2)(paths.read_path)


class _Plan(NamedTuple):
    """A trajectory or a path, as it came."""

    data: bytes
    arrived_s: float
    content: conversion.Trajectory | paths.BarePath

    @property
    def name(self) -> str:
        return "path" if isinstance(self.content, paths.BarePath) else "trajectory"

    @property
    def header(self) -> Header:
        return self.content.header

    def placed(self, placement: Placement) -> Road:
        if isinstance(self.content, paths.BarePath):
            x, y, z = placement.of(self.content.positions).T
            return Line(x, y, self.content.gears, looks_like_a_lap(x, y, self.content.gears), z)
        road = self.content.road
        if placement.matrix is None:
            return road
        heights_m = np.nan_to_num(road.z, posinf=0, neginf=0)
        x, y, z = placement.of(np.column_stack([road.x, road.y, heights_m])).T
        return Road(x, y, road.speed, road.closed, z, road.time, road.acceleration)


class Route:
    """The newest trajectory or path that can be placed is in force. A handler raises InputError for what it drops."""

    def __init__(self, controller: NodeController) -> None:
        self.frame = ""  # of the reference in force
        self.warnings: dict[str, str] = {}  # that last until a better message comes
        self.placer = Placer(frames.child_frame(controller.parameters))
        self.maps = Maps(controller, self.placer)
        self._controller = controller
        self._in_time = controller.parameters.interface.trajectory_mode == "temporal"
        self._newest: _Plan | None = None
        self._placed: Road | None = None  # as the controller has it
        self._place_at_s = math.inf  # when the newest is to be placed, or placed again
        self._fresh_s = -math.inf  # from when the timeout counts; infinite for a path that has none
        self._only_stamp_s = 0.0  # of the trajectory, while there has been but one: it may be a latched old one
        self._goal = Goal()
        self._edges_s = math.inf

    def present(self, now_s: float, callers_s: float) -> bool:
        timeout_s = self._controller.parameters.supervisor.trajectory_timeout_s
        is_an_old_latched_one = self._only_stamp_s and 0 < timeout_s < callers_s - self._only_stamp_s
        waits_for_odometry = self._newest is not None and self.placer.frame is None
        is_in_force = self._placed is not None and not self.stale(now_s)
        return (is_in_force or waits_for_odometry) and not is_an_old_latched_one

    def stale(self, now_s: float) -> bool:
        return 0 < self._controller.parameters.supervisor.trajectory_timeout_s < now_s - self._fresh_s - 1e-9

    def prepare(self, name: str, data: bytes) -> None:
        """The slow part of receiving this message. It changes nothing but caches, so any thread may call it."""
        if name == "trajectory":
            self._controller.prepare_reference(_read_trajectory(data, self._in_time).road)
        else:
            _read_path(data)

    def on_odometry(self, odometry: conversion.Odometry) -> None:
        frames.check_same(odometry.frame, self.frame, "trajectory")
        self.placer.on_odometry(odometry)

    def on_trajectory(self, data: bytes, arrived_s: float) -> None:
        if not self._has_just_come(data, arrived_s):
            trajectory = _read_trajectory(data, self._in_time)
            is_the_first = self._newest is None
            self._only_stamp_s = trajectory.header.stamp_s if is_the_first else 0.0
            self._take(_Plan(data, arrived_s, trajectory))

    def on_path(self, data: bytes, arrived_s: float) -> None:
        if self._has_just_come(data, arrived_s):
            return
        self._only_stamp_s = 0.0
        try:
            self._take(_Plan(data, arrived_s, _read_path(data)))
        except InputError as error:
            self._newest = None
            self._refuse("path", error, arrived_s)

    def on_edges(self, data: bytes, arrived_s: float) -> None:
        header, edges = paths.read_edges(data)
        if self.placer.frame is not None:
            self._controller.set_edges(_placed_edges(edges, self.placer.placement(header)))
            self._edges_s = arrived_s

    def on_goal(self, data: bytes, arrived_s: float) -> None:
        was_given_up = self._goal.is_given_up
        self._goal = goal = read_newest_goal(data)
        newest = self._newest
        if goal.is_given_up and not was_given_up:
            self._stop_on_the_path()
        elif was_given_up and not goal.is_given_up and newest and newest.header.stamp_ns >= goal.stamp_ns:
            self._place_at_s = arrived_s  # the new goal's path has overtaken its status

    def update(self, now_s: float) -> str:
        """Before each tick. Returns a warning, once, when the edges have ceased."""
        self.maps.update(now_s)
        self.warnings.pop("map", None)
        if self.maps.warning:
            self.warnings["map"] = self.maps.warning
        if self._newest and now_s >= self._place_at_s:
            self._place(self._newest, now_s)
        if now_s - self._edges_s > _EDGES_LAST_S:
            self._controller.set_edges(None)
            self._edges_s = math.inf
            return notices.DROPPED.format("edges", f"none has come for {_EDGES_LAST_S:g} s")
        return ""

    def _has_just_come(self, data: bytes, arrived_s: float) -> bool:
        newest = self._newest
        return newest is not None and arrived_s - newest.arrived_s < _TWICE_WITHIN_S and data == newest.data

    def _take(self, plan: _Plan) -> None:
        self._newest = plan
        self._place_at_s = plan.arrived_s
        self._place(plan, plan.arrived_s)

    def _place(self, plan: _Plan, now_s: float) -> None:
        if self.placer.frame is None:
            return
        if self._goal.is_given_up and plan.name == "path":
            self._place_at_s = math.inf
            self.warnings["plan"] = notices.GOAL_ENDED
            return
        try:
            placement = self.placer.placement(plan.header)
            road = plan.placed(placement)
            if not _is_as_good(self._placed, road, placement):
                self._controller.set_reference(road)
                self._placed = road
        except InputError as error:
            self._place_at_s = now_s + FOLLOWS_S  # /tf may yet give the way
            self._refuse(plan.name, error, now_s)
            return
        follows_s = max(FOLLOWS_S, _FOLLOWS_S_PER_POINT * len(road.x))
        self._place_at_s = now_s + follows_s if placement.may_change else math.inf
        times_out = plan.name == "trajectory" or placement.moves_with_the_car
        self._fresh_s = plan.arrived_s if times_out else math.inf
        self.frame = self.placer.frame or plan.header.frame
        self.warnings.pop("plan", None)

    def _refuse(self, name: str, error: InputError, now_s: float) -> None:
        """The last good one stays. Its sender no longer means it, so a path too then times out."""
        self.warnings["plan"] = notices.DROPPED.format(name, error)
        self._fresh_s = min(self._fresh_s, now_s)

    def _stop_on_the_path(self) -> None:
        """Cut the path off where the car can come to rest. That is no fault, so the next goal's path is driven."""
        controller = self._controller
        if not isinstance(self._placed, Line):
            return
        self._place_at_s = math.inf
        self.warnings["plan"] = notices.GOAL_ENDED
        if controller.status.state is State.WAITING:
            self._placed = None
            return
        way = controller.way_to_rest(_CANCELLED_BRAKING * min(controller.parameters.limits.everyday.brake_mps2))
        heights_m = np.full(len(way.x), self._placed.z[0])
        gears = np.full(len(way.x), way.direction)
        has_a_way = len(way.x) > 1
        self._placed = Line(way.x, way.y, gears if has_a_way else 0 * gears, False, heights_m)
        self._fresh_s = math.inf
        controller.set_reference(self._placed)


def _is_as_good(old: Road | None, new: Road, placement: Placement) -> bool:
    """Whether a frame's correction is all that tells the two apart, and too small to matter."""
    if old is None or not placement.may_change or len(old.x) != len(new.x):
        return False
    is_the_same_drive = np.array_equal(old.speed, new.speed) and old.time is new.time is None
    return is_the_same_drive and bool(np.abs(old.points - new.points).max() < _MATTERS_M)


def _placed_edges(edges: Edges, placement: Placement) -> Edges:
    if placement.matrix is None:
        return edges
    left, right = (
        None if side is None else placement.of(np.column_stack([side, np.zeros(len(side))]))
        for side in (edges.left, edges.right)
    )
    placed = Edges(left, right)
    placed.flaws = edges.flaws
    return placed
