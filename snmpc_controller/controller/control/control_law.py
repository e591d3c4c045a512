"""What the car should do in each state: drive by the solver, stop with it or without, or stand."""

import math

from snmpc_controller.controller.control import pursuit
from snmpc_controller.controller.control.drive_state import STANDING, DriveState, Phase
from snmpc_controller.controller.control.mpc import Mpc, Problem
from snmpc_controller.controller.control.problem import ProblemBuilder
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.solver.layout import Setup
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.layout import Input, VehicleState
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal, braking_left_mps2

_HALT_MPS2 = 1.5  # as Autoware's gate brakes in mode STOP
_BEND_PREVIEW_S = 0.3  # about the time that the brakes take to let go


class Demand(Record):
    """What the control law asks of the actuators."""

    acceleration_mps2: float = 0.0
    steering_rate: float = 0.0
    braking_mps2: float = 0.0  # above 0 where it stops or stands, and the acceleration is not the solver's
    cruising_mps2: float = 0.0  # the command that would keep the speed

    @staticmethod
    def to_brake(braking_mps2: float, steering_rate: float = 0.0) -> "Demand":
        return Demand(-braking_mps2, steering_rate, braking_mps2)


class ControlLaw:
    """The solver's acceleration leaves here as it is. What may lower it is in `speed_bounds.py`."""

    def __init__(
        self, parameters: Parameters, mpc: Mpc, problems: ProblemBuilder, actuators: Actuators, drive: DriveState
    ) -> None:
        self._mpc = mpc
        self._problems = problems
        self._actuators = actuators
        self._drive_state = drive
        self._by_geometry = False  # for the rest of this controlled stop
        self._direction = 1.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._longitudinal = Longitudinal(parameters)

    def solve(self, state: State, scene: Scene) -> Demand:
        """`scene` has this tick's limits."""
        if scene.motion.jumped or scene.direction != self._direction:
            self._mpc.start_cold()
        self._direction = scene.direction
        self._by_geometry = state is State.STOPPING and (self._by_geometry or bool(scene.limits.stops_by_geometry))
        problem = self._problems.build(scene)
        if self._drive_state.phase in STANDING:
            return self._stand(problem.start, scene)
        if state is State.STOPPING:
            return self._stop(problem, scene, math.inf)
        if scene.caller.halted and state is State.DRIVING:
            return self._stop(problem, scene, _HALT_MPS2)
        return self._drive(problem, scene)

    def _stand(self, start: VehicleState, scene: Scene) -> Demand:
        self._mpc.rest(start)
        braking_mps2 = self._drive_state.standing_brake_mps2(scene, -self._actuators.acceleration_mps2)
        steering_rate = self._drive_state.standing_steering_rate(start.steering_target, scene.tick_s)
        return Demand.to_brake(braking_mps2, steering_rate)

    def _drive(self, problem: Problem, scene: Scene) -> Demand:
        cruising_mps2 = self._longitudinal.command_mps2(problem.setup.car, problem.setup.conditions)
        if self._drive_state.phase is not Phase.DRIVE:
            most_mps2 = self._longitudinal.drive_mps2(0.0, scene.limits.grip_mps2)
            problem = problem._replace(start=_from_rest(problem.start, problem.setup, min(cruising_mps2, most_mps2)))
        jerk, steering_rate = self._plan(problem, scene)
        if scene.limits.breakaway_mps3:
            jerk = max(jerk, scene.limits.breakaway_mps3)
        acceleration_mps2 = problem.start.acceleration_target + jerk * scene.tick_s
        return Demand(acceleration_mps2, steering_rate, cruising_mps2=cruising_mps2)

    def _stop(self, problem: Problem, scene: Scene, most_mps2: float) -> Demand:
        """The braking needs no solver. The steering is the solver's for as long as that and its model work."""
        braking_mps2 = min(self._stop_braking_mps2(problem.setup, scene), most_mps2)
        is_solvable = not (scene.wrong_gear or self._by_geometry)
        if is_solvable:
            planned = self._plan(problem._replace(braking_mps2=braking_mps2), scene)
            if self._mpc.failures < self._parameters.supervisor.max_solver_failures:
                return Demand.to_brake(braking_mps2, planned.steering_rate)
        else:
            self._mpc.rest(problem.start)
        steering_rate = pursuit.steering_rate(
            self._parameters, scene.tracking, scene.motion.current, problem.start.steering_target, scene.limits
        )
        return Demand.to_brake(braking_mps2, steering_rate)

    def _stop_braking_mps2(self, setup: Setup, scene: Scene) -> float:
        """That of a controlled stop, and more downhill, or what the ellipse leaves in a bend."""
        car = scene.motion.current if self._by_geometry else scene.motion.ahead
        lateral_mps2 = abs(car.v_lon * car.yaw_rate)
        if not (self._mpc.failures or self._by_geometry):
            lateral_mps2 = max(lateral_mps2, self._mpc.coming_lateral_mps2(_BEND_PREVIEW_S))
        downhill_mps2 = max(scene.direction * setup.conditions.downhill_mps2, 0.0)
        speed_mps = abs(car.v_lon)
        grip_mps2 = scene.limits.grip_mps2
        left_mps2 = braking_left_mps2(self._longitudinal.ellipse(speed_mps, grip_mps2), lateral_mps2)
        usual_mps2 = min(self._parameters.supervisor.stop_deceleration_mps2 + downhill_mps2, left_mps2)
        if not scene.limits.stops_firmly:
            return float(usual_mps2)
        return max(usual_mps2, self._longitudinal.firm_mps2(speed_mps, lateral_mps2, grip_mps2))

    def _plan(self, problem: Problem, scene: Scene) -> Input:
        if scene.wrong_gear:  # the driver is going the other way
            self._mpc.rest(problem.start)
            return Input(0.0, 0.0)
        planned = self._mpc.plan(problem, scene.tracking, scene.tick_s)
        return Input(planned.jerk, problem.play.hurried(planned.steering_rate, scene.tick_s))


def _from_rest(start: VehicleState, setup: Setup, balance_mps2: float) -> VehicleState:
    """The solver's model would roll backwards on its brakes, so it plans from when they have let go."""
    direction = setup.conditions.direction
    return start._replace(
        v_lon=direction * max(direction * start.v_lon, 0.0),
        acceleration=max(start.acceleration, balance_mps2),
        acceleration_target=max(start.acceleration_target, balance_mps2),
    )
