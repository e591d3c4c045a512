"""Hold what has been learnt against what was stated."""

from collections.abc import Iterator

from ...estimation.learner import Learner
from ...estimation.prior import stated_values
from ...parameters import Parameters
from ...parameters.catalogue import DOUBTED
from ..events import Alert, Event, Scene

_CLEAR_SIGMAS = 4.0
_EVERY_S, _LASTING = 1.0, 3  # checks in a row
# A difference below this is not worth a warning, however sure it is. For the tyres it is a share.
_MATTERS = {
    "stiffness": 0.3,
    "_s": 0.06,
    "_rad": 0.015,
    "_mps2": 0.3,
    "gain": 0.12,
    "scale": 0.03,
    "transfer": 0.15,
    "_radps": 0.01,
    "_m": 0.3,
}


class StatedValues:
    """Names each stated value that the drive clearly contradicts, once."""

    def __init__(self, learner: Learner) -> None:
        self._learner, self._due_s = learner, _EVERY_S
        self._seen: dict[tuple[str, float], int] = {}
        self._parameters: Parameters | None = None

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        if scene.parameters is not self._parameters:
            self._parameters, self._claims = scene.parameters, list(_claims(scene.parameters))
        if scene.now_s >= self._due_s and self._claims:
            self._due_s = scene.now_s + _EVERY_S
            yield from self._contradicted()

    def _contradicted(self) -> Iterator[Alert]:
        estimate = self._learner.values()
        for field, label, stated, matters in self._claims:
            (value, sigma), seen = estimate[field], self._seen.get((label, stated), 0)
            if seen < _LASTING:
                clear = abs(value - stated) > max(_CLEAR_SIGMAS * sigma, matters)
                if "stiffness" in field:  # judged by the slip, which stays finite for a car that has none
                    clear = abs(stated / value - 1) > max(_CLEAR_SIGMAS * sigma * stated / value**2, matters)
                self._seen[label, stated] = seen = (seen + 1) * clear
                if seen == _LASTING:
                    yield Alert(Event.CONTRADICTED, (label, stated, value, sigma))
                    return


def _claims(parameters: Parameters) -> Iterator[tuple[str, str, float, float]]:
    """Each with its field of the estimate, its name for the user, its value, and the difference that matters."""
    values, described = stated_values(parameters), parameters.vehicle.defaults == "edgar"
    for doubt, names in DOUBTED.items():
        field = doubt.split(".")[1]
        matters = next(size for ending, size in _MATTERS.items() if field.endswith(ending))
        if not (described or any(name in parameters.origin.stated for name in names if "mass" not in name)):
            continue
        if (axle := field.removesuffix("_stiffness")) != field:
            yield (
                f"{field}_per_rad",
                f"the {axle} tyres' B × C × D over their load",
                values[f"{field}_per_rad"],
                matters,
            )
        else:
            yield field, names[0], values[field], matters
    if described or "limits.steering_rate_radps" in parameters.origin.stated:
        stated = parameters.limits.steering_rate_radps
        yield "steering_rate_limit_radps", "limits.steering_rate_radps", stated, stated / 3
