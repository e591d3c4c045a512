"""The predicted trajectory, as emergency braking and the lane departure check read it."""

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from rig import Rig, distance_to, road

from snmpc_controller.controller.reference.reference import Road
from snmpc_controller.node.messages import outputs
from snmpc_controller.node.messages.topics import OUTPUTS


def predicted(rig):
    """Rows of time, x, y, z and speed."""
    data = outputs.prediction(rig.follower, 0)
    rows = []
    for point in deserialize_message(data, OUTPUTS["prediction"].message_class("autoware")).points:
        time, at = point.time_from_start, point.pose.position
        rows.append((time.sec + time.nanosec / 1e9, at.x, at.y, at.z, point.longitudinal_velocity_mps))
    return np.array(rows).T


@pytest.mark.parametrize("speed", [12.0, -2.0])
def test_it_lasts_five_seconds_along_the_path_at_the_roads_height(speed):
    flat = road(speed, bend=0.015)
    rig = Rig(Road(flat.x, flat.y, flat.speed, False, 40 + 0.05 * np.arange(len(flat.x))), "autoware")
    rig.run(6)
    time_s, x, y, z, _ = predicted(rig)
    assert time_s == pytest.approx(np.linspace(0, 5, 51)) and distance_to(flat, x, y).max() < 0.15
    assert z == pytest.approx(40 + 0.05 * abs(speed) * (6 + time_s), abs=0.1)
    driven = rig.run(5)
    assert np.hypot(x[:-1] - driven.car.x[::5], y[:-1] - driven.car.y[::5]).max() < 0.6


def test_it_ends_at_the_stop():
    rig = Rig(road(lambda s: np.sqrt(np.clip(2 * (30 - s), 0, 16)), bend=0), "autoware")
    rig.run(5.5)
    _, x, _, _, speed = predicted(rig)
    assert x.max() == pytest.approx(30, abs=0.5) and abs(speed[-1]) < 0.1
