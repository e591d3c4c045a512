"""Notice a weave, or a model that keeps mispredicting the car's lateral motion."""

import math
from collections.abc import Iterator

from ...types import State
from ..events import Alert, Event, Scene

_RETURNS_S = 8.0  # for a loosened merge to die away
_HOPELESS = 0.5  # of the error that stops the car anyway; the stop itself takes it farther out
_SHORTEST_M = 1.5  # a smaller car is quicker and its sensors no better, so its usual errors do not shrink further
_SWINGS = 3  # in a row make a weave
_LONGEST_SWING_S = 4.0
_LEAST_SWING, _WIDE_SWING = 0.05, 0.22  # from side to side, in wheelbases
_WILD = 0.25  # a second swing that ends this far beyond the path does not wait for a third
_FELT_MPS2 = 3.0  # a narrower swing counts when it is this violent
_DYING = 0.7  # a swing below this share of the last one to that side
# The filter sees a wrong model before the car leaves its line, and a weave can double with each swing.
_MISPREDICTING, _MISPREDICTING_S = 30.0, 1.5
_FOLLOWS_A_STEP_S = 1.0  # the time constant with which a car moves onto a path that has stepped aside


class Swings:
    """Counts swings of the lateral error that follow each other and do not die away."""

    def __init__(self) -> None:
        self.count = 0
        self._turn = self._extreme = (0.0, -math.inf)  # each an error and its time
        self._side, self._widths_m, self._counted = 1.0, (0.0, 0.0), False

    @property
    def weaving(self) -> bool:
        return self.count == _SWINGS

    def add(self, error_m: float, now_s: float, wheelbase_m: float, noise_m: float) -> None:
        """A swing is judged while it is under way."""
        if now_s - self._turn[1] > _LONGEST_SWING_S:
            self.count = 0
        if self._side * (error_m - self._extreme[0]) > 0:
            self._extreme = (error_m, now_s)
            width_m, took_s = abs(error_m - self._turn[0]), now_s - self._turn[1]
            sure_m = width_m - noise_m
            violent = sure_m > _WIDE_SWING * wheelbase_m or sure_m / 2 * math.pi**2 > _FELT_MPS2 * took_s**2
            if not self._counted and took_s < _LONGEST_SWING_S:
                self._counted = violent and width_m > _DYING * self._widths_m[0]
                self.count = min(self.count + self._counted, _SWINGS)
            if self._counted and self.count > 1 and self._side * error_m > _WILD * wheelbase_m + noise_m:
                self.count = _SWINGS
        elif abs(error_m - self._extreme[0]) > _LEAST_SWING * wheelbase_m + noise_m:
            self.count, self._counted = self.count * self._counted, False
            self._widths_m = (self._widths_m[1], abs(self._extreme[0] - self._turn[0]))
            self._turn, self._extreme, self._side = self._extreme, (error_m, now_s), -self._side


class Watchdog:
    """Watches the lateral error and the filter's innovations while we drive."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._swings, self._mispredicted_s, self._loosened_s = Swings(), 0.0, -math.inf
        self._path_steps_m = 0.0  # the part of the lateral error that is the path's own motion

    def check(self, scene: Scene) -> Iterator[Alert]:
        motion, tracking, now_s = scene.motion, scene.tracking, scene.now_s
        self._loosened_s = now_s if scene.limits.merge_time_s else self._loosened_s
        if scene.state is not State.DRIVING or not scene.parameters.supervisor.watchdog:
            self._swings.count, self._mispredicted_s = 0, 0.0
            return
        merging_m = 0.0 if now_s - self._loosened_s < _RETURNS_S else tracking.merge.offset_m
        wheelbase_m = max(scene.parameters.vehicle.wheelbase_m, _SHORTEST_M)
        self._path_steps_m = self._path_steps_m * math.exp(-scene.tick_s / _FOLLOWS_A_STEP_S) + tracking.path_step_m
        own_error_m = tracking.ahead.left_m - merging_m - self._path_steps_m
        self._swings.add(own_error_m, now_s, wheelbase_m, 4 * motion.position_sigma_m)
        wrong = scene.intake.misprediction > _MISPREDICTING
        lasted_s = self._mispredicted_s + (scene.tick_s if wrong else -scene.tick_s / 2)
        self._mispredicted_s = 0.0 if motion.jumped else min(max(lasted_s, 0.0), _MISPREDICTING_S)
        weave, misprediction = self._swings.count / _SWINGS, self._mispredicted_s / _MISPREDICTING_S
        # Each makes the other more likely to matter. A camber misleads the model too, but leaves the car on its line.
        felt = weave > 0 or abs(own_error_m) > _LEAST_SWING * wheelbase_m
        if self._swings.weaving or (wrong and felt and weave + misprediction >= 1):
            yield Alert(Event.WEAVE if weave >= misprediction else Event.MISPREDICTION, value=scene.speed_mps)
        far_m = _HOPELESS * scene.parameters.supervisor.max_lateral_error_m
        if scene.limits.caution > 1 and far_m < abs(tracking.here.left_m) < abs(tracking.ahead.left_m):
            yield Alert(Event.WEAVE_GROWS)
