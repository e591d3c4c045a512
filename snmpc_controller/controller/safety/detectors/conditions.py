"""What can be told from one tick alone: inputs that are missing, a solver that fails, a car that is off its path."""

import math
from collections.abc import Iterator

from snmpc_controller.controller import notices
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.safety.supervisor import ARRIVING_MPS
from snmpc_controller.controller.types import State

_WRONG_WAY_MPS = 1.5  # below it, the brakes of an ordinary hold end the motion within a metre
_DRIFT_SIGMAS = 4.0  # of its reported σ, by which a localiser may wander; seldom passed in minutes of waiting
# A car is behind its plan by more than this time at the plan's speed, and this distance for a full-size car.
_BEHIND_S = 1.0  # twice what a start from rest costs
_BEHIND_M = 3.0  # as the promise on overrun
_BEND_SHARE = 0.8  # of the planned speed; the profile leaves about this much of the limits for feedback
_SPEAKS_BY_M = 1.0  # the promise on silence is 1.5 m, with a position that is right to 0.5 m
STRAYING = 1 / 3  # of the error that stops the car, so that it slows and speaks well before


class TickConditions:
    """It has no memory."""

    def reset(self) -> None:
        pass

    def check(self, scene: Scene) -> Iterator[Alert]:
        limits = scene.parameters.supervisor
        caller = scene.caller
        if caller.handing_over:
            yield Alert(Event.HANDING_OVER)
        if caller.fault:
            yield Alert(Event.CALLERS_FAULT, (caller.fault,))
        if scene.intake.warning:
            yield Alert(Event.INPUT_FLAWED, (scene.intake.warning,))
        if scene.intake.age_s > limits.odometry_timeout_s + 1e-9:
            yield Alert(Event.NO_ODOMETRY, (limits.odometry_timeout_s,))
        if scene.solver_failures >= limits.max_solver_failures:
            yield Alert(Event.SOLVER_GAVE_UP, (limits.max_solver_failures,))
        if scene.wrong_gear and scene.speed_mps > _WRONG_WAY_MPS:
            yield Alert(Event.WRONG_WAY)
        if scene.tracking.time_flaw:
            yield Alert(Event.TIMES_FLAWED, (scene.tracking.time_flaw,))
        if caller.engaged and not caller.halted and scene.state < State.STOPPING:
            yield from _behind_the_reference(scene)
        reference_goes_on = scene.tracking.wanted.to_stop_m > scene.tracking.wanted.restart_m
        if caller.engaged and caller.halted and scene.state is State.HOLDING and reference_goes_on:
            yield Alert(Event.HELD_BY_THE_MODE)
        if not caller.stale:
            yield from _off_the_path(scene)
        elif scene.state is State.HOLDING and scene.moving_mps < ARRIVING_MPS:
            yield Alert(Event.TRAJECTORIES_CEASED)
        else:
            yield Alert(Event.NO_TRAJECTORY, (limits.trajectory_timeout_s,))


def _behind_the_reference(scene: Scene) -> Iterator[Alert]:
    braking = scene.braking
    echo = scene.echo
    leg = scene.tracking.leg
    wanted = scene.tracking.wanted
    gate_clamps_the_brakes = echo is not None and echo.denied_mps2 < 0
    if echo and gate_clamps_the_brakes and braking.needed_mps2 > -echo.acceleration_mps2 > 0:
        yield Alert(Event.BRAKES_FALL_SHORT, (-echo.acceleration_mps2,))
    elif braking.falls_short:
        yield Alert(Event.BRAKES_FALL_SHORT, (max(braking.available_mps2, braking.everyday_mps2),))
    if leg.shape.timetable and leg.profile.fastest_mps(scene.tracking.ahead.s_m) < _BEND_SHARE * wanted.speed_mps:
        yield Alert(Event.BENDS_TOO_FAST)
    if wanted.behind_m > _BEHIND_S * wanted.speed_mps + scene.parameters.vehicle.size * _BEHIND_M:
        yield Alert(Event.BEHIND_THE_PLAN, (wanted.behind_m,))
    holds_for_the_reference = scene.state is State.HOLDING and scene.limits.stop_within_m == math.inf
    if holds_for_the_reference and not leg.shape.timetable and wanted.to_stop_m <= wanted.restart_m:
        left_m = leg.path.length_m if leg.path.closed else leg.end_m - scene.tracking.here.s_m
        if left_m > 2 * wanted.restart_m and leg.shape.gear:
            yield Alert(Event.HELD_BY_A_ZERO, (left_m,))


def _off_the_path(scene: Scene) -> Iterator[Alert]:
    limits = scene.parameters.supervisor
    tracking = scene.tracking
    off_m = abs(tracking.here.left_m)
    straying_m = min(STRAYING * limits.max_lateral_error_m, _SPEAKS_BY_M)
    if scene.state is State.HOLDING and scene.limits.stop_within_m < math.inf:
        off_m -= _DRIFT_SIGMAS * scene.intake.reported_sigma_m  # a car that waits for its localiser has not moved
    if off_m > limits.max_lateral_error_m:
        yield Alert(Event.OFF_THE_PATH, (notices.OFF_THE_PATH.format(limits.max_lateral_error_m),))
    elif abs(tracking.heading_error_rad) > limits.max_heading_error_rad:
        yield Alert(Event.OFF_THE_PATH, (notices.HEADING_OFF.format(limits.max_heading_error_rad),))
    elif off_m > straying_m and scene.state > State.FOLLOWING:
        if scene.limits.grip_mps2 < math.inf:
            yield Alert(Event.SLID_WIDE, (straying_m,))
        if _is_straying(scene, off_m, straying_m):
            yield Alert(Event.STRAYING, (straying_m,), value=scene.speed_mps)
        else:
            yield Alert(Event.BESIDE_THE_PATH, (straying_m,))


def _is_straying(scene: Scene, off_m: float, straying_m: float) -> bool:
    """Whether a car that is that far from the path is also far from where it is being steered."""
    if scene.state is not State.DRIVING:
        return False
    if not scene.limits.merge_time_s:
        return abs(scene.tracking.off_the_aim_m) > straying_m
    # A merge that is loosened follows the car, and says nothing of where it should be. So ask whether it is leaving.
    return abs(scene.tracking.ahead.left_m) > off_m
