"""Check a measurement's fields, and put them in the form that the filter takes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..types import MAX_COORDINATE_M, Measurement

# The largest magnitude that each field can plausibly have, in the order that `fields` returns.
_PLAUSIBLE = {
    "time": 1e12,
    "x": MAX_COORDINATE_M,
    "y": MAX_COORDINATE_M,
    "yaw": 1e6,
    "v_lon": 150.0,
    "v_lat": 50.0,
    "yaw_rate": 20.0,
    "steering_angle": math.pi / 2,
    "acceleration": 200.0,
    "pitch": math.pi / 2,
}
_OPTIONAL = ("v_lat", "steering_angle", "acceleration")


def fields(measurement: Measurement) -> list[float]:
    """Each field as a float, NaN where it is not measured. Raises InputError for an unusable one."""
    values = []
    for name, largest in _PLAUSIBLE.items():
        given = getattr(measurement, name, None)
        if given is None and name in _OPTIONAL:
            values.append(math.nan)
            continue
        try:
            value = float(given)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"its {name} is not a number") from None
        if not -largest <= value <= largest:
            raise InputError(f"its {name} is {'implausible' if math.isfinite(value) else 'not finite'} ({value:g})")
        values.append(value)
    return values


def copy_covariance(covariance: ArrayLike | None, into: np.ndarray) -> bool:
    """Whether it has the right form. One that has not is taken as unknown."""
    try:
        into[:] = 0.0 if covariance is None else np.asarray(covariance).reshape(into.shape)
    except (TypeError, ValueError, OverflowError):
        into[:] = 0.0
        return False
    return True


def position_sigma_m(covariance: np.ndarray) -> float:
    """Along the axis on which it is largest. With a variance that is zero or invalid, it is unknown."""
    xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
    largest = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy if xy * xy <= xx * yy else 0.0)
    return math.sqrt(largest) if min(xx, yy) > 0 and largest < math.inf else 0.0
