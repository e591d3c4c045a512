"""From the fit to values with intervals, and to the parameters that hold them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...parameters import Parameters
from ...parameters.catalogue import CATALOGUE, flatten
from ...parameters.files import laid_over
from ...parameters.road_car import STRANGERS_DOUBT
from ...vehicle.layout import GRAVITY_MPS2, Car
from .fit import Covariance, Unknown, Values
from .unknowns import WANTED, parameter_of

CONFIDENCE, _INTERVAL_SIGMAS = 0.95, 1.96
_TELLING = 0.5  # of the doubt about a stranger's car
_CLEAR_SIGMAS = 3.0
_AXLES = ("front_stiffness", "rear_stiffness")


class Finding(NamedTuple):
    label: str
    unit: str
    before: float
    value: float
    low: float | None = None  # None for a value that is left as it was
    high: float | None = None
    why_not: str = ""
    only_in_a_sum: bool = False

    def holds(self, value: float) -> bool:
        return self.low is not None and self.high is not None and self.low <= value <= self.high


class Sum(NamedTuple):
    """A drive may show this well, and say little of its terms."""

    label: str
    unit: str
    weights: Values


def sums(car: Parameters) -> dict[str, Sum]:
    front, rear = (1 / (GRAVITY_MPS2 * each) for each in Car.of(car).stiffnesses_per_rad())
    delays = {
        f"{part}_delay_s": Sum(f"{part} dead time + lag", "s", {f"{part}_dead_time_s": 1.0, f"{part}_lag_s": 1.0})
        for part in ("steering", "drive")
    }
    return delays | {"understeer": Sum("understeer", "rad per m/s²", dict(zip(_AXLES, (front, -rear), strict=True)))}


def _size(weights: Values, sigmas: Values) -> float:
    return math.hypot(*(weight * sigmas[name] for name, weight in weights.items()))


class Findings:
    def __init__(
        self, car: Parameters, unknowns: Mapping[str, Unknown], values: Values, covariance: Covariance
    ) -> None:
        self._car, self._unknowns, self._values, self._covariance = car, unknowns, values, covariance
        self._sums, self._stated = sums(car), dict(zip(_AXLES, Car.of(car).stiffnesses_per_rad(), strict=True))

    def sigma(self, weights: Values) -> float:
        least = _size(weights, {name: wanted.least_sigma for name, wanted in WANTED.items()})
        return math.hypot(self._covariance.sigma(weights), least)

    def shown(self, name: str) -> bool:
        """Better than it was known, or clearly other than stated: by itself, or in a sum."""
        return any(
            map(self._tells, [{name: 1.0}, *(each.weights for each in self._sums.values() if name in each.weights)])
        )

    def table(self, why_not: Mapping[str, str]) -> dict[str, Finding]:
        """`why_not` names those that are left as they were."""
        found = {name: self._finding(name, why_not.get(name, "")) for name in WANTED}
        for name, (label, unit, weights) in self._sums.items():
            before, change = self._before_and_change(weights)
            if not weights.keys() & why_not.keys():
                value, reach = before + change, _INTERVAL_SIGMAS * self.sigma(weights)
                low = value - reach if name == "understeer" else max(value - reach, 0.0)
                found[name] = Finding(label, unit, before, value, low, value + reach)
        return found

    def parameters(self, why_not: Mapping[str, str]) -> Parameters:
        stated, changes = flatten(self._car), dict[str, float]()
        for name in WANTED:
            parameter, value, sigma = parameter_of(name), self._values[name], self._own_sigma(name)
            if name in why_not:
                continue
            if name in _AXLES:  # a car that hardly slips gets the stiffest tyres there are, and a doubt that says so
                low, high = CATALOGUE[parameter].bounds or (0.0, math.inf)
                slip = min(max(value, stated[parameter] / high), stated[parameter] / low)
                value, sigma = stated[parameter] / slip, math.hypot(sigma, slip - value) / slip
            changes |= {parameter: float(f"{value:.5g}"), f"doubt.{name}": min(float(f"{sigma:.2g}"), 2.0)}
        return laid_over(self._car, changes)

    def _before_and_change(self, weights: Values) -> tuple[float, float]:
        before = sum(weight * self._unknowns[name].start for name, weight in weights.items())
        return before, sum(weight * self._values[name] for name, weight in weights.items()) - before

    def _tells(self, weights: Values) -> bool:
        known = min(_TELLING * _size(weights, dict(STRANGERS_DOUBT)), _size(weights, dict(self._car.doubt)))
        return self.sigma(weights) < max(known, abs(self._before_and_change(weights)[1]) / _CLEAR_SIGMAS)

    def _own_sigma(self, name: str) -> float:
        """Dead time and lag are not negative, so neither exceeds their sum."""
        sigma = self.sigma({name: 1.0})
        for each in self._sums.values():
            if name in each.weights and each.unit == "s":
                sigma = min(sigma, sum(self._before_and_change(each.weights)) / 2 + self.sigma(each.weights))
        return sigma

    def _finding(self, name: str, why_not: str) -> Finding:
        (label, unit, *_), unknown, value = WANTED[name], self._unknowns[name], self._values[name]
        reach = _INTERVAL_SIGMAS * self._own_sigma(name)
        before, low, high = unknown.start, max(value - reach, unknown.low), min(value + reach, unknown.high)
        if name in _AXLES:
            before, value, low, high = (self._stated[name] / slip for slip in (before, value, high, low))
        if why_not:
            return Finding(label, unit, before, before, why_not=why_not)
        return Finding(label, unit, before, value, low, high, only_in_a_sum=not self._tells({name: 1.0}))
