"""Who drives, and how a controlled stop begins and ends."""

from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.longitudinal import AT_REST_MPS

ARRIVING_MPS = 0.3  # from here gentle braking ends the motion within 5 cm
_STILL_MPS = AT_REST_MPS / 5  # of the speed less its noise


class Supervisor:
    """A controlled stop latches, with its first cause, until somebody else takes over."""

    def __init__(self) -> None:
        self.state = State.WAITING  # DRIVING also where the drive's own state then holds the car at a stop
        self.cause = ""

    def stop(self, cause: str) -> None:
        if self.state not in (State.STOPPING, State.STOPPED):
            self.state = State.STOPPING
            self.cause = cause

    def update(self, scene: Scene, cause: str) -> State:
        """`cause` is the policy's for a stop, if it has one."""
        at_rest = scene.moving_mps < _STILL_MPS and scene.speed_mps < AT_REST_MPS
        was_holding = scene.state is State.HOLDING and scene.moving_mps < ARRIVING_MPS
        stays_stopped = self.state is State.STOPPED and not scene.parameters.supervisor.auto_resume
        if not scene.caller.engaged:  # which also clears a controlled stop
            self.state = State.FOLLOWING
            self.cause = cause
        elif scene.caller.halted and (at_rest or was_holding):  # and so does this
            self.state = State.HOLDING
            self.cause = cause
        elif cause or self.state is State.STOPPING or stays_stopped:
            still_stands = self.state is State.STOPPED and scene.moving_mps < AT_REST_MPS
            self.stop(cause)
            self.state = State.STOPPED if at_rest or still_stands else State.STOPPING
        else:
            self.state = State.DRIVING
            self.cause = ""
        return self.state
