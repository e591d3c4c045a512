"""Pose each tick's problem for the solver: the car as it has been learnt, the limits in force, and the start."""

import math

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.control.caution import Caution
from snmpc_controller.controller.control.mpc import Problem
from snmpc_controller.controller.control.play import Play
from snmpc_controller.controller.control.settling import while_settling
from snmpc_controller.controller.estimation.estimator import Estimator
from snmpc_controller.controller.estimation.learning.learnt_car import SteeringSigmas
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.solver.layout import Settings, Setup
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import BODY, Car, Conditions, FixedLimits, VehicleState
from snmpc_controller.controller.vehicle.limits import USABLE_GRIP, OperatingLimits
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal

_YAW_RATE = VehicleState._fields.index("yaw_rate")
# Asking for a little more than the car gives keeps it at its limit, and shows when that rises.
_BEYOND_THE_ENGINE_MPS2 = 0.25  # enough for the engine's learner to count it as a test
_BEYOND_THE_LOCK_RAD = 0.05  # several times what the check of the steering needs
_UNWINDS_RAD = 0.002  # by which a plan must leave an angle that is beyond a newly found lock, in each tick
_THROTTLE_HOLDS_FOR_MPS = 2.0  # a ceiling on the throttle is one on power from this much faster on
_LEAST_SPEED_MPS = 1.0  # from which that counts, so that it holds through a start
_SURGE_KEPT = 0.5  # on average over the second in which the plan makes up for it
# Where the drivetrain jerks by itself, smooth commands buy no comfort. Tuned on cars with gearboxes.
_LIGHTEST_JERK_WEIGHT = 0.1  # as a share of the stated one
# A plan in time has its own comfort, and every corner that the solver rounds off makes the car late or early.
_SHARPER_IN_TIME = 80.0  # tuned on timetables over hills, with random cars
_STEERING_SIGMA_LASTS_S = 0.17  # it is dear to work out, and the caution follows it slowly anyway
# Of the variance: within the UPH the yaw rate goes about half the way to where the true car takes it.
_GAIN_VARIANCE_SHARE = 0.25  # a half, squared
_EMERGENCY_HEADROOM = 1.1  # over what is needed, for the back-off and for feedback
_EMERGENCY_KEPT = 0.97  # of the present braking when it is no longer needed, so that the plan lets go at once


