"""From the fit to values with intervals, and to the parameters that hold them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, flatten
from snmpc_controller.controller.parameters.files import laid_over
from snmpc_controller.controller.parameters.road_car import STRANGERS_DOUBT
from snmpc_controller.controller.parameters.tyres import understeer_rad_per_mps2
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.tools.identification.fit import Covariance, Unknown, Values
from snmpc_controller.tools.identification.unknowns import WANTED, parameter_of

CONFIDENCE = 0.95
_INTERVAL_SIGMAS = 1.96
_TELLING = 0.5  # of the doubt about a stranger's car
_CLEAR_SIGMAS = 3.0
# Over the load, per radian. Foam tyres have 4 and racing ones 35. A simulator's may not slip at all.
_SOFTEST = 2.5
_STIFFEST = 45.0
# One axle's slip over the other's
_MOST_OVERSTEER = 1.6
_MOST_UNDERSTEER = 3.0
_MISPLACED = 0.1  # wheelbases
AXLES = ("front_stiffness", "rear_stiffness")


class Finding(NamedTuple):
    label: str
    unit: str
    before: float | None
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
    front, rear = (understeer_rad_per_mps2(each, math.inf) for each in Car.of(car).stiffnesses_per_rad())
    delays = {
        f"{part}_delay_s": Sum(f"{part} dead time + lag", "s", {f"{part}_dead_time_s": 1.0, f"{part}_lag_s": 1.0})
        for part in ("steering", "drive")
    }
    return delays | {"understeer": Sum("understeer", "rad per m/s²", dict(zip(AXLES, (front, -rear), strict=True)))}


def _size(weights: Values, sigmas: Values) -> float:
    return math.hypot(*(weight * sigmas[name] for name, weight in weights.items()))


class Findings:
    def __init__(
        self, car: Parameters, unknowns: Mapping[str, Unknown], values: Values, covariance: Covariance
    ) -> None:
        self._car = car
        self._unknowns = unknowns
        self._values = values
        self._covariance = covariance
        self._sums = sums(car)
        self._stated = dict(zip(AXLES, Car.of(car).stiffnesses_per_rad(), strict=True))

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
                value = before + change
                reach = _INTERVAL_SIGMAS * self.sigma(weights)
                low = value - reach if name == "understeer" else max(value - reach, 0.0)
                found[name] = Finding(label, unit, before, value, low, value + reach)
        value = self._values["kg_per_w"]
        reach = _INTERVAL_SIGMAS * math.hypot(
            self._covariance.sigma({"kg_per_w": 1.0}), 0.02 * self._values["kg_per_w"]
        )
        if "kg_per_w" in self._covariance.names and value > 4 * reach:
            found["engine_power_wpkg"] = Finding(
                "engine's power (not written)", "W/kg", None, 1 / value, 1 / (value + reach), 1 / (value - reach)
            )
        return found

    def tyres_are_plausible(self) -> bool:
        front, rear = self._written_slips_rad()
        return max(front, rear) < 1 / _SOFTEST and rear < _MOST_OVERSTEER * front

    def pose_ahead_m(self) -> float:
        shift = self._values["pose_shift"]
        clear = abs(shift) > max(_MISPLACED, _CLEAR_SIGMAS * self._covariance.sigma({"pose_shift": 1.0}))
        return -shift * self._car.vehicle.wheelbase_m * clear

    def _written_slips_rad(self) -> list[float]:
        """At 1 g. A drive shows their difference far better than either, so both get what it takes to be plausible."""
        front, rear = (self._values[name] / self._stated[name] for name in AXLES)
        more = max(1 / _STIFFEST - min(front, rear), (front - _MOST_UNDERSTEER * rear) / (_MOST_UNDERSTEER - 1), 0.0)
        return [front + more, rear + more]

    def parameters(self, why_not: Mapping[str, str]) -> Parameters:
        stated = flatten(self._car)
        changes = dict[str, float]()
        for name in WANTED:
            parameter = parameter_of(name)
            value = self._values[name]
            sigma = self._own_sigma(name)
            if name in why_not:
                continue
            if name in AXLES:  # with a doubt that reaches what was found
                low, high = CATALOGUE[parameter].bounds or (0.0, math.inf)
                slip = self._written_slips_rad()[AXLES.index(name)] * self._stated[name]
                slip = min(max(slip, stated[parameter] / high), stated[parameter] / low)
                value, sigma = stated[parameter] / slip, math.hypot(sigma, slip - value) / slip
            changes |= {parameter: float(f"{value:.5g}"), f"doubt.{name}": min(float(f"{sigma:.2g}"), 2.0)}
        if "brake_gain" in why_not and "actuators.drive_gain" in changes:  # which would else stand for the brakes too
            changes["actuators.brake_gain"] = self._car.actuators.gain_of_the_brakes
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
        (label, unit, *_) = WANTED[name]
        unknown = self._unknowns[name]
        value = self._values[name]
        reach = _INTERVAL_SIGMAS * self._own_sigma(name)
        before = unknown.start
        low = max(value - reach, unknown.low)
        high = min(value + reach, unknown.high)
        if name in AXLES:
            value = self._written_slips_rad()[AXLES.index(name)] * self._stated[name]
            high = max(high, value)
            before, value, low, high = (self._stated[name] / slip for slip in (before, value, high, low))
        if why_not:
            return Finding(label, unit, before, before, why_not=why_not)
        return Finding(label, unit, before, value, low, high, only_in_a_sum=not self._tells({name: 1.0}))
