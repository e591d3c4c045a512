"""Every constraint of the optimal control problem. To add one, add it to a list at the end."""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca

from snmpc_controller.controller.vehicle.layout import Car, Conditions, Ellipse, FixedLimits, VehicleState


class Context(NamedTuple):
    """What a nonlinear constraint may depend on at one node, besides the state."""

    car: Car
    conditions: Conditions
    limits: FixedLimits
    ellipse: Ellipse


class Nonlinear(NamedTuple):
    """Σ squared² + linear ≤ 1, where `terms` returns (squared, linear).

    Naming the squares lets the solver use their curvature; without it the ellipse chatters.
    A chance constraint is backed off inside the UPH and softened by a slack. Any other holds,
    hard, on the expected state.
    """

    terms: Callable[[VehicleState, Context], tuple[list[Any], Any]]
    chance: bool
    path: bool = True
    terminal: bool = True

    def value(self, state: VehicleState, context: Context) -> Any:
        squared, linear = self.terms(state, context)
        return sum(term**2 for term in squared) + linear


class LinearBound(NamedTuple):
    """Hard linear bounds on one input or one expected state. Inputs have no terminal form.

    `between` also gets the last plan's v² / wheelbase at the node: the lateral acceleration per radian.
    """

    name: str
    between: Callable[[FixedLimits, Any], tuple[Any, Any]]
    path: bool = True
    terminal: bool = True


def _acceleration_ellipse(state: VehicleState, context: Context) -> tuple[list[Any], Any]:
    """(a / a_max)² + (v r / a_lateral)² ≤ 1"""
    ellipse = context.ellipse
    is_braking = state.acceleration < 0
    most_mps2 = ca.if_else(is_braking, ellipse.brake_mps2, ellipse.drive_mps2)
    # The limit holds for the command, and for what a strong drive makes of it.
    gain = ca.if_else(is_braking, context.car.brake_gain, context.car.drive_gain)
    pull_mps2 = state.acceleration * ca.fmax(gain, 1)
    return [pull_mps2 / most_mps2, state.v_lon * state.yaw_rate / ellipse.lateral_mps2], 0


def _drive_power(state: VehicleState, context: Context) -> tuple[list[Any], Any]:
    """m a v / P ≤ 1"""
    speed = ca.fmax(context.conditions.direction * state.v_lon, context.limits.base_speed_mps)
    return [], context.car.mass_kg * state.acceleration_target * speed / context.limits.power_w


def _steering_rates(limits: FixedLimits, mps2_per_rad: Any) -> tuple[Any, Any]:
    """Lateral jerk is judged by geometry alone, as Autoware's command gate does."""
    by_jerk = ca.if_else(limits.lateral_jerk_mps3 > 0, limits.lateral_jerk_mps3 / ca.fmax(mps2_per_rad, 1e-6), ca.inf)
    fastest = ca.fmin(limits.steering_rate_radps, by_jerk)
    return -fastest, fastest


# The status reports the margin and back-off of the first one.
NONLINEAR = [
    Nonlinear(_acceleration_ellipse, chance=True),
    Nonlinear(_drive_power, chance=False),
]

BOUNDS = [
    LinearBound("jerk", lambda limits, _: (limits.jerk_min_mps3, limits.jerk_max_mps3)),
    LinearBound("steering_rate", _steering_rates),
    LinearBound("steering_target", lambda limits, _: (-limits.right_lock_rad, limits.steering_angle_rad)),
]
