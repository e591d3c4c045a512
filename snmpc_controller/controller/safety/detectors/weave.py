"""Notice a weave, or a model that keeps mispredicting the car's lateral motion."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import State

_RETURNS_S = 8.0  # for a loosened merge to die away
_HOPELESS = 0.5  # of the error that stops the car anyway; the stop itself takes it farther out
_SHORTEST_M = 1.5  # a smaller car is quicker and its sensors no better, so its usual errors do not shrink further
_NOISE_SIGMAS = 4  # of the position, from side to side: 2 σ each way
_FOLLOWS_A_STEP_S = 1.0  # the time constant with which a car moves onto a path that has stepped aside
# The rest is tuned on cars whose dead time is far longer than is stated, and on random cars for false alarms.
_SWINGS = 3  # in a row make a weave
_LONGEST_SWING_S = 4.0  # a slower one is a drift
_LEAST_SWING = 0.05  # from side to side, in wheelbases
_WIDE_SWING = 0.22  # likewise; a swing this wide counts
_FELT_MPS2 = 3.0  # a narrower one counts when it is this violent
_OF_A_BEND = 0.75  # and this share of the car's lateral acceleration; a chicane at the limit swings any car a little
_WILD = 0.25  # a second swing that ends this far beyond the path does not wait for a third
_DYING = 0.7  # a swing below this share of the last one to that side
# The filter sees a wrong model before the car leaves its line, and a weave can double with each swing.
_MISPREDICTING = 30.0  # the factor on its lateral process noise that shows that
_MISPREDICTING_S = 1.5  # for this long; the count falls again at half the pace


class _Point(NamedTuple):
    """Of the lateral error over time."""

    error_m: float
    time_s: float


class Swings:
    """Counts swings of the lateral error that follow each other and do not die away."""

    def __init__(self) -> None:
        self.count = 0
        self._began = _Point(0.0, -math.inf)  # the swing that is under way
        self._farthest = self._began
        self._side = 1.0  # towards which it goes
        self._is_counted = False
        self._bend_mps2 = 0.0  # the car's largest lateral acceleration in this swing
        self._widths_m = deque([0.0, 0.0], maxlen=2)  # of the last swing to this side, and to the other

    @property
    def weaving(self) -> bool:
        return self.count == _SWINGS

    def forget(self) -> None:
        self.count = 0

    def add(self, error_m: float, now_s: float, wheelbase_m: float, noise_m: float, bend_mps2: float = 0.0) -> None:
        """A swing is judged while it is under way."""
        self._bend_mps2 = max(self._bend_mps2, bend_mps2)
        if now_s - self._began.time_s > _LONGEST_SWING_S:
            self.forget()
        beyond_m = self._side * (error_m - self._farthest.error_m)
        if beyond_m > 0:
            self._farthest = _Point(error_m, now_s)
            self._judge(wheelbase_m, noise_m)
        elif -beyond_m > _LEAST_SWING * wheelbase_m + noise_m:
            self._turn_round(_Point(error_m, now_s))

    def _judge(self, wheelbase_m: float, noise_m: float) -> None:
        width_m = abs(self._farthest.error_m - self._began.error_m)
        took_s = self._farthest.time_s - self._began.time_s
        if not self._is_counted and took_s < _LONGEST_SWING_S:
            sure_m = width_m - noise_m
            is_wide = sure_m > _WIDE_SWING * wheelbase_m
            felt_mps2 = max(_FELT_MPS2, _OF_A_BEND * self._bend_mps2)
            is_violent = sure_m / 2 * math.pi**2 > felt_mps2 * took_s**2  # amplitude × ω², with ω = π / the time
            is_dying = width_m <= _DYING * self._widths_m[0]
            if (is_wide or is_violent) and not is_dying:
                self._is_counted = True
                self.count = min(self.count + 1, _SWINGS)
        is_wild = self._side * self._farthest.error_m > _WILD * wheelbase_m + noise_m
        if self._is_counted and self.count > 1 and is_wild:
            self.count = _SWINGS

    def _turn_round(self, now: _Point) -> None:
        if not self._is_counted:
            self.forget()
        self._widths_m.append(abs(self._farthest.error_m - self._began.error_m))
        self._began = self._farthest
        self._farthest = now
        self._side = -self._side
        self._bend_mps2 = 0.0
        self._is_counted = False


class WeaveCheck:
    """Watches the lateral error and the filter's innovations while we drive. `supervisor.watchdog` switches it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._swings = Swings()
        self._mispredicted_s = 0.0
        self._loosened_s = -math.inf  # when the merge last was
        self._path_steps_m = 0.0  # the part of the lateral error that is the path's own motion

    def check(self, scene: Scene) -> Iterator[Alert]:
        if scene.limits.merge_time_s:
            self._loosened_s = scene.now_s
        if scene.state is not State.DRIVING or not scene.parameters.supervisor.watchdog:
            self._swings.forget()
            self._mispredicted_s = 0.0
            return
        wheelbase_m = max(scene.parameters.vehicle.wheelbase_m, _SHORTEST_M)
        error_m = self._own_error_m(scene)
        noise_m = _NOISE_SIGMAS * scene.motion.position_sigma_m
        bend_mps2 = abs(scene.motion.current.v_lon * scene.motion.current.yaw_rate)
        self._swings.add(error_m, scene.now_s, wheelbase_m, noise_m, bend_mps2)
        mispredicts = scene.intake.misprediction > _MISPREDICTING
        lasted_s = self._mispredicted_s + (scene.tick_s if mispredicts else -scene.tick_s / 2)
        self._mispredicted_s = 0.0 if scene.motion.jumped else clamp(lasted_s, 0.0, _MISPREDICTING_S)

        # Each is a share of what would be enough alone, and makes the other more likely to matter.
        weave = self._swings.count / _SWINGS
        misprediction = self._mispredicted_s / _MISPREDICTING_S
        # A camber misleads the model too, but leaves the car on its line.
        is_felt = weave > 0 or abs(error_m) > _LEAST_SWING * wheelbase_m
        if self._swings.weaving or (mispredicts and is_felt and weave + misprediction >= 1):
            wrong_model = Event.MISPREDICTION if scene.parameters.filter.learning else Event.MISPREDICTION_UNLEARNT
            yield Alert(Event.WEAVE if weave >= misprediction else wrong_model, value=scene.speed_mps)
        steers_softly = scene.limits.caution > 1
        tracking = scene.tracking
        is_far_and_leaving = _HOPELESS * scene.lateral_limit_m < abs(tracking.here.left_m) < abs(tracking.ahead.left_m)
        if steers_softly and is_far_and_leaving:
            yield Alert(Event.WEAVE_GROWS)

    def _own_error_m(self, scene: Scene) -> float:
        """The lateral error, less a merge and the path's own steps. A loosened merge only follows the car."""
        tracking = scene.tracking
        was_loosened = scene.now_s - self._loosened_s < _RETURNS_S
        merging_m = 0.0 if was_loosened else tracking.merge.offset_m
        self._path_steps_m = self._path_steps_m * math.exp(-scene.tick_s / _FOLLOWS_A_STEP_S) + tracking.path_step_m
        return tracking.ahead.left_m - merging_m - self._path_steps_m
