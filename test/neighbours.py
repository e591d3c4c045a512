"""Stand-ins for other people's nodes, each as unkind as the real one was found to be."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import TransformStamped
from rclpy.serialization import serialize_message

from snmpc_controller import Command
from snmpc_controller.node.messages.paths import write_path
from snmpc_controller.node.messages.topics import TOPICS


class CarlasPedals:
    """`carla_ackermann_control` at 20 Hz, in front of an automatic whose brakes are twice as strong as its throttle."""

    STEP_S = 0.05

    def __init__(self):
        self._pedal = self._aim_mps2 = self._felt_mps2 = self._speed_mps = 0.0
        self._gentle_steps = 0
        self._gear = 1.0
        self._given_mps2 = -1.0

    def step(self, drive, v_lon):
        """What the car gets for that `AckermannDrive`. The node knows the speed only without its sign."""
        speed_mps = abs(v_lon)
        gained_mps2 = (speed_mps - self._speed_mps) / self.STEP_S
        self._speed_mps = speed_mps
        more_felt_mps2 = (gained_mps2 - self._felt_mps2) / 5
        self._felt_mps2 += more_felt_mps2
        asked_mps2 = float(np.clip(drive.acceleration, -8, 3)) if drive.speed else -8.0
        if speed_mps < 0.1 and not drive.speed:  # it publishes nothing, so the last pedal stays
            self._pedal = self._aim_mps2 = 0.0
            return Command(0, 0, self._given_mps2, drive.steering_angle, 0.0)
        if speed_mps < 0.1:
            self._gear = math.copysign(1.0, drive.speed)
        wanted_mps = 0.0 if drive.speed < 0 and speed_mps > 0.1 else abs(drive.speed)
        self._gentle_steps = int(np.clip(self._gentle_steps + (1 if abs(asked_mps2) < 1 else -1), 0, 5))
        if self._gentle_steps == 5:
            aim_mps2 = self._aim_mps2 + 0.05 * (wanted_mps - speed_mps) - 0.5 * gained_mps2
            self._aim_mps2 = float(np.clip(aim_mps2, -abs(asked_mps2) or -8, abs(asked_mps2) or 3))
        else:
            self._aim_mps2 = asked_mps2
        self._pedal += 0.05 * (self._aim_mps2 - self._felt_mps2) - 0.05 * more_felt_mps2 / self.STEP_S
        self._pedal = float(np.clip(self._pedal, -3, 3))
        throttle, brake = max(self._pedal + 0.1, 0), max(-self._pedal - 0.4, 0)
        self._given_mps2 = 1.3 * throttle - 2.7 * brake - 0.3
        return Command(0, 0, self._given_mps2, drive.steering_angle, self._gear)


def vesc(command, car):
    """F1TENTH's motor does not start below 0.4 m/s, and its servo goes further to the left."""
    runs = abs(command.speed) > 0.4 or abs(car.v_lon) > 0.3
    speed_mps = float(np.clip(command.speed, -5.04, 5.04)) if runs else 0.0
    return replace(command, speed=speed_mps, steering_angle=float(np.clip(command.steering_angle, -0.26, 0.31)))


def late(ticks):
    """Odometry that takes this long to come."""
    under_way = deque([[]] * ticks)

    def odometry(measurement):
        under_way.append([measurement])
        return under_way.popleft()

    return odometry


def navfn_path(points, goal_yaw, stamp_s=0.0, cell_m=0.05):
    """Nav2's default planner follows a grid, and sets the orientation of the last pose only."""
    gone_m = np.append(0, np.abs(np.diff(points)).cumsum())
    fine = np.interp(np.arange(0, gone_m[-1], cell_m / 2), gone_m, points)
    jagged = fine + 0.2 * (cell_m * np.round(fine / cell_m) - fine)
    poses = np.column_stack([jagged.real, jagged.imag, np.zeros(len(jagged))])
    return write_path(
        np.vstack([poses, (points[-1].real, points[-1].imag, goal_yaw)]), 0.0, round(stamp_s * 1e9), "map"
    )


def goal_statuses(*goals):
    """Each is the second at which it was accepted, and the name of its status."""
    message = GoalStatusArray()
    for accepted_s, name in goals:
        status = GoalStatus(status=getattr(GoalStatus, f"STATUS_{name}"))
        status.goal_info.stamp.sec = accepted_s
        message.status_list.append(status)
    return serialize_message(message)


def transform_bytes(parent, child, x, y=0.0, yaw=0.0):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.transform.translation.x, link.transform.translation.y = parent, x, y
    link.transform.rotation.z, link.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return serialize_message(TOPICS["tf"].message_class()(transforms=[link]))
