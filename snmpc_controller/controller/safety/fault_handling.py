"""Detectors, policy and state machine, in the order in which a tick passes through them."""

from snmpc_controller.controller.estimation.estimator import Estimator
from snmpc_controller.controller.reference.lane.lane import Lane
from snmpc_controller.controller.safety.detectors.conditions import TickConditions
from snmpc_controller.controller.safety.detectors.consistency import ConsistencyCheck
from snmpc_controller.controller.safety.detectors.gate import GateCheck
from snmpc_controller.controller.safety.detectors.lane_room import LaneRoom
from snmpc_controller.controller.safety.detectors.learnt_limits import LearntLimits
from snmpc_controller.controller.safety.detectors.reported_covariance import ReportedCovariance
from snmpc_controller.controller.safety.detectors.stated_values import StatedValues
from snmpc_controller.controller.safety.detectors.tight_turns import TightTurns
from snmpc_controller.controller.safety.detectors.weave import WeaveCheck
from snmpc_controller.controller.safety.events import Alert, Detector, Scene
from snmpc_controller.controller.safety.policy import CALM, Policy
from snmpc_controller.controller.safety.supervisor import Supervisor
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.actuators import Actuators


class FaultHandling:
    """Turns each tick's scene into a state and a decision."""

    def __init__(self, actuators: Actuators, estimator: Estimator, lane: Lane, size: float) -> None:
        self.supervisor = Supervisor()
        self.decision = CALM
        self._policy = Policy(size)
        self._estimator = estimator
        self._detectors: list[Detector] = [
            TickConditions(),
            ConsistencyCheck(actuators, estimator.belief),
            GateCheck(actuators),
            WeaveCheck(),
            TightTurns(),
            LaneRoom(lane),
            ReportedCovariance(estimator.covariances),
            LearntLimits(estimator.learnt, estimator.engine, estimator.road),
            StatedValues(estimator.learnt),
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
            self._estimator.relearn()
        return self.supervisor.update(scene, decision.cause)
