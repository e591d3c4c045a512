"""Parameters that have no effect as others are set."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from snmpc_controller.controller.errors import LOG, listed
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.schema import Doubt, Parameters


class _Idle(NamedTuple):
    names: tuple[str, ...]
    during: str
    applies: Callable[[Parameters], bool]


def _in(group: str, names: str) -> tuple[str, ...]:
    return tuple(f"{group}.{name}" for name in names.split())


_ADAPTED = ("rear_stiffness", "steering_offset_rad")  # estimated without `filter.learn` too
_OF_THE_PEDALS = "drive_gain brake_gain drive_dead_zone_mps2 lift_off_mps2"
# The first row that applies to a name gives the reason.
_TABLE = (
    _Idle(
        _in("limits", "at_speeds_mps drive_mps2 brake_mps2 lateral_mps2"),
        "limits.table_file is set",
        lambda stated: bool(stated.limits.table_file),
    ),
    _Idle(
        _in("limits", "emergency_jerk_mps3"),
        "limits.emergency_brake_mps2 is 0",
        lambda stated: not stated.limits.emergency_brake_mps2 and bool(stated.limits.emergency_jerk_mps3),
    ),
    _Idle(
        _in("uncertainty", "fixed_sigma sensor_share horizon_s automatic_horizon automatic_max_backoff edge_risk")
        + _in("uncertainty", "states basis degree samples"),
        "uncertainty.propagation is none",
        lambda stated: stated.uncertainty.propagation == "none",
    ),
    _Idle(
        _in("uncertainty", "fixed_sigma"),
        "uncertainty.source is not fixed",
        lambda stated: stated.uncertainty.source != "fixed",
    ),
    _Idle(
        _in("uncertainty", "sensor_share"),
        "uncertainty.source is not filtered",
        lambda stated: stated.uncertainty.source != "filtered",
    ),
    _Idle(
        _in("uncertainty", "horizon_s"),
        "uncertainty.automatic_horizon is on",
        lambda stated: stated.uncertainty.automatic_horizon,
    ),
    _Idle(
        _in("uncertainty", "automatic_max_backoff"),
        "uncertainty.automatic_horizon is off",
        lambda stated: not stated.uncertainty.automatic_horizon,
    ),
    _Idle(
        _in("filter", "windows"),
        "filter.kind is not moving_average",
        lambda stated: stated.filter.kind != "moving_average",
    ),
    _Idle(
        _in("filter", "side_noise drive_noise") + tuple(f"doubt.{name}" for name in Doubt.model_fields),
        "filter.adapt is off",
        lambda stated: not stated.filter.adapt,
    ),
    _Idle(
        _in("filter", "side_noise drive_noise")
        + tuple(f"doubt.{name}" for name in Doubt.model_fields if name not in _ADAPTED),
        "filter.learn is off",
        lambda stated: not stated.filter.learn,
    ),
    _Idle(
        _in("doubt", _OF_THE_PEDALS),
        "actuators.follow is speed",
        lambda stated: stated.actuators.follow == "speed",
    ),
    _Idle(
        _in("sensors", "yaw_rate_bias_radps yaw_rate_delay_s"),
        "sensors.has_yaw_rate is off",
        lambda stated: not stated.sensors.has_yaw_rate,
    ),
)


def changed(parameters: Parameters, since: Parameters) -> list[str]:
    before = flatten(since)
    return [name for name, value in flatten(parameters).items() if value != before[name]]


def without_effect(parameters: Parameters, names: Collection[str]) -> list[str]:
    """A warning for each reason that leaves some of these without effect."""
    left = set(names)
    warnings = []
    for row in _TABLE:
        idle = [name for name in row.names if name in left]
        if idle and row.applies(parameters):
            left.difference_update(idle)
            warnings.append(f"{listed(idle)} {'has' if len(idle) == 1 else 'have'} no effect while {row.during}")
    return warnings


def say_what_has_none(parameters: Parameters, names: Collection[str]) -> None:
    for warning in without_effect(parameters, names):
        LOG.warning(warning)
