"""Serialised messages in, a command out: all that the node does apart from DDS. Replay runs it too."""

import math
from collections import deque

from .. import notices
from ..control.node_controller import NodeController
from ..errors import InputError
from ..estimation.clock import Clock
from ..estimation.samples import fields
from ..parameters import Parameters
from ..types import Command, Measurement, State, Status
from . import conversion, frames
from .applied import Applied
from .commands import CommandFormat
from .conversion import Mode
from .route import Route

_FRESH_ACCELERATION_S, _FRESH_STEERING_S = 0.3, 0.1
_REORDERED_WITHIN_S = 0.5


class Follower:
    """Keeps the newest of each input, and steps the controller with them."""

    def __init__(self, parameters: Parameters, *, build: bool = True, generation: str = "") -> None:
        """`generation` is the dialect of the applied command, where it is not the parameters'."""
        self.controller, self.status = NodeController(parameters, build=build), Status()
        self.route = Route(self.controller)
        self.height_m = 0.0  # of the odometry
        self.commanding = False
        self.measured: Measurement | None = None  # in the last tick
        self.applied: Command | None = None  # of the tick before, where a gate tells us
        self._format, self._clock = CommandFormat.of(parameters, generation), Clock(1 / parameters.interface.rate_hz)
        self._arrived_s: dict[str, float] = {}  # when each input was last usable
        self._warnings: dict[str, str] = {}
        self._odometry: conversion.Odometry | None = None  # not yet used
        self._child_frame = ""
        self._steering: deque[tuple[float, float]] = deque(maxlen=64)
        self._acceleration_mps2, self._mode, self._applied, self._stamp_ns = (
            0.0,
            Mode.AUTONOMOUS,
            Applied(self._format),
            0,
        )
        self._readers = {
            "odometry": self._on_odometry,
            "steering": self._on_steering,
            "acceleration": self._on_acceleration,
            "mode": self._on_mode,
            "applied": self._on_applied,
            "map": self.route.maps.on_map,
            **dict.fromkeys(("tf", "tf_static"), self.route.transforms.add),
        }
        route = self.route
        self._timed_readers = {"trajectory": route.on_trajectory, "path": route.on_path, "edges": route.on_edges}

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
        self._stamp_ns, command, parameters = round(now_s * 1e9), None, self.controller.parameters
        if missing := not self.commanding and self._missing(now_s):
            self.status = Status(cause=notices.MISSING.format(missing))
        else:
            command = self._step(now_s, engaged, fault)
        if warning := frames.child_frame_warning(
            self._child_frame, parameters.interface.child_frame, parameters.vehicle.pose_at
        ):
            self._warnings["frame"] = warning
        self._warnings |= self.route.warnings
        if self._warnings:
            warning = notices.SEPARATOR.join(filter(None, [*self._warnings.values(), self.status.warning]))
            self.status = self.status._replace(warning=warning)
            self._warnings.clear()
        return command if self.commanding else None

    def set_recorded(self, command: Command) -> None:
        """Go on as if this had been the last command."""
        self.controller.set_recorded(command)
        self._applied.sent(self._stamp_ns, command)

    def _step(self, now_s: float, engaged: bool, fault: str) -> Command:
        controller, parameters = self.controller, self.controller.parameters
        timeout_s = parameters.supervisor.steering_timeout_s
        silent = parameters.interface.require_steering and self._age_s("steering") > timeout_s
        controller.set_circumstances(halted=self._mode is Mode.STOP, stale=self.route.stale(self._clock.now_s))
        self.measured = self._measurement(now_s)
        command = controller.step(
            self.measured,
            now=now_s,
            engaged=engaged and self._mode is not Mode.MANUAL,
            fault=notices.NO_STEERING.format(timeout_s) if silent else fault,
        )
        self.status, self.commanding = controller.status, controller.status.state is not State.WAITING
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
        odometry, self._odometry = self._odometry, None
        if odometry is None:
            return None
        stamp_s, angle_rad = odometry.stamp_s or now_s, None  # unstamped odometry is as old as its arrival
        if self._steering:
            # The report nearest the odometry's time, or the newest if they come from different clocks.
            nearest = min(reversed(self._steering), key=lambda report: min(abs(report[0] - stamp_s), 1.0))
            while self._steering.popleft() is not nearest:  # a report counts once
                pass
            angle_rad = nearest[1] if self._age_s("steering") < _FRESH_STEERING_S else None
        acceleration = self._acceleration_mps2 if self._age_s("acceleration") < _FRESH_ACCELERATION_S else None
        return Measurement(stamp_s, *odometry.state, angle_rad, odometry.covariance, acceleration, odometry.pitch)

    def _on_odometry(self, data: bytes) -> None:
        odometry = conversion.read_odometry(data)
        self._child_frame = odometry.child_frame
        if warning := self.route.on_odometry(odometry.frame):
            self._warnings["trajectory"] = warning
        if self._odometry:  # several in one tick: a bad one must not push out a good one
            fields(Measurement(odometry.stamp_s, *odometry.state))
            if odometry.stamp_s and 0 <= self._odometry.stamp_s - odometry.stamp_s < _REORDERED_WITHIN_S:
                raise InputError("its stamp is repeated or out of order")
        self._odometry, self.height_m = odometry, odometry.z if math.isfinite(odometry.z) else self.height_m

    def _on_steering(self, data: bytes) -> None:
        self._steering.append(conversion.read_steering(data))

    def _on_acceleration(self, data: bytes) -> None:
        self._acceleration_mps2 = conversion.read_acceleration(data)

    def _on_mode(self, data: bytes) -> None:
        self._mode = conversion.read_mode(data)

    def _on_applied(self, data: bytes) -> None:
        self._applied.heard(*self._format.read(data), self._clock.now_s)
