"""Detectors, policy and state machine, in the order in which a tick passes through them."""

from collections.abc import Callable

from ..estimation.distrust import PITCH, Distrust
from ..estimation.estimator import Estimator
from ..reference.lane import Lane
from ..types import State
from ..vehicle.actuators import Actuators
from .detectors.conditions import Conditions
from .detectors.consistency import ConsistencyCheck
from .detectors.gate import GateCheck
from .detectors.lane_room import LaneRoom
from .detectors.learnt_limits import LearntLimits
from .detectors.reported_covariance import ReportedCovariance
from .detectors.stated_values import StatedValues
from .detectors.tight_turns import TightTurns
from .detectors.watchdog import Watchdog
from .envelope import Envelope
from .events import Alert, Detector, Event, Scene
from .policy import CALM, Policy
from .supervisor import Supervisor


class FaultHandling:
    """Turns each tick's scene into a state and a decision."""

    def __init__(self, actuators: Actuators, estimator: Estimator, envelope: Envelope, lane: Lane, size: float) -> None:
        self.supervisor, self.decision = Supervisor(), CALM
        self._policy, self._estimator, self._envelope, self._taken_over = Policy(size), estimator, envelope, False
        self._detectors: list[Detector] = [
            Conditions(),
            ConsistencyCheck(actuators, estimator),
            GateCheck(actuators),
            Watchdog(),
            TightTurns(),
            LaneRoom(lane),
            ReportedCovariance(estimator),
            LearntLimits(estimator),
            StatedValues(estimator.learner),
        ]

    def update(self, scene: Scene, ready: Callable[[], bool]) -> State:
        """`ready` says whether a car at rest may pull away now."""
        taken_over = not scene.caller.engaged or (scene.caller.halted and scene.state is State.HOLDING)
        if taken_over != self._taken_over:
            self._taken_over = taken_over
            if self.decision.limits.caution > 1:  # what was learnt while the model seemed wrong is suspect
                self._estimator.learner.forget()
            self._estimator.learner.forget_slow_steering()
            self._policy.reset()
            self._envelope.reset()
            for detector in self._detectors:
                detector.reset()
        alerts = [alert for detector in self._detectors for alert in detector.check(scene)]
        if self._envelope.event:
            hill = Distrust((PITCH,), scene.now_s) if self._envelope.event is Event.TRYING_HARDER else None
            alerts.append(Alert(self._envelope.event, distrust=hill))
        self.decision = decision = self._policy.decide(alerts, scene.now_s, scene.tick_s)
        self._estimator.distrust(decision.distrusted)
        if decision.relearn:
            self._estimator.doubt_again()
        return self.supervisor.update(scene, decision.cause, ready)
