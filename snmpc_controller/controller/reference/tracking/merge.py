"""Join the path gently after engaging beside it, or after the path or the pose has jumped.

The plan aims at an offset from the path that dies away with distance like a critically damped
spring. Errors from any other cause still meet the full gain.

    offset(s) = (e + (slope · L + e) s / L) exp(−s / L)
"""

import math

from snmpc_controller.controller.arithmetic import between_zero_and, clamp

_LATERAL_ACCELERATION_MPS2 = 1.0  # that a merge begins with; a comfortable lane change
_SHORTEST_S = 0.5  # of its time constant; about a road car's delays
_SHORTEST_WHEELBASES = 1.2  # of its length L, so that it can be steered at a crawl
_SPEEDING_UP_MPS = 8.0  # the most that a car gains while it merges
_NO_JUMP_M = 0.02  # less than a localiser's noise
_DIED_AWAY = 1e-5  # of offset and slope together; far below that noise


class Merge:
    """The offset that the plan aims at where the car is, its slope, and the length over which it dies away."""

    def __init__(self) -> None:
        self.offset_m = 0.0
        self.slope = 0.0
        self.length_m = 1.0
        self._time_constant_s = _SHORTEST_S

    def restart(self, left_m: float, noise_m: float) -> None:
        """Start from where the car is, unless that may be noise: the farther out, the less is taken off."""
        self.slope = 0.0
        self._aim_from(left_m - noise_m**2 / left_m if abs(left_m) > noise_m else 0.0)

    def loosen(self, left_m: float, slope: float, time_constant_s: float) -> None:
        """Aim from where the car is and where it is heading. Done each tick, this sets the loop's bandwidth."""
        self._aim_from(left_m)
        self.slope = slope
        self._time_constant_s = max(self._time_constant_s, time_constant_s)

    def absorb(self, jump_m: float, left_m: float) -> None:
        """The path has moved under the car, or the pose has stepped. Never aim farther from it than the car is."""
        if abs(jump_m) > _NO_JUMP_M:
            self._aim_from(between_zero_and(left_m, self.offset_m + jump_m))

    def keep_course(self, course_rad: float, crab_rad: float) -> None:
        """For a new plan that starts at the car, which moves at `course_rad` to it, and `crab_rad` to where it faces.

        Such a plan points where the car faces. To mend that anew for each plan would push the car off its lane.
        """
        self.slope = between_zero_and(crab_rad, course_rad)

    def advance(self, speed_mps: float, wanted_mps: float, elapsed_s: float, wheelbase_m: float) -> None:
        """Move the merge's start on with the car."""
        if not (self.offset_m or self.slope):
            return
        soon_mps = clamp(wanted_mps, speed_mps, speed_mps + _SPEEDING_UP_MPS)
        self.length_m = max(_SHORTEST_WHEELBASES * wheelbase_m, self._time_constant_s * soon_mps)
        gone = max(speed_mps, 0.0) * elapsed_s / self.length_m
        growth_m = self.slope * self.length_m + self.offset_m
        decay = math.exp(-gone)
        self.offset_m = (self.offset_m + growth_m * gone) * decay
        self.slope = (self.slope - growth_m * gone / self.length_m) * decay
        if abs(self.offset_m) + abs(self.slope) < _DIED_AWAY:
            self.offset_m = self.slope = 0.0

    def _aim_from(self, offset_m: float) -> None:
        self.offset_m = offset_m
        self._time_constant_s = max(math.sqrt(abs(offset_m) / _LATERAL_ACCELERATION_MPS2), _SHORTEST_S)
