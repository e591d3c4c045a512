"""The two usual geometric followers with a plain speed loop, to compare with. Each has one value to tune."""

import cmath
import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.legs.shapes import shapes
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.reference.speed.pace import Pace
from snmpc_controller.controller.types import Command, Measurement, State, Status

KINDS = ("pure pursuit", "Stanley")
LOOK_AHEADS_S = (0.4, 0.6, 0.9, 1.3, 1.8)
_SPEED_GAIN_PER_S = 1.0
_SPEED_PREVIEW_S = 0.3


class Baseline:
    """It is told what the controller is: the wheelbase, the limits and the reference. The pose is at the rear axle."""

    def __init__(self, kind: str, look_ahead_s: float, parameters: Parameters, reference: Reference) -> None:
        self._steer = self._pursuit if kind == KINDS[0] else self._stanley
        self._look_ahead_s = look_ahead_s
        self._limits = parameters.limits
        self._wheelbase_m = parameters.vehicle.wheelbase_m
        self._s_m = 0.0
        shape = shapes(reference, self._wheelbase_m, parameters.limits.speed_mps)[0]
        leg = Leg(shape, 1.0, Pace(parameters.limits), open_ended=False)
        self._path = leg.path
        self._profile = leg.profile

    def __call__(self, seen: Measurement, _applied: Command | None = None) -> tuple[Command, Status]:
        self._s_m, left_m, heading_rad = self._path.project(seen.x, seen.y, self._s_m)
        lock_rad = self._limits.steering_angle_rad
        envelope = self._limits.everyday
        angle_rad = min(max(self._steer(seen, left_m, heading_rad), -lock_rad), lock_rad)
        soon_m = self._s_m + _SPEED_PREVIEW_S * max(seen.v_lon, 0.0)
        step_m = self._wheelbase_m / 10
        wanted_mps, soon_mps, later_mps = (self._profile.at(at_m)[1] for at_m in (self._s_m, soon_m, soon_m + step_m))
        pull_mps2 = (later_mps**2 - soon_mps**2) / (2 * step_m) + _SPEED_GAIN_PER_S * (wanted_mps - seen.v_lon)
        if self._s_m > self._profile.stops.next_m(self._s_m) - step_m / 3:
            pull_mps2 = -math.inf
            soon_mps = 0.0
        pull_mps2 = min(max(pull_mps2, -min(envelope.brake_mps2)), min(envelope.drive_mps2))
        speed_mps = (
            max(soon_mps, later_mps)
            if pull_mps2 > 0
            else max(soon_mps, wanted_mps / 2 * bool(soon_mps or seen.v_lon < 0.1))
        )
        return Command(0.0, 0.0, pull_mps2, angle_rad, speed_mps), Status(State.DRIVING)

    def _pursuit(self, seen: Measurement, *_errors: float) -> float:
        reach_m = max(self._look_ahead_s * seen.v_lon, 2 * self._look_ahead_s * self._wheelbase_m)
        goal = complex(*self._path.points(np.array([self._s_m + reach_m]))[0]) - complex(seen.x, seen.y)
        return math.atan(2 * self._wheelbase_m * (goal * cmath.exp(-1j * seen.yaw)).imag / (abs(goal) ** 2 + 1e-9))

    def _stanley(self, seen: Measurement, left_m: float, heading_rad: float) -> float:
        """With the bend fed forward and gains that fall with the speed, without which a late steering weaves."""
        speed_mps = max(seen.v_lon, 0.0)
        time_s = self._look_ahead_s
        wheelbase_m = self._wheelbase_m
        error_rad = math.remainder(seen.yaw - heading_rad, math.tau)
        front_m = left_m + wheelbase_m * math.sin(error_rad)
        pull_rad = error_rad + math.atan(front_m / (2 * time_s * (speed_mps + 1)))
        bend = self._path.curvature(self._s_m + time_s / 2 * speed_mps)
        return math.atan(wheelbase_m * bend) - min(1.5 * wheelbase_m / (time_s * speed_mps + 1e-9), 1.0) * pull_rad
