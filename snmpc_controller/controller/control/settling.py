"""While the filter settles, do not steer for errors that may only be its own.

The first estimates are hardly better than the raw odometry. Acting on them in full would swerve a
car that was on its line, so the plan starts from an estimate drawn towards the path by up to its
own σ. That allowance fades to nothing, and an error beyond it is corrected at once.
"""

import math

from snmpc_controller.controller.arithmetic import within
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.vehicle.estimate import Estimate, Motion

_SETTLING_S = 1.0  # by when the filter's σ has come near its steady value


def while_settling(motion: Motion, tracking: Tracking, pose_behind_m: float) -> Estimate:
    """What to plan from."""
    ahead = motion.ahead
    share = 1 - motion.since_start_s / _SETTLING_S
    if share <= 0:
        return ahead
    foot = tracking.ahead
    allowed_rad = share * motion.heading_sigma_rad
    allowed_m = share * motion.position_sigma_m + abs(ahead.v_lon) * ahead.steering_dead_time_s * allowed_rad
    course_rad = ahead.course_error_rad(foot.heading_rad + math.atan(tracking.merge.slope), pose_behind_m)
    left_m = within(tracking.off_the_aim_m, allowed_m)
    return ahead._replace(
        x=ahead.x + left_m * math.sin(foot.heading_rad),
        y=ahead.y - left_m * math.cos(foot.heading_rad),
        yaw=ahead.yaw - within(course_rad, allowed_rad),
    )
