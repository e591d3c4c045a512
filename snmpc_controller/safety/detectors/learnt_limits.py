"""Name each learnt limit of the car for as long as it binds."""

import math
from collections.abc import Iterator

from ...estimation.estimator import Estimator
from ...types import State
from ...vehicle.layout import GRAVITY_MPS2
from ...vehicle.limits import PLANNED_GRIP
from ..events import Alert, Event, Scene

_EVERY_S = 0.075
_SLOW_STEERING = 0.8  # of the stated rate; the plan seldom asks for more


class LearntLimits:
    """The steering's rate, the engine's pull and the road's grip."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self.reset()

    def reset(self) -> None:
        self._alerts, self._due_s = list[Alert](), -math.inf

    def check(self, scene: Scene) -> list[Alert]:
        if scene.now_s >= self._due_s:
            self._alerts, self._due_s = list(self._binding(scene)), scene.now_s + _EVERY_S
        return self._alerts

    def _binding(self, scene: Scene) -> Iterator[Alert]:
        rate_radps, car = self._estimator.learner.steering_rate_radps(), scene.motion.ahead
        if rate_radps < _SLOW_STEERING * scene.parameters.limits.steering_rate_radps:
            yield Alert(Event.STEERING_SLOW, value=rate_radps)
        engine_mps2 = self._estimator.engine.ceiling_mps2(abs(car.v_lon))
        if (
            scene.state is State.DRIVING
            and car.drive_gain * (car.acceleration - car.drive_dead_zone_mps2) > engine_mps2
        ):
            yield Alert(Event.ENGINE_AT_ITS_LIMIT, value=engine_mps2)
        (friction, sigma), limits = self._estimator.learner.friction(), scene.parameters.limits
        expected = limits.expected_friction or math.inf
        if self._estimator.learner.slippery and friction < expected - sigma:
            yield Alert(Event.SLIPPERY, ("estimated", friction), friction * GRAVITY_MPS2)
        elif PLANNED_GRIP * expected * GRAVITY_MPS2 < max(*limits.envelope.lateral_mps2, *limits.envelope.brake_mps2):
            yield Alert(Event.SLIPPERY, ("expected", expected), expected * GRAVITY_MPS2)
