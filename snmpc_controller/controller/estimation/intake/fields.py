"""Check a measurement's fields, and make a sample of them."""

import math
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.types import MAX_COORDINATE_M, Measurement


class _Field(NamedTuple):
    name: str  # in `Measurement`
    in_the_sample: str
    largest: float  # no car and no clock gives more
    is_optional: bool = False


_FIELDS = (
    _Field("time", "time_s", 1e12),
    _Field("x", "x", MAX_COORDINATE_M),
    _Field("y", "y", MAX_COORDINATE_M),
    _Field("yaw", "yaw", 1e6),
    _Field("v_lon", "v_lon", 150.0),
    _Field("v_lat", "v_lat", 50.0, is_optional=True),
    _Field("yaw_rate", "yaw_rate", 20.0),
    _Field("steering_angle", "steering_angle", math.pi / 2, is_optional=True),
    _Field("acceleration", "forward_acceleration", 200.0, is_optional=True),
    _Field("pitch", "pitch", math.pi / 2),
)


def sample_of(measurement: Measurement) -> Sample:
    """Raises InputError for an unusable field."""
    values = {}
    for name, in_the_sample, largest, is_optional in _FIELDS:
        given = getattr(measurement, name, None)
        if given is None and is_optional:
            values[in_the_sample] = math.nan
            continue
        try:
            value = float(given)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"its {name} is not a number") from None
        if not -largest <= value <= largest:
            raise InputError(f"its {name} is {'implausible' if math.isfinite(value) else 'not finite'} ({value:g})")
        values[in_the_sample] = value
    return Sample(**values)
