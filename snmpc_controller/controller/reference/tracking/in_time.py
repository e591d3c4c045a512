"""Follow a plan in time: its speed, corrected for how far the car is behind or ahead of the place that is due.

    wanted(τ) = plan(t + τ) + catch_up × exp(−τ × catch_up / behind)

The time alone says which point is due, so that the reference never jumps to a nearer one.
"""

import math

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.speed.profile import SpeedCeiling
from snmpc_controller.controller.reference.speed.timetable import Timetable
from snmpc_controller.controller.reference.tracking.wanted import (
    SPEED_LEADS_S,
    Progress,
    Wanted,
    braking_to_stop_mps2,
    capped_mps,
)
from snmpc_controller.controller.solver.compiled import Schedule

_CATCH_UP_PER_S = 0.8  # the share of a gap that is closed in a second; tuned on stop-and-go traffic with random cars
_FALL_BACK_PER_S = 1.5  # likewise, for a car that is ahead
_SLOWING_SPAN_S = 1.0  # over which the plan's coming deceleration is taken; about a car's answer to it
# While the plan brakes, aim this much times its deceleration behind it: brakes a quarter too weak lose about that.
_STAYS_BEHIND_S2 = 0.12
_GENTLE_MPS2 = 1.0  # what catching up may add to the plan's acceleration, and ends with; a planner's usual value
_GENTLE_LEAD_S = 0.45  # the solver needs about this much lead on a ramp to follow it
_SETS_OFF_S = 0.45  # beyond the drive's lag: the command rises from the brakes to the plan's at the limit on jerk
_SLOWEST_START_MPS = 0.04  # about a localiser's noise at rest
_SHORTEST_MOVE_M = 0.1  # a full-size car stops about this near a point
_BRAKING_SPAN_S = 0.3  # over which the plan's deceleration is taken, so that one rough point is no emergency
_SHEDS_EXCESS_S = 1.5  # in which a speed above the plan's is shed while the plan brakes


def in_time(leg: Leg, car: Progress, plan_s: float, stop_m: float, restart_m: float, stated: Parameters) -> Wanted:
    """`plan_s` is now, on the plan's clock. `stop_m` is the place of the next stop that the plan does not ask for."""
    timetable = leg.shape.timetable
    assert timetable
    size = stated.vehicle.size
    ahead_s = plan_s + car.ahead_s
    horizon_s = stated.solver.step_s * np.arange(stated.solver.nodes + 1)

    # The speeds: the plan's, corrected for the gap, under the leg's ceiling.
    behind_m = min(timetable.place_m(ahead_s), stop_m) - car.ahead_m
    planned_mps = timetable.speeds_at(ahead_s + horizon_s)
    later_mps = float(np.interp(_SLOWING_SPAN_S, horizon_s, planned_mps))
    slowing_mps2 = max(planned_mps.item(0) - later_mps, 0.0) / _SLOWING_SPAN_S
    speeds_mps = _corrected_mps(planned_mps, behind_m - _STAYS_BEHIND_S2 * slowing_mps2, car, horizon_s)
    ceiling = SpeedCeiling(leg.path.grid_s, leg.profile.speeds_mps)
    speeds_mps = capped_mps(speeds_mps, ceiling, car.ahead_m, stated.solver.step_s)

    # The next stop: the plan's next wait, if that comes first.
    sets_off_s = car.drive_lag_s + _SETS_OFF_S
    wait = timetable.next_wait(ahead_s + sets_off_s)
    braking_mps2 = _planned_braking_mps2(timetable, car, ahead_s, behind_m)
    leaves_in_s = math.inf
    if wait and wait.place_m < stop_m:
        stop_m = wait.place_m
        leaves_in_s = wait.until_s - plan_s
        braking_mps2 = max(braking_mps2, braking_to_stop_mps2(car, stop_m, size))
        if wait.from_s > ahead_s + sets_off_s:  # the plan itself moves there, however short the way
            restart_m = min(restart_m, size * _SHORTEST_MOVE_M)
    to_stop_m = stop_m - car.ahead_m
    moves_in_s, arrives_s = _span_of_motion_s(speeds_mps > size * _SLOWEST_START_MPS, horizon_s)
    if moves_in_s > sets_off_s:  # the car is ahead of the plan, or the plan only creeps
        to_stop_m = min(to_stop_m, 0.0)
        leaves_in_s = car.ahead_s + moves_in_s
    return Wanted(
        speed_mps=float(np.interp(plan_s, timetable.times_s, timetable.speeds_mps)),
        soon_mps=float(np.interp(SPEED_LEADS_S, horizon_s, speeds_mps)),
        to_stop_m=to_stop_m,
        restart_m=restart_m,
        braking_mps2=braking_mps2,
        schedule=Schedule(horizon_s, speeds_mps),
        time_s=0.0,
        stop_time_s=arrives_s,
        leaves_in_s=leaves_in_s,
        behind_m=behind_m,
    )


def _span_of_motion_s(is_moving: np.ndarray, horizon_s: np.ndarray) -> tuple[float, float]:
    """The time of the first node that moves, and the time from which all stand. Either may be infinite."""
    moving = np.flatnonzero(is_moving)
    if not len(moving):
        return math.inf, 0.0
    return horizon_s.item(moving[0]), math.inf if is_moving[-1] else horizon_s.item(moving[-1] + 1)


def _corrected_mps(planned_mps: np.ndarray, behind_m: float, car: Progress, horizon_s: np.ndarray) -> np.ndarray:
    if behind_m > 0:  # a wide gap is closed no faster than gentle braking can end
        closing_per_s = min(_CATCH_UP_PER_S, math.sqrt(2 * _GENTLE_MPS2 / behind_m))
    else:
        closing_per_s = _FALL_BACK_PER_S
    corrected_mps = planned_mps + closing_per_s * behind_m * np.exp(-closing_per_s * horizon_s)
    planned_gain_mps = np.maximum(planned_mps - planned_mps[0], 0.0)
    gentle_mps = max(car.ahead_mps, 0.0) + planned_gain_mps + _GENTLE_MPS2 * (horizon_s + _GENTLE_LEAD_S)
    return np.clip(corrected_mps, 0.0, gentle_mps)


def _planned_braking_mps2(timetable: Timetable, car: Progress, ahead_s: float, behind_m: float) -> float:
    """The plan's own deceleration when the brakes take hold: more for a car that is too fast, less for a slow one."""
    bites_s = ahead_s + car.drive_lag_s
    now_mps, before_mps, after_mps = timetable.speeds_at(np.array([ahead_s, bites_s, bites_s + _BRAKING_SPAN_S]))
    allowed_mps = now_mps + _CATCH_UP_PER_S * behind_m
    shedding_mps2 = min((car.ahead_mps - allowed_mps) / _SHEDS_EXCESS_S, _GENTLE_MPS2)
    return max(float((before_mps - after_mps) / _BRAKING_SPAN_S + shedding_mps2), 0.0)
