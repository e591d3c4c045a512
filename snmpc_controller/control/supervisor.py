"""The one state machine: who drives, when to hold, and when to give up and stop."""

from typing import NamedTuple

from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..types import State
from .gear import AT_REST_MPS

_ARRIVING_MPS = 0.3
_STOP_TOLERANCE_M = 0.01
_STALLED_WITHIN_M = 0.08
_BRAKES_BITE_S = 0.2


class InputData(NamedTuple):
    engaged: bool
    fault: str  # that the caller or a monitor has found
    odometry_age_s: float
    solver_failures: int
    speed_mps: float  # in the direction of the gear, when a new command takes effect
    wrong_gear: bool
    tracking: Tracking


def off_the_path(tracking: Tracking, parameters: Parameters) -> str:
    """How, or nothing."""
    limits = parameters.supervisor
    if abs(tracking.lateral_error_m) > limits.max_lateral_error_m:
        return f"off the path by more than {limits.max_lateral_error_m:g} m"
    if abs(tracking.heading_error_rad) > limits.max_heading_error_rad:
        return f"heading off the path by more than {limits.max_heading_error_rad:g} rad"
    return ""


class Supervisor:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.state, self.cause = State.WAITING, ""

    def stop(self, cause: str) -> None:
        if self.state not in (State.STOPPING, State.STOPPED):
            self.state, self.cause = State.STOPPING, cause

    def update(self, inputs: InputData) -> State:
        fault = self._fault(inputs)
        if not inputs.engaged:  # which also clears a controlled stop
            self.state, self.cause = State.FOLLOWING, fault
            return self.state
        if fault:
            self.stop(fault)
        elif self.state is State.STOPPED and self.parameters.supervisor.auto_resume:
            self.state = State.HOLDING

        if self.state is State.STOPPING and inputs.speed_mps < AT_REST_MPS:
            self.state = State.STOPPED
        elif self.state not in (State.STOPPING, State.STOPPED):
            self.state, self.cause = State.HOLDING if self._should_hold(inputs) else State.DRIVING, ""
        return self.state

    def _fault(self, inputs: InputData) -> str:
        limits = self.parameters.supervisor
        if inputs.odometry_age_s > limits.odometry_timeout_s + 1e-9:
            return f"no usable odometry for {limits.odometry_timeout_s:g} s"
        if inputs.fault:
            return inputs.fault
        if inputs.solver_failures >= limits.max_solver_failures:
            return f"the solver failed {limits.max_solver_failures} times in a row"
        if strayed := off_the_path(inputs.tracking, self.parameters):
            return strayed
        if inputs.wrong_gear and inputs.speed_mps > 1.5:
            return "the trajectory runs against the car's motion"
        return ""

    def _should_hold(self, inputs: InputData) -> bool:
        speed_mps, to_stop_m = inputs.speed_mps, inputs.tracking.to_stop_m
        if inputs.wrong_gear:
            return True
        if self.state is not State.DRIVING:
            return to_stop_m <= self.parameters.supervisor.restart_distance_m and (
                self.state is State.HOLDING or speed_mps < _ARRIVING_MPS
            )
        if speed_mps < AT_REST_MPS:
            return to_stop_m < _STALLED_WITHIN_M
        return speed_mps < _ARRIVING_MPS and to_stop_m < _STOP_TOLERANCE_M + _BRAKES_BITE_S * speed_mps
