"""What the car is told in each of the supervisor's states."""

import numpy as np

from ..estimation.clock import Clock
from ..estimation.layout import Estimate
from ..parameters import Parameters
from ..reference.tracker import Place, Tracker
from ..solver.layout import Guidance
from ..types import Command, State
from ..vehicle.actuators import Actuators
from ..vehicle.layout import Conditions, Input, VehicleState
from ..vehicle.longitudinal import Longitudinal
from . import pursuit
from .mpc import Planner
from .supervisor import off_the_path

_V_LON, _YAW_RATE = VehicleState._fields.index("v_lon"), VehicleState._fields.index("yaw_rate")
_PULLING_AWAY_MPS = 0.1
_LEAST_SPEED_MPS = 0.05  # Autoware takes a speed other than zero as the request to start
_BEND_PREVIEW_S = 0.3


class Pilot:
    def __init__(self, parameters: Parameters, actuators: Actuators, tracker: Tracker, clock: Clock) -> None:
        self.planner = Planner(parameters)
        self.handing_over = False
        self._actuators, self._tracker, self._clock = actuators, tracker, clock
        self._parting_mps2, self._strayed = 0.0, False
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters, self._longitudinal = parameters, Longitudinal(parameters)
        self.planner.set_parameters(parameters)

    def act(
        self,
        state: State,
        current: Estimate,
        ahead: Estimate,
        conditions: Conditions,
        covariance: np.ndarray,
        place: Place,
    ) -> Command:
        actuators, now_s, tick_s = self._actuators, self._clock.now_s, self._clock.tick_s
        speed_mps, largest_rad = conditions.direction * ahead.v_lon, self._parameters.limits.steering_angle_rad
        allowed_mps2 = self._longitudinal.allowed_mps2(speed_mps)
        # Inside the hard constraints, so that the problem is always feasible.
        start = ahead.with_targets(
            min(max(actuators.angle_rad + ahead.steering_drift, -largest_rad), largest_rad),
            min(actuators.acceleration_mps2, allowed_mps2[1]),
        )
        self._strayed = state is State.STOPPING and (self._strayed or bool(off_the_path(place, self._parameters)))
        if state is State.HOLDING or state is State.STOPPED:
            self.planner.rest(start)
            return self.hold(self._parameters.supervisor.hold_deceleration_mps2)
        if state is State.STOPPING:
            return self._stop(start, ahead, conditions, covariance, place, allowed_mps2)

        releasing = False
        if speed_mps < _PULLING_AWAY_MPS:
            # The solver's model would roll backwards on its brakes, so it plans from rest, as they let go.
            balance_mps2 = min(self._longitudinal.balance_mps2(conditions), allowed_mps2[1])
            releasing = start.acceleration_target < balance_mps2 - 1e-6
            start = start._replace(
                v_lon=conditions.direction * max(speed_mps, 0.0),
                acceleration=max(start.acceleration, balance_mps2),
                acceleration_target=max(start.acceleration_target, balance_mps2),
            )
        jerk, rate = self._solve(start, conditions, covariance, place, 0.0)
        if state is State.FOLLOWING:
            speed_mps = self._capped(current.v_lon)
            return actuators.follow(current.steering_angle, current.acceleration, speed_mps, now_s, tick_s)
        if releasing:
            jerk += (start.acceleration_target - actuators.acceleration_mps2) / tick_s
        speed_mps = conditions.direction * max(self._speed_after_tick(start, conditions), _LEAST_SPEED_MPS)
        return actuators.command(jerk, rate, allowed_mps2, self._capped(speed_mps), now_s, tick_s)

    def hold(self, braking_mps2: float) -> Command:
        """Ramp to a steady braking, with the steering still."""
        jerk = (-braking_mps2 - self._actuators.acceleration_mps2) / self._clock.tick_s
        allowed_mps2 = self._longitudinal.allowed_mps2(0.0)
        return self._actuators.command(jerk, 0.0, allowed_mps2, 0.0, self._clock.now_s, self._clock.tick_s)

    def _stop(
        self,
        start: VehicleState,
        ahead: Estimate,
        conditions: Conditions,
        covariance: np.ndarray,
        place: Place,
        allowed_mps2: tuple[float, float],
    ) -> Command:
        """The braking needs no solver. The steering is the solver's for as long as it works.

        Far from the path the solver would spend all grip on the way back, and leave none for the brakes.
        """
        actuators, planner, leg = self._actuators, self.planner, self._tracker.leg
        speed_mps, lateral_mps2 = abs(ahead.v_lon), abs(ahead.v_lon * ahead.yaw_rate)
        if not planner.failures:
            soon = planner.solver.plan[1 : 2 + round(_BEND_PREVIEW_S / self._parameters.solver.step_s)]
            lateral_mps2 = max(lateral_mps2, float(np.abs(soon[:, _V_LON] * soon[:, _YAW_RATE]).max()))
        braking_mps2 = self._longitudinal.stop_braking_mps2(speed_mps, lateral_mps2, conditions)

        solvable = conditions.direction == leg.direction and not self._strayed
        if solvable:
            rate = self._solve(start, conditions, covariance, place, braking_mps2).steering_rate
        else:
            planner.rest(start)
        if not solvable or planner.failures >= self._parameters.supervisor.max_solver_failures:
            rate = pursuit.steering_rate(self._parameters, leg, place.ahead, ahead, start.steering_target)

        speed_mps = self._capped(conditions.direction * max(self._speed_after_tick(start, conditions), 0.0))
        if self.handing_over:  # the last command stays in force, so it must stop the car in a bend too
            least_mps2 = self._parameters.supervisor.stop_deceleration_mps2 / 2
            self._parting_mps2 = self._parting_mps2 or min(max(braking_mps2, least_mps2), -allowed_mps2[0])
            braking_mps2, speed_mps = self._parting_mps2, 0.0
            if actuators.sent.acceleration <= 1e-6 - braking_mps2:
                braking_mps2, rate = -actuators.acceleration_mps2, 0.0
        jerk = (-braking_mps2 - actuators.acceleration_mps2) / self._clock.tick_s
        return actuators.command(jerk, rate, allowed_mps2, speed_mps, self._clock.now_s, self._clock.tick_s)

    def _solve(
        self, start: VehicleState, conditions: Conditions, covariance: np.ndarray, place: Place, braking_mps2: float
    ) -> Input:
        merge, leg = self._tracker.merge, self._tracker.leg
        if conditions.direction != leg.direction:  # the driver is going the other way
            self.planner.rest(start)
            return Input(0.0, 0.0)
        guidance = Guidance(
            place.ahead.s_m,
            place.profile_time_s,
            place.stop_time_s,
            conditions.direction * start.v_lon,
            braking_mps2,
            merge.offset_m,
            merge.slope,
            merge.length_m,
        )
        return self.planner.plan(start, conditions, covariance, guidance, leg, self._clock.tick_s)

    def _speed_after_tick(self, start: VehicleState, conditions: Conditions) -> float:
        planned_mps = start.v_lon if self.planner.failures else self.planner.solver.plan.item(1, _V_LON)
        share = min(self._clock.tick_s / self._parameters.solver.step_s, 1.0)
        return conditions.direction * (start.v_lon + share * (planned_mps - start.v_lon))

    def _capped(self, speed_mps: float) -> float:
        return min(max(speed_mps, -self._parameters.limits.speed_mps), self._parameters.limits.speed_mps)
