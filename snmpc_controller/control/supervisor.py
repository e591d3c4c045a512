"""The one state machine: who drives, when to hold, and when to give up and stop."""

from collections.abc import Callable
from typing import NamedTuple

from .. import notices
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..types import State
from .gear import AT_REST_MPS

_ARRIVING_MPS = 0.3
_PUSHED_MPS = 0.6  # a car that is held and rolls this fast must be steered
_STOP_TOLERANCE_M = 0.01
_STALLED_WITHIN_M = 0.08
_BRAKES_BITE_S = 0.2


class InputData(NamedTuple):
    engaged: bool
    halted: bool  # the operation mode asks for a stop, with the steering still ours
    stale: bool  # trajectories have ceased
    fault: str  # that the caller or a monitor has found
    odometry_age_s: float
    solver_failures: int
    speed_mps: float  # in the direction of the gear, when a new command takes effect
    moving_mps: float  # now, either way, and less what may be noise
    wrong_gear: bool
    tracking: Tracking


def off_the_path(tracking: Tracking, parameters: Parameters) -> str:
    """How, or nothing."""
    limits = parameters.supervisor
    if abs(tracking.lateral_error_m) > limits.max_lateral_error_m:
        return notices.OFF_THE_PATH.format(limits.max_lateral_error_m)
    if abs(tracking.heading_error_rad) > limits.max_heading_error_rad:
        return notices.HEADING_OFF.format(limits.max_heading_error_rad)
    return ""


class Supervisor:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.state, self.cause = State.WAITING, ""
        self.leaving = False  # it holds only until wheels and gear are ready

    def stop(self, cause: str) -> None:
        if self.state not in (State.STOPPING, State.STOPPED):
            self.state, self.cause = State.STOPPING, cause

    def update(self, inputs: InputData, ready: Callable[[], bool]) -> State:
        """`ready` says whether a car at rest may pull away now."""
        fault, at_rest = self._fault(inputs), inputs.moving_mps < AT_REST_MPS / 5 and inputs.speed_mps < AT_REST_MPS
        self.leaving, resumes = False, self.parameters.supervisor.auto_resume
        if not inputs.engaged:  # which also clears a controlled stop
            self.state, self.cause = State.FOLLOWING, fault
        elif inputs.halted and (at_rest or (self.state is State.HOLDING and inputs.moving_mps < _ARRIVING_MPS)):
            self.state, self.cause = State.HOLDING, fault  # and so does this
        elif fault or self.state is State.STOPPING or (self.state is State.STOPPED and not resumes):
            self.stop(fault)
            stands = at_rest or (self.state is State.STOPPED and inputs.moving_mps < AT_REST_MPS)
            self.state = State.STOPPED if stands else State.STOPPING
        elif self._should_hold(inputs):
            self.state, self.cause = State.HOLDING, ""
        else:
            self.leaving = self.state is not State.DRIVING and inputs.moving_mps < 2 * AT_REST_MPS and not ready()
            self.state, self.cause = State.HOLDING if self.leaving else State.DRIVING, ""
        return self.state

    def _fault(self, inputs: InputData) -> str:
        limits = self.parameters.supervisor
        if inputs.odometry_age_s > limits.odometry_timeout_s + 1e-9:
            return notices.NO_ODOMETRY.format(limits.odometry_timeout_s)
        if inputs.stale and not (self.state is State.HOLDING and inputs.moving_mps < _ARRIVING_MPS):
            return notices.NO_TRAJECTORY.format(limits.trajectory_timeout_s)
        if inputs.fault:
            return inputs.fault
        if inputs.solver_failures >= limits.max_solver_failures:
            return notices.SOLVER_GAVE_UP.format(limits.max_solver_failures)
        if not inputs.stale and (strayed := off_the_path(inputs.tracking, self.parameters)):
            return strayed
        if inputs.wrong_gear and inputs.speed_mps > 1.5:
            return notices.WRONG_WAY
        return ""

    def _should_hold(self, inputs: InputData) -> bool:
        speed_mps, to_stop_m = inputs.speed_mps, inputs.tracking.to_stop_m
        if inputs.wrong_gear or inputs.stale:
            return True
        if inputs.halted:
            return speed_mps < (_PUSHED_MPS if self.state is State.HOLDING else _ARRIVING_MPS)
        if self.state is not State.DRIVING:
            slow = speed_mps < (_PUSHED_MPS if self.state is State.HOLDING else _ARRIVING_MPS)
            return slow and to_stop_m <= self.parameters.supervisor.restart_distance_m
        if speed_mps < AT_REST_MPS:
            return to_stop_m < _STALLED_WITHIN_M
        return speed_mps < _ARRIVING_MPS and to_stop_m < _STOP_TOLERANCE_M + _BRAKES_BITE_S * speed_mps
