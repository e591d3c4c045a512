"""The simulated car: the controller's own equations, with errors that the controller is not told."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..codegen.build import ensure_built
from ..native import library
from ..native.variant import Variant
from ..parameters import Parameters
from ..types import Command
from ..vehicle.layout import GRAVITY_MPS2, Car, Conditions, Input, VehicleState

_STEP_S = 0.005
_GEAR_CHANGE_MPS = 0.1


@dataclass(frozen=True)
class Mismatch:
    """How the simulated car differs from its parameters."""

    mass: float = 1.0  # factor
    inertia: float = 1.0  # factor
    grip: float = 1.0  # factor on the tyres' force
    balance: float = 0.0  # share of grip moved from the rear axle to the front
    steering_offset_rad: float = 0.0
    uphill_rad: float = 0.0
    extra_dead_time_s: float = 0.0
    lag: float = 1.0  # factor
    steering_rate_radps: float = math.inf  # of an actuator with setpoints


class Plant:
    def __init__(self, parameters: Parameters, start: VehicleState, mismatch: Mismatch = Mismatch()) -> None:
        ensure_built(Variant())
        self._library, self._parameters, self.mismatch = library.load(Variant()), parameters, mismatch
        car = Car.of(parameters)
        self._car = np.array(
            car._replace(
                mass_kg=car.mass_kg * mismatch.mass,
                yaw_inertia_kgm2=car.yaw_inertia_kgm2 * mismatch.inertia,
                front_tyre_d_n=car.front_tyre_d_n * mismatch.grip * (1 + mismatch.balance),
                rear_tyre_d_n=car.rear_tyre_d_n * mismatch.grip * (1 - mismatch.balance),
                steering_lag_s=car.steering_lag_s * mismatch.lag,
                drive_lag_s=car.drive_lag_s * mismatch.lag,
            )
        )
        self._lag_s = car.steering_lag_s * mismatch.lag
        self.state, self.time_s, self.direction = start, 0.0, -1.0 if start.v_lon < 0 else 1.0
        self.forward_acceleration_mps2 = 0.0
        self._state, self._rates, self._step_s = np.array(start, dtype=float), np.zeros(2), np.zeros(1)
        self._conditions = np.array(Conditions())
        self._addresses = library.address_table(self._state, self._rates, self._car, self._conditions, self._step_s)
        # For steering and for drive: the command in force, then those still in their dead time.
        steady = Command(0.0, 0.0, start.acceleration_target, start.steering_target, start.v_lon)
        self._steering, self._drive = deque([(-math.inf, steady)]), deque([(-math.inf, steady)])

    def receive(self, command: Command, sent_s: float | None = None) -> None:
        """An integrating actuator makes up for the time since `sent_s`, or delivery jitter would make it drift."""
        actuators = self._parameters.actuators
        sent_s = (self.time_s if sent_s is None else sent_s) + self.mismatch.extra_dead_time_s
        if actuators.follow == "rates":
            steering_s = max(self.time_s - sent_s - actuators.steering_dead_time_s, 0.0)
            drive_s = max(self.time_s - sent_s - actuators.drive_dead_time_s, 0.0)
            self.state = self.state._replace(
                steering_target=self.state.steering_target
                + steering_s * (command.steering_rate - self._steering[-1][1].steering_rate),
                acceleration_target=self.state.acceleration_target + drive_s * (command.jerk - self._drive[-1][1].jerk),
            )
        self._steering.append((sent_s + actuators.steering_dead_time_s, command))
        self._drive.append((sent_s + actuators.drive_dead_time_s, command))

    def advance(self, duration_s: float) -> VehicleState:
        end_s, speed_before = self.time_s + duration_s, self.state.v_lon
        while end_s - self.time_s > 1e-9:
            until_s = min(end_s, self.time_s + _STEP_S)
            for queue in (self._steering, self._drive):
                while len(queue) > 1 and queue[1][0] <= self.time_s + 1e-7:
                    queue.popleft()
                if len(queue) > 1:
                    until_s = min(until_s, queue[1][0])
            self._step(self._steering[0][1], self._drive[0][1], until_s - self.time_s)
            self.time_s = until_s
        if duration_s > 0:
            self.forward_acceleration_mps2 = (self.state.v_lon - speed_before) / duration_s
        return self.state

    def _step(self, steering: Command, drive: Command, step_s: float) -> None:
        state, limits, mismatch = self.state, self._parameters.limits, self.mismatch
        if drive.speed and abs(state.v_lon) < _GEAR_CHANGE_MPS:
            self.direction = math.copysign(1.0, drive.speed)
        if self._parameters.actuators.follow == "setpoints":
            reach_rad = mismatch.steering_rate_radps * max(self._lag_s, step_s)
            angle_rad = state.steering_angle + min(
                max(steering.steering_angle - state.steering_angle, -reach_rad), reach_rad
            )
            self._state[:] = state._replace(steering_target=angle_rad, acceleration_target=drive.acceleration)
        else:
            angle_rad = state.steering_target + step_s * steering.steering_rate
            angle_rad = min(max(angle_rad, -limits.steering_angle_rad), limits.steering_angle_rad)
            self._state[:], self._rates[:] = state, Input(drive.jerk, (angle_rad - state.steering_target) / step_s)
        downhill_mps2 = -GRAVITY_MPS2 * math.sin(mismatch.uphill_rad)
        offset_rad = self._parameters.actuators.steering_offset_rad + mismatch.steering_offset_rad
        self._conditions[:] = Conditions(1.0, offset_rad, 0.0, 0.0, downhill_mps2, self.direction)
        self._step_s[0] = step_s
        self._library.snmpc_plant(self._addresses)
        self.state = VehicleState._make(self._state.tolist())
