"""The outputs that the node and a bag share, beside command and status."""

import numpy as np

from snmpc_controller.controller.control.course import STEP_S
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.follower import Follower


def prediction(follower: Follower, now_ns: int) -> bytes:
    """Emergency braking looks for obstacles only near its height. A flat reference says nothing of the road's."""
    course = follower.controller.course()
    known = np.isfinite(course.z).all() and course.z.any()
    return conversion.write_trajectory(
        now_ns,
        follower.frame,
        np.column_stack([course.x, course.y, course.yaw]),
        STEP_S * np.arange(len(course.x)),
        course.z if known else follower.height_m,
        speed=course.v_lon,
        v_lat=course.v_lat,
        acceleration=course.acceleration,
        yaw_rate=course.yaw_rate,
        steering=np.column_stack([course.steering_angle, np.zeros(len(course.x))]),  # front and rear
    )


def estimate(follower: Follower, now_ns: int) -> bytes:
    return conversion.write_estimate(follower.controller.vehicle_estimate, now_ns)


def details(follower: Follower, now_ns: int) -> bytes:
    return conversion.write_estimate(follower.controller.details, now_ns)


SLOW = {"prediction": prediction, "estimate": estimate, "details": details}
SLOW_HZ = 10  # the rate of Autoware's planning, which reads the prediction
