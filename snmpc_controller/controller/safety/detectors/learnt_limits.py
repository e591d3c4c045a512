"""Name each learnt limit of the car for as long as it binds."""

import math
from collections.abc import Iterator

from snmpc_controller.controller.estimation.learning.engine import Engine
from snmpc_controller.controller.estimation.learning.learnt_car import LearntCar
from snmpc_controller.controller.estimation.learning.road import RoadFriction
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2
from snmpc_controller.controller.vehicle.limits import PLANNED_GRIP

_EVERY_S = 0.075  # every fourth tick at 50 Hz; these limits change slowly
_SLOW_STEERING = 0.8  # of the stated rate; the plan seldom asks for more
# A slow junction can raise the estimate by half, and the next fast bend then has no such grip.
_REGAINED_IN = 50.0  # wheelbases of cornering, in which the pace of the bends may grow by a factor of e


class LearntLimits:
    """The steering's rate, the engine's pull and the road's grip."""

    def __init__(self, learnt: LearntCar, engine: Engine, road: RoadFriction) -> None:
        self._learnt = learnt
        self._engine = engine
        self._road = road
        self._tried_mps2 = math.inf  # the lateral acceleration that the bends have borne out
        self.reset()

    def reset(self) -> None:
        self._alerts: list[Alert] = []
        self._due_s = -math.inf

    def check(self, scene: Scene) -> list[Alert]:
        if scene.now_s >= self._due_s:
            self._alerts = [*self._of_the_car(scene), *self._of_the_road(scene)]
            self._due_s = scene.now_s + _EVERY_S
        return self._alerts

    def _of_the_car(self, scene: Scene) -> Iterator[Alert]:
        rate_radps = self._learnt.steering_rate_radps()
        if rate_radps < _SLOW_STEERING * scene.parameters.limits.steering_rate_radps:
            yield Alert(Event.STEERING_SLOW, value=rate_radps)
        car = scene.motion.ahead
        engine_mps2 = self._engine.ceiling_mps2(abs(car.v_lon))
        if scene.state is State.DRIVING and car.throttle_mps2 > engine_mps2:
            yield Alert(Event.ENGINE_AT_ITS_LIMIT, value=engine_mps2)

    def _of_the_road(self, scene: Scene) -> Iterator[Alert]:
        friction, sigma = self._road.friction()
        is_slippery = self._road.is_slippery
        planned_mps2 = PLANNED_GRIP * friction * GRAVITY_MPS2 if is_slippery else math.inf
        self._regain(planned_mps2, scene)
        if self._tried_mps2 < planned_mps2:
            yield Alert(Event.GRIP_UNTRIED, value=self._tried_mps2)

        limits = scene.parameters.limits
        expected = limits.expected_friction or math.inf
        stated_mps2 = max(*limits.everyday.lateral_mps2, *limits.everyday.brake_mps2)
        if is_slippery and friction < expected - sigma:
            yield Alert(Event.SLIPPERY, ("estimated", friction), value=friction * GRAVITY_MPS2)
        elif PLANNED_GRIP * expected * GRAVITY_MPS2 < stated_mps2:
            yield Alert(Event.SLIPPERY, ("expected", expected), value=expected * GRAVITY_MPS2)

    def _regain(self, planned_mps2: float, scene: Scene) -> None:
        """Follow the estimate down at once, and up in steps so small that a wrong one can be mended."""
        car = scene.motion.current
        is_cornering = abs(car.v_lon * car.yaw_rate) > self._tried_mps2 / 2
        if is_cornering:
            self._tried_mps2 *= 1 + abs(car.v_lon) * _EVERY_S / (_REGAINED_IN * scene.parameters.vehicle.wheelbase_m)
        is_known = self._road.is_skidding or planned_mps2 == math.inf  # a skid shows the limit itself
        self._tried_mps2 = planned_mps2 if is_known else min(self._tried_mps2, planned_mps2)
