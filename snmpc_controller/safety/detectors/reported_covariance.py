"""Judge what the odometry says of its own errors."""

from collections.abc import Iterator

from ...estimation.distrust import COVARIANCE, Distrust
from ...estimation.estimator import Estimator
from ..events import Alert, Event, Scene
from .conditions import STRAYING

_EVERY_S, _LASTING = 0.5, 3  # checks in a row
# For each row of the covariance: the least noise that is worth a warning, and a σ that no working sensor has.
# A position may be far off and yet smooth, so nothing here can show that its σ is too large.
_CHANNELS = (
    ("x", 0.05, 1e9),
    ("y", 0.05, 1e9),
    ("heading", 0.02, 1.0),
    ("speed", 0.3, 3.0),
    ("lateral speed", 0.3, 1e9),
    ("yaw rate", 0.05, 1.0),
)
_TOO_SMALL, _TOO_LARGE = 5.0, 30.0  # factors between the σ and the noise


class ReportedCovariance:
    """Says while the localiser is unsure, and that its covariance cannot be meant."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._due_s, self._seen = estimator, _EVERY_S, 0
        self._alerts: list[Alert] = []

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        if (sigma_m := scene.intake.reported_sigma_m) > STRAYING * scene.parameters.supervisor.max_lateral_error_m:
            yield Alert(Event.POSITION_UNSURE, (sigma_m,))
        if scene.now_s >= self._due_s:
            self._due_s = scene.now_s + _EVERY_S
            self._compare()
        yield from self._alerts

    def _compare(self) -> None:
        pairs = zip(_CHANNELS, self._estimator.reported_and_seen(), strict=True)
        wrong = [
            (name, sigma, noise)
            for (name, least, absurd), (sigma, noise) in pairs
            if sigma > max(absurd, _TOO_LARGE * noise) or (sigma > 0 and noise > max(least, _TOO_SMALL * sigma))
        ]
        self._seen = (self._seen + 1) * bool(wrong)
        distrust = Distrust((COVARIANCE,), 0.0)
        self._alerts = (
            [Alert(Event.COVARIANCE_CONTRADICTED, wrong[0], distrust=distrust)] if self._seen >= _LASTING else []
        )
