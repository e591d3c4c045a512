"""Tell the user, once, of each value that they stated and that the drive clearly contradicts."""

from collections.abc import Iterator

from ... import notices
from ...parameters import Parameters
from ...parameters.catalogue import DOUBTED
from ..learner import Learner
from ..prior import stated_values

_CLEAR_SIGMAS = 4.0
_EVERY_S, _LASTING = 1.0, 3  # checks in a row
# A difference below this is not worth a warning, however sure it is. For the tyres it is a share.
_MATTERS = {"stiffness": 0.3, "_s": 0.06, "_rad": 0.015, "_mps2": 0.3, "gain": 0.12, "scale": 0.03, "transfer": 0.15}


class StatedValues:
    def __init__(self, parameters: Parameters, learner: Learner) -> None:
        self._learner, self._due_s = learner, _EVERY_S
        self._seen: dict[tuple[str, float], int] = {}
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._claims = list(_claims(parameters))

    def check(self, now_s: float) -> str:
        """A warning, or nothing."""
        if now_s < self._due_s or not self._claims:
            return ""
        estimate, self._due_s = self._learner.estimate(), now_s + _EVERY_S
        for field, label, stated, matters in self._claims:
            (value, sigma), seen = getattr(estimate, field), self._seen.get((label, stated), 0)
            if seen < _LASTING:
                clear = abs(value - stated) > max(_CLEAR_SIGMAS * sigma, matters)
                if "stiffness" in field:  # judged by the slip, which stays finite for a car that has none
                    clear = abs(stated / value - 1) > max(_CLEAR_SIGMAS * sigma * stated / value**2, matters)
                self._seen[label, stated] = seen = (seen + 1) * clear
                if seen == _LASTING:
                    return notices.CONTRADICTED.format(label, stated, value, sigma)
        return ""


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
