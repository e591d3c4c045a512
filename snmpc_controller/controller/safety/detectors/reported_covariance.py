"""Judge what the odometry says of its own errors."""

from collections.abc import Iterator
from typing import NamedTuple

from snmpc_controller.controller.estimation.covariances import ChannelNoise, Covariances
from snmpc_controller.controller.estimation.intake.distrust import COVARIANCE, Distrust
from snmpc_controller.controller.safety.detectors.conditions import STRAYING
from snmpc_controller.controller.safety.events import Alert, Event, Scene

_EVERY_S = 0.5  # the noise that is seen changes over seconds
_LASTING = 3  # checks in a row, so that the first samples do not count
_TOO_SMALL = 5.0  # the noise over the σ; beyond what a careless but meant covariance gives
_TOO_LARGE = 30.0  # the σ over the noise; a smooth error can be far above its noise


class _Channel(NamedTuple):
    """One row of the covariance."""

    name: str
    least_noise: float  # that is worth a warning; about that of a cheap sensor
    absurd_sigma: float = 1e9  # that no working sensor has

    def is_contradicted(self, noise: ChannelNoise) -> bool:
        is_too_large = noise.reported > max(self.absurd_sigma, _TOO_LARGE * noise.seen)
        is_too_small = noise.reported > 0 and noise.seen > max(self.least_noise, _TOO_SMALL * noise.reported)
        return is_too_large or is_too_small


# A position may be far off and yet smooth, so nothing here can show that its σ is too large.
_CHANNELS = (
    _Channel("x", least_noise=0.05),
    _Channel("y", least_noise=0.05),
    _Channel("heading", least_noise=0.02, absurd_sigma=1.0),
    _Channel("speed", least_noise=0.3, absurd_sigma=3.0),
    _Channel("lateral speed", least_noise=0.3),
    _Channel("yaw rate", least_noise=0.05, absurd_sigma=1.0),
)


class ReportedCovariance:
    """Says while the localiser is unsure, and that its covariance cannot be meant."""

    def __init__(self, covariances: Covariances) -> None:
        self._covariances = covariances
        self._due_s = _EVERY_S
        self._in_a_row = 0
        self._alert: Alert | None = None

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        sigma_m = scene.intake.reported_sigma_m
        if sigma_m > STRAYING * scene.lateral_limit_m:
            yield Alert(Event.POSITION_UNSURE, (sigma_m,))
        if scene.now_s >= self._due_s:
            self._due_s = scene.now_s + _EVERY_S
            self._alert = self._contradiction()
        if self._alert:
            yield self._alert

    def _contradiction(self) -> Alert | None:
        for channel, noise in zip(_CHANNELS, self._covariances.by_channel(), strict=True):
            if channel.is_contradicted(noise):
                self._in_a_row += 1
                words = (channel.name, noise.reported, noise.seen)
                alert = Alert(Event.COVARIANCE_CONTRADICTED, words, distrust=Distrust((COVARIANCE,), since_s=0.0))
                return alert if self._in_a_row >= _LASTING else None
        self._in_a_row = 0
        return None
