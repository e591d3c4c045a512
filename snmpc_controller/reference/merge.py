"""Join the path gently after engaging beside it, or after the path or the pose has jumped.

The plan aims at an offset from the path that dies away with distance like a critically damped
spring. Errors from any other cause still meet the full gain.
"""

import math

_LATERAL_ACCELERATION_MPS2 = 1.0
_SHORTEST_S = 0.5
_SHORTEST_WHEELBASES = 1.2
_SPEEDING_UP_MPS = 8.0  # the most that a car gains while it merges
_NO_JUMP_M = 0.02


class Merge:
    def __init__(self) -> None:
        self.offset_m = self.slope = 0.0
        self.length_m = 1.0
        self._time_constant_s = _SHORTEST_S

    def restart(self, left_m: float, doubt_m: float) -> None:
        """Start from where the car is, unless that may be noise: the farther out, the less is taken off."""
        self.slope = 0.0
        self._aim_from(left_m - doubt_m**2 / left_m if abs(left_m) > doubt_m else 0.0)

    def loosen(self, left_m: float, slope: float, time_constant_s: float) -> None:
        """Aim from where the car is and where it is heading. Done each tick, this sets the loop's bandwidth."""
        self._aim_from(left_m)
        self.slope, self._time_constant_s = slope, max(self._time_constant_s, time_constant_s)

    def absorb(self, jump_m: float, left_m: float) -> None:
        """The path has moved under the car, or the pose has stepped. Never aim farther from it than the car is."""
        if abs(jump_m) > _NO_JUMP_M:
            self._aim_from(min(max(self.offset_m + jump_m, min(left_m, 0.0)), max(left_m, 0.0)))

    def keep_course(self, course_rad: float, crab_rad: float) -> None:
        """For a new plan that starts at the car, which moves at `course_rad` to it, and `crab_rad` to where it faces.

        Such a plan points where the car faces. To mend that anew for each plan would push the car off its lane.
        """
        self.slope = min(max(course_rad, min(crab_rad, 0.0)), max(crab_rad, 0.0))

    def advance(self, speed_mps: float, wanted_mps: float, elapsed_s: float, wheelbase_m: float) -> None:
        if self.offset_m or self.slope:
            soon_mps = min(max(wanted_mps, speed_mps), speed_mps + _SPEEDING_UP_MPS)
            self.length_m = max(_SHORTEST_WHEELBASES * wheelbase_m, self._time_constant_s * soon_mps)
            gone = max(speed_mps, 0.0) * elapsed_s / self.length_m
            growth_m, decay = self.slope * self.length_m + self.offset_m, math.exp(-gone)
            self.offset_m = (self.offset_m + growth_m * gone) * decay
            self.slope = (self.slope - growth_m * gone / self.length_m) * decay
            if abs(self.offset_m) + abs(self.slope) < 1e-5:
                self.offset_m = self.slope = 0.0

    def _aim_from(self, offset_m: float) -> None:
        self.offset_m = offset_m
        self._time_constant_s = max(math.sqrt(abs(offset_m) / _LATERAL_ACCELERATION_MPS2), _SHORTEST_S)
