"""While the filter settles, do not steer for errors that may only be its own.

The first estimates are hardly better than the raw odometry. Acting on them in full would swerve a
car that was on its line, so the plan starts from an estimate drawn towards the path by up to its
own σ. That allowance fades to nothing, and an error beyond it is corrected at once.
"""

import math

from ..reference.merge import Merge
from ..reference.path import Projection
from ..vehicle.estimate import Estimate

SETTLING_S = 1.0


def discount(
    ahead: Estimate, at: Projection, merge: Merge, pose_behind_m: float, sigmas: tuple[float, float], since_s: float
) -> Estimate:
    """`sigmas` are of the lateral position and of the heading."""
    doubt_m, doubt_rad = ((1 - since_s / SETTLING_S) * sigma for sigma in sigmas)
    course_rad = ahead.course_error_rad(at.heading_rad + math.atan(merge.slope), pose_behind_m)
    left_m = min(max(at.left_m - merge.offset_m, -doubt_m), doubt_m)
    return ahead._replace(
        x=ahead.x + left_m * math.sin(at.heading_rad),
        y=ahead.y - left_m * math.cos(at.heading_rad),
        yaw=ahead.yaw - min(max(course_rad, -doubt_rad), doubt_rad),
    )
