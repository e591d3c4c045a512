"""What the car should do in each of the supervisor's states."""

import math
from typing import NamedTuple

import numpy as np

from ..estimation.clock import Clock
from ..estimation.estimator import Estimator
from ..estimation.learner import SteeringDoubt
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..solver.layout import Setup
from ..types import State
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import Estimate, Motion
from ..vehicle.layout import BODY, Car, Conditions, Input, VehicleState
from ..vehicle.limits import UNLIMITED, USABLE_GRIP, OperatingLimits
from ..vehicle.longitudinal import Longitudinal
from . import pursuit
from .caution import Caution
from .mpc import Mpc
from .settling import settled
from .standstill import Standstill

_V_LON, _YAW_RATE = VehicleState._fields.index("v_lon"), VehicleState._fields.index("yaw_rate")
_PULLING_AWAY_MPS = 0.1
_HALT_MPS2 = 1.5  # as Autoware's gate brakes in mode STOP
# Asking for a little more than the engine gives keeps it at its limit, and shows when that rises.
_BEYOND_THE_ENGINE_MPS2, _THROTTLE_HOLDS_FOR_MPS = 0.25, 2.0
_LAST_METRES_MPS, _LAST_METRES_S, _STOP_PLAY_M, _STOP_EASES_S = 4.0, 2.0, 0.05, 0.12
_BEYOND_THE_LOCK_RAD = 0.05  # likewise
_SURGE_KEPT = 0.5  # on average over the second in which the plan makes up for it
# Where the drivetrain jerks by itself, smooth commands buy no comfort, and quick ones hold the speed.
_BRISKEST = 9.0
_BEND_PREVIEW_S = 0.3
_DOUBT_LASTS_S = 0.17  # it is dear to work out, and the caution follows it slowly anyway
# Of the variance: within the UPH the yaw rate goes about half the way to where the true car takes it.
_DOUBT_SHARE = 0.25


class Demand(NamedTuple):
    """What the control law asks of the actuators."""

    jerk: float = 0.0
    steering_rate: float = 0.0
    braking_mps2: float = 0.0  # in place of the jerk, in a stop or at rest
    cruising_mps2: float = 0.0  # the command that would keep the speed


