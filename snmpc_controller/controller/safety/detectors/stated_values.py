"""Hold what has been learnt against what was stated."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from snmpc_controller.controller.estimation.filter.prior import stated_values
from snmpc_controller.controller.estimation.learning.learnt_car import LearntCar
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import DOUBTED
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import Estimated

_CLEAR_SIGMAS = 4.0  # on recordings of real cars, an estimate moved by up to 3.1 σ
_EVERY_S = 1.0  # the estimates change over many seconds
_LASTING = 3  # checks in a row, which one manoeuvre does not last
_PLAY_RAD = 0.005  # of a worn steering, or the dead band of its actuator
_STEERING_DELAYS = ("steering_dead_time_s", "steering_lag_s")
_STEERING_RATE_MATTERS = 1 / 3  # as a share; the learnt limit is only a bound
# By the end of its name, the difference below which a value is not worth a warning, however sure it is.
# Each is about 1 σ of a stranger's car. For the tyres it is a share.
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


class _Claim(NamedTuple):
    """One stated value."""

    field: str  # of the estimate
    label: str  # for the user
    value: float
    matters: float

    def is_contradicted_by(self, learnt: Estimated) -> bool:
        if "stiffness" in self.field:  # judged by the slip, which stays finite for a car that has none
            slip_sigma = learnt.sigma * self.value / learnt.value**2
            return abs(self.value / learnt.value - 1) > max(_CLEAR_SIGMAS * slip_sigma, self.matters)
        return abs(learnt.value - self.value) > max(_CLEAR_SIGMAS * learnt.sigma, self.matters)


class _Play:
    """A steering with play p is late by p / |rate|. A fit of its delay is so too long by p Σ|rate| / Σ rate².

    That lasts until the filter has found the play, which it looks for only on a straight at speed.
    """

    def __init__(self) -> None:
        self._sum_radps = 0.0
        self._sum_of_squares = 0.0

    def add(self, rate_radps: float) -> None:
        self._sum_radps += abs(rate_radps)
        self._sum_of_squares += rate_radps**2

    def may_explain(self, claim: _Claim, learnt: Estimated) -> bool:
        longer_s = learnt.value - claim.value
        is_later = claim.field in _STEERING_DELAYS and longer_s > 0
        return is_later and longer_s * self._sum_of_squares <= _PLAY_RAD * self._sum_radps


class StatedValues:
    """Names each stated value that the drive clearly contradicts, once."""

    def __init__(self, learnt: LearntCar) -> None:
        self._learnt = learnt
        self._play = _Play()
        self._due_s = _EVERY_S
        self._parameters: Parameters | None = None
        self._claims: list[_Claim] = []  # of those
        self._in_a_row: dict[_Claim, int] = {}  # checks that have contradicted each

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        if scene.parameters is not self._parameters:
            self._parameters = scene.parameters
            self._claims = list(_claims(scene.parameters))
        self._play.add(scene.motion.current.steering_rate)
        if scene.now_s >= self._due_s and self._claims:
            self._due_s = scene.now_s + _EVERY_S
            yield from self._first_contradiction()

    def _first_contradiction(self) -> Iterator[Alert]:
        values = self._learnt.values()
        for claim in self._claims:
            in_a_row = self._in_a_row.get(claim, 0)
            if in_a_row == _LASTING:  # it has been said
                continue
            learnt = values[claim.field]
            is_contradicted = claim.is_contradicted_by(learnt) and not self._play.may_explain(claim, learnt)
            self._in_a_row[claim] = in_a_row + 1 if is_contradicted else 0
            if self._in_a_row[claim] == _LASTING:
                yield Alert(Event.CONTRADICTED, (claim.label, claim.value, learnt.value, learnt.sigma))
                return


def is_stated(parameters: Parameters, names: Iterable[str]) -> bool:
    """Any of them. EDGAR's defaults describe one car, so they count as stated; a guess does not."""
    return parameters.vehicle.defaults == "edgar" or any(name in parameters.origin.stated for name in names)


def _claims(parameters: Parameters) -> Iterator[_Claim]:
    """What the user has stated."""
    values = stated_values(parameters)
    for doubt, names in DOUBTED.items():
        if not is_stated(parameters, (name for name in names if name != "vehicle.mass_kg")):
            continue
        name = doubt.removeprefix("doubt.")
        matters = next(size for ending, size in _MATTERS.items() if name.endswith(ending))
        if name.endswith("_stiffness"):
            label = f"the {name.removesuffix('_stiffness')} tyres' B × C × D over their load"
            yield _Claim(f"{name}_per_rad", label, values[f"{name}_per_rad"], matters)
        else:
            yield _Claim(name, names[0], values[name], matters)
    label = "limits.steering_rate_radps"
    if is_stated(parameters, [label]):
        rate_radps = parameters.limits.steering_rate_radps
        yield _Claim("steering_rate_limit_radps", label, rate_radps, _STEERING_RATE_MATTERS * rate_radps)
