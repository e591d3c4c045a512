"""Notice a weave or a model that keeps mispredicting. Soften the control, and give up if that does not help."""

import math

from .. import notices
from ..estimation.clock import Clock
from ..parameters import Parameters
from ..reference.tracker import Tracking
from ..vehicle.estimate import Motion

_GIVING_UP = {notices.WEAVE: notices.WEAVE_GOES_ON, notices.MISPREDICTION: notices.MISPREDICTION_GOES_ON}
_SOFTENING = (1.0, 100.0, 300.0)  # of the steering, by the number of strikes. One more stops the car
_SLACK_S = (0.0, 1.0, 1.8)
_STRIKES = len(_SOFTENING)
_FORGIVEN_S = 20.0  # of calm driving, for each strike
_EXCUSED_WITHIN_S, _RETURNS_S = 3.0, 8.0
_HOPELESS = 0.6  # wheelbases off the path, in spite of a strike
_SWINGS = 3  # in a row make a strike
_LONGEST_SWING_S = 4.0
_LEAST_SWING, _WIDE_SWING = 0.05, 0.22  # from side to side, in wheelbases
_WILD = 0.25  # a second swing that ends this far beyond the path does not wait for a third
_FELT_MPS2 = 3.0  # a narrower swing counts when it is this violent
_DYING = 0.7  # a swing below this share of the last one to that side
# How badly and for how long the model mispredicts, for the first strike and for a further one. The first comes early:
# a weave can double with each swing, and the filter sees the cause before the car leaves its line.
_MISPREDICTING = ((30.0, 1.5), (100.0, 4.0))


class _Swings:
    """Counts swings of the lateral error that follow each other and do not die away."""

    def __init__(self) -> None:
        self.count = 0
        self._turn = self._extreme = (0.0, -math.inf)  # each an error and its time
        self._side, self._widths_m, self._counted = 1.0, (0.0, 0.0), False

    def add(self, error_m: float, now_s: float, wheelbase_m: float, noise_m: float) -> None:
        """A swing is judged while it is under way."""
        if self._side * (error_m - self._extreme[0]) > 0:
            self._extreme = (error_m, now_s)
            width_m, took_s = abs(error_m - self._turn[0]), now_s - self._turn[1]
            sure_m = width_m - noise_m
            violent = sure_m > _WIDE_SWING * wheelbase_m or sure_m / 2 * math.pi**2 > _FELT_MPS2 * took_s**2
            if not self._counted and took_s < _LONGEST_SWING_S:
                self._counted = violent and width_m > _DYING * self._widths_m[0]
                self.count += self._counted
            if self._counted and self.count > 1 and self._side * error_m > _WILD * wheelbase_m + noise_m:
                self.count = _SWINGS
        elif abs(error_m - self._extreme[0]) > _LEAST_SWING * wheelbase_m + noise_m:
            self.count, self._counted = self.count * self._counted, False
            self._widths_m = (self._widths_m[1], abs(self._extreme[0] - self._turn[0]))
            self._turn, self._extreme, self._side = self._extreme, (error_m, now_s), -self._side


class Watchdog:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._swings, self._mispredicted_s = _Swings(), 0.0
        self._strikes, self._calm_s, self._symptom = 0, 0.0, ""
        self._overruled_s = -math.inf
        self._began_m = 0.0  # how far off the path a merge had the car before the first strike

    @property
    def softening(self) -> float:
        return _SOFTENING[min(self._strikes, _STRIKES - 1)]

    @property
    def slack_s(self) -> float:
        return _SLACK_S[min(self._strikes, _STRIKES - 1)]

    @property
    def warning(self) -> str:
        return self._symptom if 0 < self._strikes < _STRIKES else ""

    @property
    def fault(self) -> str:
        return _GIVING_UP[self._symptom] if self._strikes == _STRIKES else ""

    def rest(self) -> None:
        """While the steering is not ours, or the car stands. After a stop it starts again as softly as it can."""
        self._swings.count, self._mispredicted_s, self._strikes = 0, 0.0, min(self._strikes, _STRIKES - 1)

    def watch(self, motion: Motion, tracking: Tracking, misprediction: float, overruled: bool, clock: Clock) -> bool:
        """Whether this tick brings a new strike.

        Steering that is far later than we think looks `overruled` too, so then the swings still count.
        """
        if not self.parameters.supervisor.watchdog:
            self._strikes = 0
            return False
        if overruled or motion.jumped:
            self._excuse()
        self._overruled_s = clock.now_s if overruled else self._overruled_s
        slack = self._strikes or clock.now_s - self._overruled_s < _RETURNS_S  # the merge then follows the car
        offset_m = 0.0 if slack else tracking.merge.offset_m
        if not self._strikes:
            self._began_m = abs(offset_m)
        elif abs(tracking.lateral_error_m) > _HOPELESS * self.parameters.vehicle.wheelbase_m + self._began_m:
            self._strikes = _STRIKES
        error_m = tracking.ahead.left_m - offset_m
        return self.add(error_m, motion.position_sigma_m, misprediction, clock.now_s, clock.tick_s)

    def _excuse(self) -> None:
        """Another cause has been found for the misprediction."""
        self._mispredicted_s = 0.0
        if self._strikes == 1 and self._symptom == notices.MISPREDICTION and self._calm_s < _EXCUSED_WITHIN_S:
            self._strikes = 0

    def add(self, error_m: float, sigma_m: float, misprediction: float, now_s: float, tick_s: float) -> bool:
        self._swings.add(error_m, now_s, self.parameters.vehicle.wheelbase_m, 4 * sigma_m)
        badly, for_s = _MISPREDICTING[self._strikes > 0]
        self._mispredicted_s = max(self._mispredicted_s + (tick_s if misprediction > badly else -tick_s / 2), 0)
        self._calm_s += tick_s
        evidence = {
            notices.WEAVE: self._swings.count / _SWINGS,
            notices.MISPREDICTION: self._mispredicted_s / for_s,
        }
        if sum(evidence.values()) >= 1:  # each makes the other more likely to matter
            self._symptom = max(evidence, key=evidence.__getitem__)
            self._strikes = min(self._strikes + 1, _STRIKES)
            self._swings.count, self._mispredicted_s, self._calm_s = 0, 0.0, 0.0
            return True
        if self._calm_s > _FORGIVEN_S and self._strikes:
            self._strikes, self._calm_s = self._strikes - 1, 0.0
        return False
