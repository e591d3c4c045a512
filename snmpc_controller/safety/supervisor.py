"""The one state machine: who drives, when to hold, and how a controlled stop ends."""

from collections.abc import Callable

from ..types import State
from ..vehicle.longitudinal import AT_REST_MPS
from .events import Scene

ARRIVING_MPS = 0.3
_PUSHED_MPS = 0.6  # a car that is held and rolls this fast must be steered
_STOP_TOLERANCE_M = 0.01
_STALLED_WITHIN_M = 0.08
_BRAKES_BITE_S = 0.2


class Supervisor:
    """A controlled stop latches, with its first cause, until somebody else takes over."""

    def __init__(self) -> None:
        self.state, self.cause = State.WAITING, ""
        self.leaving = False  # it holds only until wheels and gear are ready

    def stop(self, cause: str) -> None:
        if self.state not in (State.STOPPING, State.STOPPED):
            self.state, self.cause = State.STOPPING, cause

    def update(self, scene: Scene, cause: str, ready: Callable[[], bool]) -> State:
        """`cause` is the policy's for a stop. `ready` says whether a car at rest may pull away now."""
        moving_mps, resumes = scene.moving_mps, scene.parameters.supervisor.auto_resume
        self.leaving, at_rest = False, moving_mps < AT_REST_MPS / 5 and scene.speed_mps < AT_REST_MPS
        if not scene.caller.engaged:  # which also clears a controlled stop
            self.state, self.cause = State.FOLLOWING, cause
        elif scene.caller.halted and (at_rest or (self.state is State.HOLDING and moving_mps < ARRIVING_MPS)):
            self.state, self.cause = State.HOLDING, cause  # and so does this
        elif cause or self.state is State.STOPPING or (self.state is State.STOPPED and not resumes):
            self.stop(cause)
            stands = at_rest or (self.state is State.STOPPED and moving_mps < AT_REST_MPS)
            self.state = State.STOPPED if stands else State.STOPPING
        elif self._should_hold(scene):
            self.state, self.cause = State.HOLDING, ""
        else:
            self.leaving = self.state is not State.DRIVING and moving_mps < 2 * AT_REST_MPS and not ready()
            self.state, self.cause = State.HOLDING if self.leaving else State.DRIVING, ""
        return self.state

    def _should_hold(self, scene: Scene) -> bool:
        # A stop for lack of room moves with the car, so a pose that drifts back from it is no reason to close up.
        speed_mps, to_stop_m = scene.speed_mps, min(scene.tracking.to_stop_m, scene.limits.stop_within_m)
        if scene.wrong_gear or scene.caller.stale:
            return True
        slow = speed_mps < (_PUSHED_MPS if self.state is State.HOLDING else ARRIVING_MPS)
        if scene.caller.halted:
            return slow
        if self.state is not State.DRIVING:
            return slow and to_stop_m <= scene.parameters.supervisor.restart_distance_m
        if speed_mps < AT_REST_MPS:
            return to_stop_m < _STALLED_WITHIN_M * scene.parameters.vehicle.size
        bites_s = scene.motion.ahead.drive_lag_s if scene.parameters.actuators.follow == "speed" else _BRAKES_BITE_S
        return slow and to_stop_m < _STOP_TOLERANCE_M + bites_s * speed_mps
