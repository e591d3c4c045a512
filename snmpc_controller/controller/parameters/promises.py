"""Values that are accepted, but with which a promise of `docs/safety.md` cannot be kept."""

from collections.abc import Callable
from typing import NamedTuple

from snmpc_controller.controller.errors import LOG
from snmpc_controller.controller.parameters.schema import Parameters

_USUAL_MPS = 20.0  # the default of `weights.steering_rate_at_mps`
_WALKING_MPS = 1.0  # from which brakes of 0.5 m/s² stop a car in a metre and two seconds


class Risk(NamedTuple):
    """Each threshold is what a promise assumes, or where the soak with random settings began to break it."""

    promises: tuple[str, ...]
    because: str
    applies: Callable[[Parameters], bool]

    def __str__(self) -> str:
        return f"{self.because}, so the promise on {' and on '.join(self.promises)} may not be kept"


def _is_faster_than_a_walk(stated: Parameters) -> bool:
    return stated.limits.speed_mps > _WALKING_MPS


def _steering_stiffness(stated: Parameters) -> float:
    """As it would be at the usual speed for which the steering's weight is stated."""
    weights = stated.weights
    return weights.across / weights.steering_rate * ((weights.steering_rate_at_mps or _USUAL_MPS) / _USUAL_MPS) ** 2


RISKS = (
    Risk(
        ("overrun", "braking", "lane"),
        "limits.brake_mps2 is below 2 m/s²",
        lambda stated: min(stated.limits.everyday.brake_mps2) < 2 and _is_faster_than_a_walk(stated),
    ),
    Risk(
        ("speed", "overrun", "blind", "braking", "lane"),
        "limits.jerk_min_mps3 is above -3 m/s³",
        lambda stated: stated.limits.jerk_min_mps3 > -3,
    ),
    Risk(
        ("lane",),
        "limits.steering_angle_rad or limits.steering_right_rad is below 0.1 rad, which is little for a bend",
        lambda stated: stated.limits.right_lock_rad < 0.1,
    ),
    Risk(
        ("lane",),
        "supervisor.odometry_timeout_s is above 0.5 s",
        lambda stated: stated.supervisor.odometry_timeout_s > 0.5,
    ),
    Risk(
        ("lane",),
        "supervisor.blind_stop_deceleration_mps2 is below 3 m/s²",
        lambda stated: stated.supervisor.blind_stop_deceleration_mps2 < 3,
    ),
    Risk(("lane",), "supervisor.watchdog is off", lambda stated: not stated.supervisor.watchdog),
    Risk(
        ("lane",),
        "weights.across and weights.steering_rate are far from their usual ratio",
        lambda stated: not 0.1 <= _steering_stiffness(stated) <= 100 and _is_faster_than_a_walk(stated),
    ),
)


def at_risk(parameters: Parameters, since: Parameters | None = None) -> list[Risk]:
    """With `since`, only those that are new."""
    return [risk for risk in RISKS if risk.applies(parameters) and not (since and risk.applies(since))]


def say_what_is_at_risk(parameters: Parameters, since: Parameters | None = None) -> None:
    for risk in at_risk(parameters, since):
        LOG.warning(str(risk))