class ProblemBuilder:
    """Goals that the solver can have as a cost or a bound are given to it here."""

    def __init__(self, parameters: Parameters, actuators: Actuators, estimator: Estimator) -> None:
        self.caution = Caution(parameters)
        self.covariance = np.zeros((BODY, BODY))  # the source of σ_w in the last problem
        self._actuators = actuators
        self._estimator = estimator
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._longitudinal = Longitudinal(parameters)
        self._stated = Setup.of(parameters)
        self._steering_sigmas = SteeringSigmas()
        self._renew_sigmas_s = -math.inf
        self.caution.set_parameters(parameters)

    def build(self, scene: Scene) -> Problem:
        ahead = scene.motion.ahead
        if scene.now_s >= self._renew_sigmas_s and self._parameters.filter.learning:
            self._steering_sigmas = self._estimator.learnt.steering_sigmas(ahead)
            self._renew_sigmas_s = scene.now_s + _STEERING_SIGMA_LASTS_S
        self.covariance = self._estimator.covariances.of_the_disturbance()
        if self._parameters.uncertainty.source == "filtered":
            yaw_rate_sigma = self._steering_sigmas.gain * ahead.yaw_rate
            self.covariance[_YAW_RATE, _YAW_RATE] += _GAIN_VARIANCE_SHARE * yaw_rate_sigma**2

        # Where the drive answers later than the steering, the plan takes the rest of its dead time for lag.
        more_drive_lag_s = max(ahead.drive_dead_time_s - ahead.steering_dead_time_s, 0.0)
        play = Play.of(ahead, self._actuators.angle_rad + ahead.steering_drift)
        car = ahead.car(self._stated.car, more_drive_lag_s, play.lag_s(scene))
        if scene.limits.grip_mps2 < math.inf:
            car = car.without_peaks()
        conditions = ahead.conditions(self._estimator.downhill_mps2, scene.direction, _SURGE_KEPT)
        throttle_mps2 = self._most_throttle_mps2(car, conditions, scene.limits)
        setup = Setup(car, self._limits(scene, throttle_mps2), self._settings(scene), conditions)
        start = self._start(scene, setup, play, throttle_mps2)
        return Problem(
            setup=setup,
            start=start,
            covariance=self.covariance,
            grip_sigma=self._grip_sigma(scene.limits),
            emergency_mps2=self._emergency_mps2(scene, start, car),
            play=play,
        )

    def _most_throttle_mps2(self, car: Car, conditions: Conditions, limits: OperatingLimits) -> float:
        """Little more than the engine gives, and a gentle start while the car is held back and after."""
        most_mps2 = math.inf
        if limits.engine_mps2 < math.inf:
            most_mps2 = car.command_for_mps2(limits.engine_mps2 + _BEYOND_THE_ENGINE_MPS2)
        if limits.acceleration_mps2 < math.inf:
            cruising_mps2 = max(self._longitudinal.command_mps2(car, conditions), 0.0)
            most_mps2 = min(most_mps2, cruising_mps2 + limits.acceleration_mps2 / car.drive_gain)
        return most_mps2

    def _limits(self, scene: Scene, throttle_mps2: float) -> FixedLimits:
        limits = self._stated.limits
        lowered = scene.limits
        if lowered.steering_rate_radps < limits.steering_rate_radps:
            limits = limits._replace(steering_rate_radps=lowered.steering_rate_radps)
        if lowered.steering_lock_rad < math.inf:
            lock_rad = lowered.steering_lock_rad + _BEYOND_THE_LOCK_RAD
            lock_rad = max(lock_rad, abs(self._actuators.angle_rad) - _UNWINDS_RAD)
            limits = limits._replace(
                steering_angle_rad=min(limits.steering_angle_rad, lock_rad),
                right_lock_rad=min(limits.right_lock_rad, lock_rad),
            )
        base_mps = max(abs(scene.speed_mps), _LEAST_SPEED_MPS) + _THROTTLE_HOLDS_FOR_MPS
        power_w = self._stated.car.mass_kg * throttle_mps2 * base_mps
        if power_w < limits.power_w:
            limits = limits._replace(power_w=power_w, base_speed_mps=base_mps)
        return limits

    def _settings(self, scene: Scene) -> Settings:
        """The weights, softened for the uncertainty about the steering and sharpened for a rough drivetrain."""
        stated = self._stated.settings
        caution = self.caution.update(self._steering_sigmas, scene.limits.caution, scene.tick_s)
        sharper = 1 + (1 / _LIGHTEST_JERK_WEIGHT - 1) * self._estimator.engine.roughness
        if scene.tracking.leg.shape.timetable:
            sharper = _SHARPER_IN_TIME
        return stated._replace(steering_rate=caution * stated.steering_rate, jerk=stated.jerk / sharper)

    def _start(self, scene: Scene, setup: Setup, play: Play, throttle_mps2: float) -> VehicleState:
        """Inside the hard constraints, so that the problem always has a solution."""
        ahead = while_settling(scene.motion, scene.tracking, self._parameters.vehicle.pose_behind_m)
        ahead = self._with_commands_under_way(ahead, setup.car, scene.now_s)
        angle_rad = ahead.steering_angle + play.heeded_rad
        angle_rad = clamp(angle_rad, -setup.limits.right_lock_rad, setup.limits.steering_angle_rad)
        drive_mps2 = self._longitudinal.drive_mps2(scene.speed_mps, scene.limits.grip_mps2)
        return ahead.with_targets(angle_rad, min(self._actuators.acceleration_mps2, throttle_mps2, drive_mps2))

    def _with_commands_under_way(self, ahead: Estimate, car: Car, now_s: float) -> Estimate:
        """For a drive that answers later than the steering: the acceleration that gains as much speed as they will."""
        later_s = car.drive_lag_s - ahead.drive_lag_s
        if later_s <= 0:
            return ahead
        under_way_mps2 = self._actuators.history.acceleration_at(now_s - later_s / 2)
        share = later_s / car.drive_lag_s
        return ahead._replace(acceleration=ahead.acceleration + share * (under_way_mps2 - ahead.acceleration))

    def _grip_sigma(self, limits: OperatingLimits) -> float:
        """The σ of the acceleration limits as a share, where the road sets them."""
        if USABLE_GRIP * limits.grip_mps2 > max(self._parameters.limits.everyday.lateral_mps2):
            return 0.0
        friction, sigma = self._estimator.road.friction()
        return sigma / (friction + sigma)

    def _emergency_mps2(self, scene: Scene, start: VehicleState, car: Car) -> float:
        """How far the solver's ellipse must reach for braking beyond the everyday limit to cost no steering."""
        braking = scene.braking
        braking_mps2 = -_EMERGENCY_KEPT * min(start.acceleration, start.acceleration_target)
        if braking.is_emergency:
            braking_mps2 = max(braking_mps2, _EMERGENCY_HEADROOM * min(braking.needed_mps2, braking.available_mps2))
        elif braking_mps2 <= self._longitudinal.ellipse(abs(scene.speed_mps), scene.limits.grip_mps2).brake_mps2:
            return 0.0
        lateral_mps2 = max(braking.lateral_mps2, abs(start.v_lon * start.yaw_rate))
        return math.hypot(braking_mps2 * max(car.brake_gain, 1.0), lateral_mps2)
