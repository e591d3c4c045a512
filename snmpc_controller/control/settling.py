"""While the filter settles, do not steer for errors that may only be its own.

The first estimates are hardly better than the raw odometry. Acting on them in full would swerve a
car that was on its line, so the plan starts from an estimate drawn towards the path by up to its
own σ. That allowance fades to nothing, and an error beyond it is corrected at once.
"""

import math

from ..reference.tracker import Tracking
from ..vehicle.estimate import Estimate, Motion

_SETTLING_S = 1.0


def settled(motion: Motion, tracking: Tracking, pose_behind_m: float) -> Estimate:
    """What to plan from."""
    ahead, at, merge, share = motion.ahead, tracking.ahead, tracking.merge, 1 - motion.since_start_s / _SETTLING_S
    if share <= 0:
        return ahead
    doubt_rad = share * motion.heading_sigma_rad
    doubt_m = share * motion.position_sigma_m + abs(ahead.v_lon) * ahead.steering_dead_time_s * doubt_rad
    course_rad = ahead.course_error_rad(at.heading_rad + math.atan(merge.slope), pose_behind_m)
    left_m = min(max(at.left_m - merge.offset_m, -doubt_m), doubt_m)
    return ahead._replace(
        x=ahead.x + left_m * math.sin(at.heading_rad),
        y=ahead.y - left_m * math.cos(at.heading_rad),
        yaw=ahead.yaw - min(max(course_rad, -doubt_rad), doubt_rad),
    )
