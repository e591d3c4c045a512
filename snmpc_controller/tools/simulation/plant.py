"""The simulated car: the controller's own equations, with errors that the controller is not told."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.codegen.build import ensure_built
from snmpc_controller.controller.native import library
from snmpc_controller.controller.native.variant import Variant
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Command
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car, Conditions, Input, VehicleState

_STEP_S = 0.005
_GEAR_CHANGE_MPS = 0.1
_DRIVE_LAG, _DRIVE_GAIN, _BRAKE_GAIN = map(Car._fields.index, ("drive_lag_s", "drive_gain", "brake_gain"))
_TRACTION = 0.9  # of the friction, that an anti-lock brake or a traction control lets through
_SHIFT_LASTS_S = 0.35
_CREEPS_BELOW_MPS = 2.0
# Of a car that obeys the speed
_FASTEST_LOOP_S = 0.02
_HOLDS_MPS2 = 0.5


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
    engine_mps2: float = math.inf
    engine_wpkg: float = math.inf
    shifts_every_mps: float = math.inf  # the engine gives nothing for a moment at each multiple of this speed
    creep_mps2: float = 0.0  # of an idling automatic at rest
    steering_play_rad: float = 0.0  # to either side, between the actuator and the wheels


class Plant:
    def __init__(self, parameters: Parameters, start: VehicleState, mismatch: Mismatch = Mismatch()) -> None:
        ensure_built(Variant())
        self._library = library.load(Variant())
        self._parameters = parameters
        self.mismatch = mismatch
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
        self._stated = car
        self._lag_s = car.steering_lag_s * mismatch.lag
        self._slack_rad = 0.0  # by which the wheels trail the actuator
        self._gear = 0
        self._shifted_s = -math.inf
        self.tyres_friction = self.friction = Car._make(self._car.tolist()).friction()  # the road's may be set lower
        if parameters.actuators.follow == "speed":
            self._car[_DRIVE_LAG] = 0.0  # it is that of the speed loop
        self.state = start
        self.time_s = 0.0
        self.direction = -1.0 if start.v_lon < 0 else 1.0
        self.forward_acceleration_mps2 = 0.0
        self._state = np.array(start, dtype=float)
        self._rates = np.zeros(2)
        self._step_s = np.zeros(1)
        self._conditions = np.array(Conditions())
        self._addresses = library.address_table(self._state, self._rates, self._car, self._conditions, self._step_s)
        # For steering and for drive: the command in force, then those still in their dead time.
        steady = Command(0.0, 0.0, start.acceleration_target, start.steering_target, start.v_lon)
        self._steering = deque([(-math.inf, steady)])
        self._drive = deque([(-math.inf, steady)])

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
        end_s = self.time_s + duration_s
        speed_before = self.state.v_lon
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
        state = self.state
        limits = self._parameters.limits
        mismatch = self.mismatch
        if drive.speed and abs(state.v_lon) < _GEAR_CHANGE_MPS:
            self.direction = math.copysign(1.0, drive.speed)
        follow = self._parameters.actuators.follow
        speed_mps = self.direction * state.v_lon
        if follow != "rates":
            reach_rad = mismatch.steering_rate_radps * max(self._lag_s, step_s)
            angle_rad = state.steering_angle + min(
                max(steering.steering_angle - state.steering_angle, -reach_rad), reach_rad
            )
            self._state[:] = state._replace(
                steering_target=angle_rad,
                acceleration_target=self._speed_loop(drive.speed, speed_mps)
                if follow == "speed"
                else drive.acceleration,
            )
        else:
            angle_rad = state.steering_target + step_s * steering.steering_rate
            angle_rad = min(max(angle_rad, -limits.right_lock_rad), limits.steering_angle_rad)
            self._state[:] = state
            self._rates[:] = Input(drive.jerk, (angle_rad - state.steering_target) / step_s)
        downhill_mps2 = -GRAVITY_MPS2 * math.sin(mismatch.uphill_rad) * (follow != "speed")
        creep_mps2 = self.direction * mismatch.creep_mps2 * max(1 - speed_mps / _CREEPS_BELOW_MPS, 0.0)
        self._limit_the_drive(speed_mps)
        offset_rad = self._parameters.actuators.steering_offset_rad + mismatch.steering_offset_rad
        offset_rad -= self._stated.steering_gain * self._slack_rad
        self._conditions[:] = Conditions(
            self.friction / self.tyres_friction, offset_rad, creep_mps2, 0.0, downhill_mps2, self.direction
        )
        self._step_s[0] = step_s
        self._library.snmpc_plant(self._addresses)
        self.state = VehicleState._make(self._state.tolist())
        turned_rad = self.state.steering_angle - state.steering_angle
        self._slack_rad = within(self._slack_rad + turned_rad, mismatch.steering_play_rad)

    def _speed_loop(self, wanted_mps: float, speed_mps: float) -> float:
        lag_s = max(self._stated.drive_lag_s * self.mismatch.lag, _FASTEST_LOOP_S)
        pull_mps2 = (self.direction * wanted_mps - speed_mps) / lag_s
        return float(pull_mps2 if wanted_mps else min(pull_mps2, -_HOLDS_MPS2))

    def _limit_the_drive(self, speed_mps: float) -> None:
        """By lowering the gains as far as the engine and the road demand."""
        mismatch = self.mismatch
        stated = self._stated
        asked_mps2 = abs(self.state.acceleration) + 1e-9
        if (gear := int(max(speed_mps, 0.0) / mismatch.shifts_every_mps)) == self._gear + 1:
            self._shifted_s = self.time_s
        if gear > self._gear or speed_mps < (self._gear - 0.2) * mismatch.shifts_every_mps:
            self._gear = gear
        road_mps2 = _TRACTION * self.friction * GRAVITY_MPS2
        engine_mps2 = min(mismatch.engine_mps2, mismatch.engine_wpkg / max(speed_mps, 1.0), road_mps2)
        engine_mps2 *= self.time_s - self._shifted_s > _SHIFT_LASTS_S
        self._car[_DRIVE_GAIN] = min(stated.drive_gain, engine_mps2 / asked_mps2)
        self._car[_BRAKE_GAIN] = min(stated.brake_gain, road_mps2 / asked_mps2)
