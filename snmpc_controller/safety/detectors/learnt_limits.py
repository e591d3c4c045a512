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
# A slow junction can raise the estimate by half, and the next fast bend then has no such grip.
_REGAINED_IN = 50.0  # wheelbases of cornering, in which the pace of the bends may grow by a factor of e


class LearntLimits:
    """The steering's rate, the engine's pull and the road's grip."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._bend_mps2 = estimator, math.inf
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
        planned_mps2 = PLANNED_GRIP * friction * GRAVITY_MPS2 if self._estimator.learner.slippery else math.inf
        if (tried_mps2 := self._regain(planned_mps2, scene)) < planned_mps2:
            yield Alert(Event.GRIP_UNTRIED, value=tried_mps2)
        if self._estimator.learner.slippery and friction < expected - sigma:
            yield Alert(Event.SLIPPERY, ("estimated", friction), friction * GRAVITY_MPS2)
        elif PLANNED_GRIP * expected * GRAVITY_MPS2 < max(*limits.envelope.lateral_mps2, *limits.envelope.brake_mps2):
            yield Alert(Event.SLIPPERY, ("expected", expected), expected * GRAVITY_MPS2)

    def _regain(self, planned_mps2: float, scene: Scene) -> float:
        """Follow the estimate down at once, and up in steps so small that a wrong one can be mended."""
        car = scene.motion.current
        if abs(car.v_lon * car.yaw_rate) > self._bend_mps2 / 2:
            self._bend_mps2 *= 1 + abs(car.v_lon) * _EVERY_S / (_REGAINED_IN * scene.parameters.vehicle.wheelbase_m)
        measured = self._estimator.learner.skidding or planned_mps2 == math.inf  # a skid shows the limit itself
        self._bend_mps2 = planned_mps2 if measured else min(self._bend_mps2, planned_mps2)
        return self._bend_mps2