class ControlLaw:
    """Drives by the solver, stops with or without it, and stands."""

    def __init__(self, parameters: Parameters, actuators: Actuators, estimator: Estimator, clock: Clock) -> None:
        self.mpc = Mpc(parameters)
        self.covariance = np.zeros((BODY, BODY))  # the source of σ_w in the last solve
        self._actuators, self._estimator, self._clock = actuators, estimator, clock
        self.caution, self.standstill = Caution(), Standstill(parameters, clock)
        self._by_geometry, self._direction, self._limits = False, 1.0, UNLIMITED
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._longitudinal = parameters, Longitudinal(parameters)
        self._stated, self._doubt, self._renew_s = Setup.of(parameters), SteeringDoubt(), -math.inf
        self.mpc.set_parameters(parameters)
        self.caution.set_parameters(parameters)
        self.standstill.set_parameters(parameters)

    def solve(
        self, state: State, motion: Motion, tracking: Tracking, direction: float, limits: OperatingLimits, halted: bool
    ) -> Demand:
        if motion.jumped or direction != self._direction:
            self.mpc.start_cold()
        self._direction, self._limits, self.covariance = direction, limits, self._estimator.covariance()
        self._longitudinal.grip_mps2 = limits.grip_mps2
        self.mpc.grip_doubt = self._grip_doubt(limits) if limits.grip_mps2 < math.inf else 0.0
        self._by_geometry = state is State.STOPPING and (self._by_geometry or bool(limits.stops_by_geometry))
        setup = self._setup(motion.ahead, direction)
        ahead = settled(motion, tracking, self._parameters.vehicle.pose_behind_m)
        start = self._feasible_start(ahead, setup)
        if state is State.HOLDING or state is State.STOPPED:
            self.mpc.rest(start)
            return self._stand(start, setup.conditions)
        if state is State.STOPPING or (halted and state is State.DRIVING):
            return self._stop(start, motion, setup, tracking, math.inf if state is State.STOPPING else _HALT_MPS2)
        return self._drive(start, setup, tracking)

    def _grip_doubt(self, limits: OperatingLimits) -> float:
        """The σ of the acceleration limits as a share, where the road sets them."""
        if USABLE_GRIP * limits.grip_mps2 > max(self._parameters.limits.envelope.lateral_mps2):
            return 0.0
        friction, sigma = self._estimator.learner.friction()
        return sigma / (friction + sigma)

    def _setup(self, ahead: Estimate, direction: float) -> Setup:
        """The car as it has been learnt, and the weights as softened by the doubt about it."""
        if self._clock.now_s >= self._renew_s:
            learning, self._renew_s = self._parameters.filter.learning, self._clock.now_s + _DOUBT_LASTS_S
            self._doubt = self._estimator.learner.steering_doubt(ahead) if learning else SteeringDoubt()
        if self._parameters.uncertainty.source == "filtered":
            self.covariance[_YAW_RATE, _YAW_RATE] += _DOUBT_SHARE * (self._doubt.gain * ahead.yaw_rate) ** 2
        caution, settings = (
            self.caution.update(self._doubt, self._limits.caution, self._clock.tick_s),
            self._stated.settings,
        )
        limits = self._stated.limits
        rate_radps = min(limits.steering_rate_radps, self._limits.steering_rate_radps)
        car = ahead.car(self._stated.car, max(ahead.drive_dead_time_s - ahead.steering_dead_time_s, 0.0))
        car = car.without_peaks() if self._limits.grip_mps2 < math.inf else car
        if rate_radps < limits.steering_rate_radps:
            limits = limits._replace(steering_rate_radps=rate_radps)
        if self._limits.steering_lock_rad < math.inf:
            lock_rad = max(
                self._limits.steering_lock_rad + _BEYOND_THE_LOCK_RAD, abs(self._actuators.angle_rad) - 0.002
            )
            limits = limits._replace(steering_angle_rad=min(limits.steering_angle_rad, lock_rad))
        self._throttle_mps2 = math.inf
        if self._limits.engine_mps2 < math.inf:
            self._throttle_mps2 = car.command_for_mps2(self._limits.engine_mps2 + _BEYOND_THE_ENGINE_MPS2)
            base_mps = max(abs(ahead.v_lon), 1.0) + _THROTTLE_HOLDS_FOR_MPS
            if (power_w := car.mass_kg * self._throttle_mps2 * base_mps) < limits.power_w:
                limits = limits._replace(power_w=power_w, base_speed_mps=base_mps)
        brisker = 1 + _BRISKEST * self._estimator.engine.roughness
        return Setup(
            car,
            limits,
            settings._replace(steering_rate=caution * settings.steering_rate, jerk=settings.jerk / brisker),
            ahead.conditions(self._estimator.downhill_mps2, direction, _SURGE_KEPT),
        )

    def _feasible_start(self, ahead: Estimate, setup: Setup) -> VehicleState:
        """Inside the hard constraints, so that the problem always has a solution."""
        actuators, largest_rad = self._actuators, setup.limits.steering_angle_rad
        # Where the drive answers later than the steering, the plan takes the rest of its dead time for lag.
        # It then starts from the acceleration that gains as much speed as the commands under way will.
        if (later_s := setup.car.drive_lag_s - ahead.drive_lag_s) > 0:
            under_way_mps2 = actuators.acceleration_at(self._clock.now_s - later_s / 2)
            share = later_s / setup.car.drive_lag_s
            ahead = ahead._replace(acceleration=ahead.acceleration + share * (under_way_mps2 - ahead.acceleration))
        return ahead.with_targets(
            min(max(actuators.angle_rad + ahead.steering_drift, -largest_rad), largest_rad),
            min(
                actuators.acceleration_mps2,
                self._throttle_mps2,
                self._longitudinal.allowed_mps2(setup.conditions.direction * ahead.v_lon)[1],
            ),
        )

    def _stand(self, start: VehicleState, conditions: Conditions) -> Demand:
        braking_mps2 = self.standstill.braking_mps2(-self._actuators.acceleration_mps2, conditions.downhill_mps2)
        return Demand(steering_rate=self.standstill.steering_rate(start.steering_target), braking_mps2=braking_mps2)

    def _drive(self, start: VehicleState, setup: Setup, tracking: Tracking) -> Demand:
        conditions = setup.conditions
        speed_mps, release_mps3 = conditions.direction * start.v_lon, 0.0
        if speed_mps < _PULLING_AWAY_MPS:
            # The solver's model would roll backwards on its brakes, so it plans from rest, as they let go.
            most_mps2 = self._longitudinal.allowed_mps2(speed_mps)[1]
            balance_mps2 = min(self._longitudinal.balance_mps2(setup.car, conditions), most_mps2)
            if start.acceleration_target < balance_mps2 - 1e-6:
                release_mps3 = (balance_mps2 - self._actuators.acceleration_mps2) / self._clock.tick_s
            start = start._replace(
                v_lon=conditions.direction * max(speed_mps, 0.0),
                acceleration=max(start.acceleration, balance_mps2),
                acceleration_target=max(start.acceleration_target, balance_mps2),
            )
        jerk, rate = self._plan(start, setup, tracking, 0.0)
        jerk = min(jerk, self._jerk_to_stop(speed_mps, setup, tracking))
        cruising_mps2 = self._longitudinal.balance_mps2(setup.car, conditions)
        return Demand(
            self._anti_windup(jerk + release_mps3, cruising_mps2, setup.car), rate, cruising_mps2=cruising_mps2
        )

    def _jerk_to_stop(self, speed_mps: float, setup: Setup, tracking: Tracking) -> float:
        """The last metres close the loop on the distance left, for a car that is faster than its profile.

        The braking that ends at the stop is v² / 2d. The plan trades that against comfort, and would pass the stop
        by a share of any error in the brakes. This asks for it, and for its excess over the profile's once more.
        """
        left_m = tracking.to_stop_m + _STOP_PLAY_M
        if not (_PULLING_AWAY_MPS < speed_mps < _LAST_METRES_MPS and left_m < _LAST_METRES_S * speed_mps):
            return math.inf
        planned_mps, left_m = tracking.leg.profile.at(tracking.ahead.s_m)[1], max(left_m, _STOP_PLAY_M)
        if speed_mps < planned_mps:
            return math.inf
        braking_mps2 = (2 * speed_mps**2 - planned_mps**2) / (2 * left_m)
        command_mps2 = self._longitudinal.balance_mps2(setup.car, setup.conditions, -braking_mps2, speed_mps)
        return (command_mps2 - self._actuators.acceleration_mps2) / max(_STOP_EASES_S, self._clock.tick_s)

    def _anti_windup(self, jerk: float, cruising_mps2: float, car: Car) -> float:
        """Ask for little more than the engine gives, and for a gentle start while the car is held back and after."""
        limits = self._limits
        most_mps2 = min(max(cruising_mps2, 0.0) + limits.acceleration_mps2 / car.drive_gain, self._throttle_mps2)
        room_mps3 = (most_mps2 - self._actuators.acceleration_mps2) / self._clock.tick_s
        return min(max(jerk, limits.breakaway_mps3) if limits.breakaway_mps3 else jerk, room_mps3)

    def _stop(self, start: VehicleState, motion: Motion, setup: Setup, tracking: Tracking, most_mps2: float) -> Demand:
        """The braking needs no solver. The steering is the solver's for as long as that and its model work."""
        mpc, leg, conditions = self.mpc, tracking.leg, setup.conditions
        car = motion.current if self._by_geometry else motion.ahead
        speed_mps, lateral_mps2 = abs(car.v_lon), abs(car.v_lon * car.yaw_rate)
        if not (mpc.failures or self._by_geometry):
            soon = mpc.solver.plan[1 : 2 + round(_BEND_PREVIEW_S / self._parameters.solver.step_s)]
            lateral_mps2 = max(lateral_mps2, float(np.abs(soon[:, _V_LON] * soon[:, _YAW_RATE]).max()))
        braking_mps2 = min(self._longitudinal.stop_braking_mps2(speed_mps, lateral_mps2, conditions), most_mps2)

        solvable = conditions.direction == leg.direction and not self._by_geometry
        if solvable:
            rate = self._plan(start, setup, tracking, braking_mps2).steering_rate
        else:
            mpc.rest(start)
        if not solvable or mpc.failures >= self._parameters.supervisor.max_solver_failures:
            rate = pursuit.steering_rate(
                self._parameters, tracking, motion.current, start.steering_target, self._limits
            )
        return Demand(0.0, rate, braking_mps2)

    def _plan(self, start: VehicleState, setup: Setup, tracking: Tracking, braking_mps2: float) -> Input:
        if setup.conditions.direction != tracking.leg.direction:  # the driver is going the other way
            self.mpc.rest(start)
            return Input(0.0, 0.0)
        return self.mpc.plan(start, setup, self.covariance, tracking, braking_mps2, self._clock.tick_s)
