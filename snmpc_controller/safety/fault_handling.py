"""Detectors, policy and state machine, in the order in which a tick passes through them."""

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
from .events import Alert, Detector, Scene
from .policy import CALM, Policy
from .supervisor import Supervisor


class FaultHandling:
    """Turns each tick's scene into a state and a decision."""

    def __init__(self, actuators: Actuators, estimator: Estimator, lane: Lane, size: float) -> None:
        self.supervisor, self.decision = Supervisor(), CALM
        self._policy = Policy(size)
        self._estimator = estimator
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

    def reset(self) -> None:
        """Somebody else has taken over, or has handed back."""
        if self.decision.limits.caution > 1:  # what was learnt while the model seemed wrong is suspect
            self._estimator.learner.forget()
        self._estimator.learner.forget_slow_steering()
        self._policy.reset()
        for detector in self._detectors:
            detector.reset()

    def update(self, scene: Scene, own_alerts: list[Alert]) -> State:
        """`own_alerts` are about what the controller itself did."""
        alerts = [alert for detector in self._detectors for alert in detector.check(scene)] + own_alerts
        self.decision = decision = self._policy.decide(alerts, scene.now_s, scene.tick_s)
        self._estimator.distrust(decision.distrusted)
        if decision.relearn:
            self._estimator.doubt_again()
        return self.supervisor.update(scene, decision.cause)
