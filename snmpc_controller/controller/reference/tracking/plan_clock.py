"""The time on the clock of a plan in time, and what is wrong with that plan's times."""

import numpy as np

from snmpc_controller.controller.reference.legs.shapes import Shape
from snmpc_controller.controller.reference.reference import Reference

# A plan whose first point is moving can only be meant for about now. One that starts from rest may be for later.
_LATEST_MOVING_START_S = 0.5  # five periods of a planner
_LATEST_STANDING_START_S = 10.0  # a longer wait is worth a warning; chosen by hand


class PlanClock:
    """It is set once for each plan, so that a later step of the caller's clock does not move it."""

    def __init__(self) -> None:
        self._offset_s = 0.0
        self._flaw = ""

    def set(self, reference: Reference, now_s: float, callers_s: float) -> None:
        """`now_s` is our time, and `callers_s` that of the clock which the plan's times should be on."""
        self._flaw = reference.times.flaw
        if reference.times.due_s is None:
            return
        shift_s, flaw = clock_flaw(reference.times.due_s, not reference.meant_speeds[0], callers_s)
        self._offset_s = callers_s - shift_s - now_s
        self._flaw = flaw or self._flaw

    def plan_s(self, now_s: float) -> float:
        return now_s + self._offset_s

    def flaw(self, shape: Shape, now_s: float) -> str:
        has_run_out = shape.is_last and shape.timetable and shape.timetable.has_run_out(self.plan_s(now_s))
        return self._flaw or ("the last of them has passed, and no new plan has come" if has_run_out else "")


def clock_flaw(due_s: np.ndarray, starts_standing: bool, now_s: float) -> tuple[float, str]:
    """What to add to the times of a plan that has just come, and why. `now_s` is on the caller's clock."""
    early_s = due_s.item(0) - now_s
    if due_s.item(-1) < now_s:
        return -early_s, f"they begin {-early_s:.4g} s before the clock and are all past, so they count from now"
    if not starts_standing and early_s > _LATEST_MOVING_START_S:
        return -early_s, f"they begin {early_s:.4g} s after the clock, so they count from now"
    if early_s > _LATEST_STANDING_START_S:
        return 0.0, f"they begin {early_s:.4g} s after the clock, and the car waits until then"
    return 0.0, ""
