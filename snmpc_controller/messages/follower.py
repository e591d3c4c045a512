"""Serialised messages in, a command out: all that the node does apart from DDS. Replay runs it too."""

import math
from collections import deque

from ..control.node_controller import NodeController
from ..errors import InputError
from ..estimation.clock import Clock
from ..estimation.checks.sample import fields
from ..parameters import Parameters
from ..reference.reference import Reference
from ..types import Command, Measurement, State, Status
from . import conversion

_FRESH_ACCELERATION_S = 0.3
_REORDERED_WITHIN_S = 0.5


class Follower:
    def __init__(self, parameters: Parameters, *, build: bool = True) -> None:
        self.controller, self.status = NodeController(parameters, build=build), Status()
        self.frame = ""  # of the trajectory in force
        self.commanding = False
        self._clock = Clock(1 / parameters.interface.rate_hz)
        self._arrived_s: dict[str, float] = {}  # when each input was last usable
        self._warnings: dict[str, str] = {}
        self._odometry: conversion.Odometry | None = None  # not yet used
        self._odometry_frame: str | None = None
        self._trajectory: bytes = b""  # the one in force
        self._unchecked: tuple[str, Reference] | None = None  # waits for the odometry's frame
        self._steering: deque[tuple[float, float]] = deque(maxlen=64)
        self._acceleration_mps2, self._engaged = 0.0, True
        self._readers = {
            "odometry": self._on_odometry,
            "trajectory": self._on_trajectory,
            "steering": self._on_steering,
            "acceleration": self._on_acceleration,
            "mode": self._on_mode,
        }

    def receive(self, name: str, data: bytes) -> None:
        """`name` is a key of `topics.INPUTS`. An unusable message is dropped, and shows in the next status."""
        try:
            self._readers[name](data)
            self._arrived_s[name] = self._clock.now_s
        except InputError as error:
            self._warnings[name] = f"{name} dropped: {error}"

    def tick(self, now_s: float, engaged: bool = True) -> Command | None:
        """None until every required input has arrived."""
        self._clock.advance(now_s)
        command = None
        if missing := not self.commanding and self._missing():
            self.status = Status(cause=f"no {missing} yet")
        else:
            if not self.commanding:  # a latched trajectory's time starts now
                self._arrived_s["trajectory"] = self._clock.now_s - self._clock.tick_s
            measurement = self._measurement(now_s)
            command = self.controller.step(
                measurement, now=now_s, engaged=engaged and self._engaged, fault=self._fault()
            )
            self.status = self.controller.status
            self.commanding = self.status.state is not State.WAITING
        if self._warnings:
            self.status = self.status._replace(
                warning="; ".join(filter(None, [*self._warnings.values(), self.status.warning]))
            )
            self._warnings.clear()
        return command if self.commanding else None

    def _missing(self) -> str:
        interface = self.controller.parameters.interface
        present = {
            "odometry": "odometry" in self._arrived_s,
            "trajectory": bool(self._trajectory) and not self._unchecked,
            "steering": not interface.require_steering or "steering" in self._arrived_s,
            "mode": not interface.require_mode or "mode" in self._arrived_s,
        }
        return ", ".join(name for name, there in present.items() if not there)

    def _age_s(self, name: str) -> float:
        return self._clock.now_s - self._arrived_s.get(name, -math.inf) - 1e-9

    def _fault(self) -> str:
        parameters = self.controller.parameters
        timeouts = parameters.supervisor
        if 0 < timeouts.trajectory_timeout_s < self._age_s("trajectory"):
            return f"no usable trajectory for {timeouts.trajectory_timeout_s:g} s"
        if parameters.interface.require_steering and self._age_s("steering") > timeouts.steering_timeout_s:
            return f"no usable steering report for {timeouts.steering_timeout_s:g} s"
        return ""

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
            angle_rad = nearest[1] if self._age_s("steering") < 0.1 else None
        acceleration = self._acceleration_mps2 if self._age_s("acceleration") < _FRESH_ACCELERATION_S else None
        return Measurement(stamp_s, *odometry.state, angle_rad, odometry.covariance, acceleration, odometry.pitch)

    def _on_odometry(self, data: bytes) -> None:
        odometry = conversion.read_odometry(data)
        self._odometry_frame = odometry.frame
        if self._unchecked:
            (frame, reference), self._unchecked = self._unchecked, None
            if _differ(frame, odometry.frame):
                self._trajectory, self._warnings["trajectory"] = (
                    b"",
                    f"trajectory dropped: {_wrong(frame, odometry.frame)}",
                )
            else:
                self._accept(frame, reference)
        if _differ(odometry.frame, self.frame):
            raise InputError(f"its frame is '{odometry.frame}', but the trajectory's is '{self.frame}'")
        if self._odometry:  # several in one tick: a bad one must not push out a good one
            fields(Measurement(odometry.stamp_s, *odometry.state))
            if odometry.stamp_s and 0 <= self._odometry.stamp_s - odometry.stamp_s < _REORDERED_WITHIN_S:
                raise InputError("its stamp is repeated or out of order")
        self._odometry = odometry

    def _on_trajectory(self, data: bytes) -> None:
        if data == self._trajectory:  # it comes by two subscriptions
            return
        frame, reference = conversion.read_trajectory(data)
        if self._odometry_frame is None:
            self._unchecked = frame, reference
        elif _differ(frame, self._odometry_frame):
            raise InputError(_wrong(frame, self._odometry_frame))
        else:
            self._accept(frame, reference)
        self._trajectory = data

    def _accept(self, frame: str, reference: Reference) -> None:
        self.controller.set_reference(reference)
        self.frame = frame or self._odometry_frame or ""

    def _on_steering(self, data: bytes) -> None:
        self._steering.append(conversion.read_steering(data))

    def _on_acceleration(self, data: bytes) -> None:
        self._acceleration_mps2 = conversion.read_acceleration(data)

    def _on_mode(self, data: bytes) -> None:
        self._engaged = conversion.read_engaged(data)


def _differ(frame: str, other: str) -> bool:
    return bool(frame and other and frame != other)


def _wrong(frame: str, odometry_frame: str) -> str:
    return f"its frame is '{frame}', but the odometry's is '{odometry_frame}'"
