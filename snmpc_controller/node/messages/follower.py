"""Serialised messages in, a command out: all that the node does apart from DDS. Replay runs it too."""

import math
from collections import deque
from collections.abc import Callable

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.estimation.intake.clock import Clock
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Command, Measurement, State, Status
from snmpc_controller.node.messages import conversion, frames
from snmpc_controller.node.messages.applied import Applied
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.node.messages.route import Route

_FRESH_ACCELERATION_S = 0.3  # the default timeout of the odometry, which it comes with
_FRESH_STEERING_S = 0.1  # the period of the slowest report
_OVERRIDE_LASTS_S = 0.2  # the timeout of F1TENTH's multiplexer
_REPORTS_KEPT = 64  # more than come between two samples of the slowest odometry
_ONE_CLOCK_WITHIN_S = 1.0  # stamps that differ by more are from two clocks
_REORDERED_WITHIN_S = 0.5  # a stamp that goes back by more is a step of the clock


class Follower:
    """Keeps the newest of each input, and steps the controller with them."""

    def __init__(self, parameters: Parameters, *, build: bool = True, generation: str = "") -> None:
        """`generation` is the dialect of the applied command, where it is not the parameters'."""
        self.controller = NodeController(parameters, build=build)
        self.status = Status()
        self.route = Route(self.controller)
        self.height_m = 0.0  # of the odometry
        self.commanding = False
        self.measured: Measurement | None = None  # in the last tick
        self.applied: Command | None = None  # of the tick before, where a gate tells us
        self._format = CommandFormat.of(parameters, generation)
        self._clock = Clock(1 / parameters.interface.rate_hz)
        self._arrived_s: dict[str, float] = {}  # when each input was last usable
        self._warnings: dict[str, str] = {}
        self._odometry: conversion.Odometry | None = None  # not yet used
        self._child_frame = ""
        self._steering: deque[conversion.SteeringReport] = deque(maxlen=_REPORTS_KEPT)
        self._acceleration_mps2 = 0.0
        self._mode = Mode.AUTONOMOUS
        self._applied = Applied(self._format)
        self._stamp_ns = 0
        self._readers: dict[str, Callable[[bytes], object]] = {
            "odometry": self._on_odometry,
            "steering": self._on_steering,
            "acceleration": self._on_acceleration,
            "mode": self._on_mode,
            "applied": self._on_applied,
            "map": self.route.maps.on_map,
            "override": self._format.read,
            "tf": self.route.placer.transforms.add,
            "tf_static": self.route.placer.transforms.add_static,
        }
        self._timed_readers = {
            "trajectory": self.route.on_trajectory,
            "path": self.route.on_path,
            "edges": self.route.on_edges,
            "goal": self.route.on_goal,
        }

    @property
    def frame(self) -> str:
        return self.route.frame

    def receive(self, name: str, data: bytes, age_s: float = 0.0) -> None:
        """`name` is a key of `topics.INPUTS`. An unusable message is dropped, and shows in the next status."""
        try:
            if name in self._timed_readers:
                self._timed_readers[name](data, self._clock.now_s - age_s)
            else:
                self._readers[name](data)
            self._arrived_s[name] = self._clock.now_s - age_s
        except InputError as error:
            self._warnings[name] = notices.DROPPED.format(name, error)

    def tick(self, now_s: float, engaged: bool = True, fault: str = "") -> Command | None:
        """None until every required input has arrived. A `fault` starts a controlled stop."""
        if not self._clock.repeats(now_s):
            self.applied = self._applied.command(self._clock.now_s)
            if self.applied:
                self.controller.set_applied(self.applied)
            self._clock.advance(now_s)
        if warning := self.route.update(self._clock.now_s):
            self._warnings["edges"] = warning
        self._stamp_ns = round(now_s * 1e9)
        command = None
        missing = "" if self.commanding else self._missing(now_s)
        if missing:
            self.status = Status(cause=notices.MISSING.format(missing))
        else:
            command = self._step(now_s, engaged, fault)
        self._add_own_warnings()
        return command if self.commanding else None

    def _add_own_warnings(self) -> None:
        """To the status: those about messages, which the controller never sees."""
        parameters = self.controller.parameters
        warning = frames.child_frame_warning(
            self._child_frame, parameters.interface.child_frame, parameters.vehicle.pose_at
        )
        if warning:
            self._warnings["frame"] = warning
        self._warnings |= self.route.warnings
        if self._warnings:
            warning = notices.SEPARATOR.join(filter(None, [*self._warnings.values(), self.status.warning]))
            self.status = self.status._replace(warning=warning)
            self._warnings.clear()

    def set_recorded(self, command: Command) -> None:
        """Go on as if this had been the last command."""
        self.controller.set_recorded(command)
        self._applied.sent(self._stamp_ns, command)

    def _step(self, now_s: float, engaged: bool, fault: str) -> Command:
        controller = self.controller
        parameters = self.controller.parameters
        timeout_s = parameters.supervisor.steering_timeout_s
        silent = parameters.interface.require_steering and self._age_s("steering") > timeout_s
        controller.set_circumstances(halted=self._mode is Mode.STOP, stale=self.route.stale(self._clock.now_s))
        self.measured = self._measurement(now_s)
        somebody_else_drives = self._mode is Mode.MANUAL or self._age_s("override") < _OVERRIDE_LASTS_S
        command = controller.step(
            self.measured,
            now=now_s,
            engaged=engaged and not somebody_else_drives,
            fault=notices.NO_STEERING.format(timeout_s) if silent else fault,
        )
        self.status = controller.status
        self.commanding = controller.status.state is not State.WAITING
        self._applied.sent(self._stamp_ns, command)
        return command

    def _missing(self, now_s: float) -> str:
        parameters = self.controller.parameters
        present = {
            "odometry": "odometry" in self._arrived_s,
            "trajectory": self.route.present(self._clock.now_s, now_s),
            "steering": not parameters.interface.require_steering or "steering" in self._arrived_s,
            "mode": not parameters.interface.require_mode or "mode" in self._arrived_s,
        }
        return ", ".join(name for name, there in present.items() if not there)

    def _age_s(self, name: str) -> float:
        return self._clock.now_s - self._arrived_s.get(name, -math.inf) - 1e-9

    def _measurement(self, now_s: float) -> Measurement | None:
        odometry = self._odometry
        self._odometry = None
        if odometry is None:
            return None
        stamp_s = odometry.stamp_s or now_s  # unstamped odometry is as old as its arrival
        has_acceleration = self._age_s("acceleration") < _FRESH_ACCELERATION_S
        return Measurement(
            stamp_s,
            *odometry.state,
            steering_angle=self._reported_angle_rad(stamp_s),
            covariance=odometry.covariance,
            acceleration=self._acceleration_mps2 if has_acceleration else None,
            pitch=odometry.pitch,
        )

    def _reported_angle_rad(self, stamp_s: float) -> float | None:
        """The report nearest that time, or the newest if they come from another clock. Each counts once."""
        if not self._steering:
            return None
        newest_first = reversed(self._steering)
        nearest = min(newest_first, key=lambda report: min(abs(report.stamp_s - stamp_s), _ONE_CLOCK_WITHIN_S))
        while self._steering.popleft() is not nearest:
            pass
        return nearest.angle_rad if self._age_s("steering") < _FRESH_STEERING_S else None

    def _on_odometry(self, data: bytes) -> None:
        odometry = conversion.read_odometry(data)
        self._child_frame = odometry.child_frame
        if self._odometry:  # several in one tick: a bad one must not push out a good one
            sample_of(Measurement(odometry.stamp_s, *odometry.state))
            if odometry.stamp_s and 0 <= self._odometry.stamp_s - odometry.stamp_s < _REORDERED_WITHIN_S:
                raise InputError("its stamp is repeated or out of order")
        self.route.on_odometry(odometry)
        self._odometry = odometry
        if math.isfinite(odometry.z):
            self.height_m = odometry.z

    def _on_steering(self, data: bytes) -> None:
        self._steering.append(conversion.read_steering(data))

    def _on_acceleration(self, data: bytes) -> None:
        self._acceleration_mps2 = conversion.read_acceleration(data)

    def _on_mode(self, data: bytes) -> None:
        self._mode = conversion.read_mode(data)

    def _on_applied(self, data: bytes) -> None:
        self._applied.heard(*self._format.read(data), self._clock.now_s)
