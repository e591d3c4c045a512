"""Valid values of the parameters that may change on the move, drawn from their whole ranges."""

import math
from typing import Any

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, Entry
from snmpc_controller.controller.parameters.layers import with_overrides

# What describes the car is left out: the promises assume that it is not stated far from the truth.
_GROUPS = ("limits.", "supervisor.", "weights.", "uncertainty.", "solver.")
_SMALLEST_SHARE = 1e-3  # of the range's far end, where the range includes zero
_LIST_RANGE_MPS2 = (0.1, 50.0)
_LISTS = ("limits.drive_mps2", "limits.brake_mps2", "limits.lateral_mps2")
_NAMES = [
    name
    for name, entry in CATALOGUE.items()
    if name.startswith(_GROUPS) and entry.change == "live"
    if name in _LISTS or entry.kind == "boolean" or (entry.bounds and not entry.is_list)
]


def random_settings(stated: Parameters, random: np.random.Generator, count: int) -> dict[str, Any]:
    """That many, which are valid together."""
    while True:
        names = random.choice(_NAMES, count, replace=False).tolist()
        settings = {name: _value(name, CATALOGUE[name], random) for name in names}
        try:
            with_overrides(stated, settings)
        except InputError:
            continue
        return settings


def _value(name: str, entry: Entry, random: np.random.Generator) -> Any:
    if name in _LISTS:
        return [_by_magnitude(*_LIST_RANGE_MPS2, random)]
    if entry.bounds is None:
        return not entry.default
    value = _by_magnitude(*entry.bounds, random)
    return round(value) if entry.kind == "integer" else value


def _by_magnitude(low: float, high: float, random: np.random.Generator) -> float:
    """Each order of magnitude is as likely as any other."""
    near, far = sorted((abs(low), abs(high)))
    magnitude = math.exp(random.uniform(math.log(near or _SMALLEST_SHARE * far), math.log(far)))
    return float(f"{math.copysign(magnitude, low + high):.3g}")
