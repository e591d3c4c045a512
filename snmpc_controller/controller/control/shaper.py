"""From the control law's demand to the command: the least of all bounds, within the limits of the actuators."""

import math

from snmpc_controller.controller.arithmetic import clamp, within
from snmpc_controller.controller.control import speed_bounds
from snmpc_controller.controller.control.control_law import Demand
from snmpc_controller.controller.control.drive_state import DriveState, Phase
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.tracking.wanted import SPEED_LEADS_S
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.types import Command, State
from snmpc_controller.controller.vehicle.actuators import Actuators, Request
from snmpc_controller.controller.vehicle.bound import FREE, Bound
from snmpc_controller.controller.vehicle.command_limits import Range
from snmpc_controller.controller.vehicle.longitudinal import START_REQUEST_MPS, Longitudinal, braking_left_mps2

_NEAR_A_STOP_S = 0.6  # at the present speed; tuned on brakes that are 30 % off


class CommandShaper:
    """`bound` names the rule that lowered the last command, if one did."""

    def __init__(self, parameters: Parameters, actuators: Actuators, envelope: Envelope, drive: DriveState) -> None:
        self.bound = ""
        self._actuators = actuators
        self._envelope = envelope
        self._drive = drive
        self._last_braking_mps2 = 0.0  # of the command that is left in force after a handover
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._longitudinal = Longitudinal(parameters)

    def shape(self, state: State, demand: Demand, scene: Scene) -> Command:
        """`scene` has this tick's limits."""
        actuators = self._actuators
        car = scene.motion.current
        actuators.hold_back(car.steering_dead_time_s - car.drive_dead_time_s, scene.tick_s)
        if scene.state <= State.FOLLOWING:
            actuators.take_over_speed(max(scene.direction * car.v_lon, 0.0))
        self.bound = ""
        if state is State.DRIVING or state is State.STOPPING:
            return self._move(state, demand, scene)
        self._envelope.standing()
        if state is State.FOLLOWING:
            speed_mps = self._following_mps(scene)
            return actuators.follow(car.steering_angle, car.acceleration, speed_mps, scene.now_s, scene.tick_s)
        return self._stand(state, demand, scene)

    def _following_mps(self, scene: Scene) -> float:
        """A multiplexer may pass this on for a tick, and Autoware refuses to engage a moving car if it is zero."""
        if self._actuators.obeys_speed:
            most_mps = self._parameters.limits.speed_mps
            return within(scene.motion.current.v_lon, most_mps)
        return float(scene.tracking.leg.direction * scene.tracking.wanted.speed_mps)

    def _move(self, state: State, demand: Demand, scene: Scene) -> Command:
        allowed = self._allowed_mps2(scene)
        if scene.caller.handing_over:
            demand = self._handed_over(demand, allowed)
        bounds = self._stopping_bounds(demand, scene) if state is State.STOPPING else self._bounds(demand, scene)
        least = min(bounds)
        if least.acceleration_mps2 < demand.acceleration_mps2:
            self.bound = least.name
        steering_rate = within(demand.steering_rate, scene.steering_rate_radps)
        request = Request(demand.acceleration_mps2, steering_rate, allowed, least)
        sent = self._actuators.command(request, scene.now_s, scene.tick_s)

        most_mps = min(self._parameters.limits.speed_mps, *(bound.speed_mps for bound in bounds))
        if scene.caller.handing_over:
            most_mps = 0.0
        if self._actuators.obeys_speed:
            speed_mps = self._actuators.integrate_speed(min(most_mps, self._obeyed_mps(scene, allowed)), scene.tick_s)
        else:
            speed_mps = min(most_mps, self._leading_mps(sent, demand, scene))
        return self._actuators.add_speed(scene.direction * speed_mps)

    def _bounds(self, demand: Demand, scene: Scene) -> list[Bound]:
        bounds = [speed_bounds.emergency(scene.braking)]
        if scene.tracking.wanted.to_stop_m < _NEAR_A_STOP_S * scene.speed_mps and not self._actuators.obeys_speed:
            bounds.append(speed_bounds.last_metres(scene, demand.cruising_mps2, self._left_in_the_bend_mps2(scene)))
        limit_mps = scene.limits.speed_mps
        if scene.limits.steering_mps2 < math.inf:  # a bend that is entered too fast for a gate cannot be mended
            limit_mps = min(limit_mps, scene.tracking.leg.profile.fastest_mps(scene.tracking.ahead.s_m))
        if limit_mps < math.inf:
            braking_mps2 = min(self._parameters.supervisor.stop_deceleration_mps2, self._left_in_the_bend_mps2(scene))
            bounds.append(speed_bounds.lowered_speed(scene.speed_mps, limit_mps, demand.cruising_mps2, braking_mps2))
        if self._drive.phase is Phase.PAUSE:
            bounds.append(self._drive.tries.pause())
        return [*bounds, self._envelope.driving()]

    def _stopping_bounds(self, demand: Demand, scene: Scene) -> list[Bound]:
        falls_mps = max(self._parameters.supervisor.stop_deceleration_mps2, demand.braking_mps2) * scene.tick_s
        last_mps = abs(self._actuators.sent.speed)
        stop = speed_bounds.controlled_stop(demand.braking_mps2, last_mps, falls_mps, bool(scene.limits.stops_firmly))
        if scene.caller.handing_over:  # whose last command must stand still
            return [stop]
        return [stop, speed_bounds.emergency(scene.braking), self._envelope.stopping(scene.tick_s)]

    def _stand(self, state: State, demand: Demand, scene: Scene) -> Command:
        actuators = self._actuators
        tick_s = scene.tick_s
        last_mps = actuators.sent.speed
        rate = demand.steering_rate
        if self._parameters.interface.is_twist:  # its receivers centre the wheels of a standing car
            rate = -actuators.angle_rad / tick_s
        allowed = Range(-self._longitudinal.ellipse(0.0).brake_mps2, self._longitudinal.drive_mps2(0.0))
        bound = Bound(demand.acceleration_mps2) if state is State.STOPPED else FREE
        sent = actuators.command(Request(demand.acceleration_mps2, rate, allowed, bound), scene.now_s, tick_s)
        if not actuators.obeys_speed:
            return sent
        falling_mps = max(abs(last_mps) - demand.braking_mps2 * tick_s, 0.0) if state is State.HOLDING else 0.0
        speed_mps = actuators.integrate_speed(falling_mps, tick_s)
        return actuators.add_speed(math.copysign(speed_mps, last_mps) if speed_mps else 0.0)

    def _allowed_mps2(self, scene: Scene) -> Range:
        """What the control law may ask for. Only a bound can brake harder."""
        grip_mps2 = scene.limits.grip_mps2
        braking = scene.braking
        if braking.is_emergency:
            braking_mps2 = braking.available_mps2
        elif grip_mps2 < math.inf:
            braking_mps2 = self._left_in_the_bend_mps2(scene)
        else:
            braking_mps2 = self._longitudinal.ellipse(scene.speed_mps).brake_mps2
        return Range(-braking_mps2, self._longitudinal.drive_mps2(scene.speed_mps, grip_mps2))

    def _left_in_the_bend_mps2(self, scene: Scene) -> float:
        ellipse = self._longitudinal.ellipse(abs(scene.speed_mps), scene.limits.grip_mps2)
        return braking_left_mps2(ellipse, scene.speed_mps * scene.motion.ahead.yaw_rate)

    def _obeyed_mps(self, scene: Scene, allowed: Range) -> float:
        """The most for a car that obeys the speed. It falls no faster than the brakes are allowed to."""
        reachable_mps = speed_bounds.reachable_mps(scene, allowed.highest)
        stoppable_mps = speed_bounds.stoppable_mps(scene, -allowed.lowest)
        return max(min(reachable_mps, stoppable_mps), self._actuators.speed_mps + allowed.lowest * scene.tick_s)

    def _leading_mps(self, sent: Command, demand: Demand, scene: Scene) -> float:
        """What would make a car that obeys only the speed accelerate as commanded."""
        speed_mps = max(scene.direction * scene.motion.current.v_lon, 0.0)
        leading_mps = max(speed_mps + SPEED_LEADS_S * sent.acceleration, 0.0)
        if demand.braking_mps2:
            return leading_mps
        return clamp(leading_mps, START_REQUEST_MPS, speed_bounds.wanted_soon_mps(scene))

    def _handed_over(self, demand: Demand, allowed: Range) -> Demand:
        """The last command stays in force, so it must stop the car in a bend too, and its rates must be zero."""
        if not self._last_braking_mps2:
            least_mps2 = self._parameters.supervisor.stop_deceleration_mps2 / 2
            self._last_braking_mps2 = clamp(demand.braking_mps2, least_mps2, -allowed.lowest)
        has_reached_it = self._actuators.sent.acceleration <= 1e-6 - self._last_braking_mps2
        if has_reached_it:
            return Demand.to_brake(-self._actuators.acceleration_mps2)
        return Demand.to_brake(self._last_braking_mps2, demand.steering_rate)
