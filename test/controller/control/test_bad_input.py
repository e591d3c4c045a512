"""Ordinary bad input in closed loop: one row for each thing that is driven through or dropped."""

import math
import struct
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from rig import Rig, circle, odometry_bytes, road, trajectory_bytes

from snmpc_controller import Reference, State
from snmpc_controller.controller.reference.reference import MAX_POINTS


def assert_tracks(run, speed=10.0, within_m=0.15):
    assert run.faultless and run.error_m.max() < within_m
    assert run.car.v_lon[-1] == pytest.approx(speed, abs=0.3)


def figure_of_eight():
    turn = np.linspace(0, math.tau, 400, endpoint=False)
    return Reference(90 * np.sin(turn), 35 * np.sin(2 * turn), np.full(400, 9.0), closed=True)


def hairpin():
    """The way back passes 0.4 m from the way out."""
    places = np.arange(0, 200, 0.25)
    lobes = [(50, 18, -0.9), (68, 60, math.pi + 1.8), (128, 18, -0.9)]
    bend = sum(turn / length * ((places >= start) & (places < start + length)) for start, length, turn in lobes)
    points = np.cumsum(0.25 * np.exp(1j * np.cumsum(0.25 * bend)))
    y = points.imag + (0.4 - points.imag[-1]) * np.clip((places - 60) / 76, 0, 1)
    return Reference(points.real, y, np.full(len(places), 5.0))


UNEVEN_M = np.cumsum(np.random.default_rng(0).choice([0.01, 0.1, 1.0, 6.0], 160))
TRAJECTORIES = {
    "two points": (Reference([0, 300], [0, 100], [10, 10]), 10, 10.0),
    "repeated points": (road(spacing=np.repeat(np.arange(300.0), 3)), 10, 10.0),
    "uneven spacing": (road(spacing=UNEVEN_M), 10, 10.0),
    "kilometres long": (road(length=8000, spacing=2.0), 10, 10.0),
    "crossing itself": (figure_of_eight(), 60, 9.0),
    "passing close to itself": (hairpin(), 35, 5.0),
    "millions of metres": (road(origin=(4.5e6, -9.3e6)), 10, 10.0),
    "yaw wrapping at ±π": (road(heading=math.pi - 0.3), 20, 10.0),
}


@pytest.mark.parametrize("name", TRAJECTORIES)
def test_an_awkward_trajectory_is_driven(name):
    reference, seconds, speed = TRAJECTORIES[name]
    assert_tracks(Rig(reference).run(seconds), speed)


def test_a_trajectory_that_ends_within_the_horizon_is_a_stop():
    short = road(8.0, length=20)
    run = Rig(short).run(8)
    assert run.faultless and run.last.state is State.HOLDING
    assert math.hypot(run.car.x[-1] - short.x[-1], run.car.y[-1] - short.y[-1]) < 0.2


def test_a_short_trajectory_that_moves_on_is_no_stop():
    whole = road()
    rig, speeds = Rig(whole), []
    for first in range(100):
        rig.published = Reference(*(column[first : first + 25] for column in (whole.x, whole.y, whole.speed)))
        run = rig.run(0.1)
        speeds.append(run.car.v_lon.min())
    assert_tracks(run)
    assert min(speeds) > 9.5


def test_a_trajectory_that_shifts_mid_drive_is_joined_gently():
    rig = Rig(road(15.0))
    rig.run(3)
    rig.published = rig.reference = road(15.0, origin=(0, 1.5))
    run = rig.run(8)
    assert run.faultless and run.error_m[-50:].max() < 0.1
    assert np.abs(run.car.v_lon * run.car.yaw_rate).max() < 4.5


def test_a_trajectory_faster_than_the_car_is_capped():
    assert_tracks(Rig(road(80.0, 1500, bend=0), speed=35).run(10), 37.5)
    bend = Rig(circle(50, 80.0), speed=10).run(20)
    assert bend.faultless and bend.error_m.max() < 0.3 and 15.5 < bend.car.v_lon[-1] < math.sqrt(50 * 5.866) + 0.1


LONG = np.arange(MAX_POINTS + 1.0)
DROPPED_TRAJECTORIES = {
    "is empty": trajectory_bytes([], [], []),
    "only one point": trajectory_bytes([50], [9], [5]),
    "x is not finite at point 1": trajectory_bytes([0, math.nan], [0, 0], [5, 5]),
    "speed is not finite at point 0": trajectory_bytes([0, 9], [0, 0], [math.inf, 5]),
    "its frame is 'odom'": trajectory_bytes([0, 90], [9, 9], [5, 5], "odom"),
    "more than the limit of 200000": trajectory_bytes(LONG, LONG, LONG),
    "cut short": trajectory_bytes([0, 90], [9, 9], [5, 5])[:-40],
}


@pytest.mark.parametrize("cause", DROPPED_TRAJECTORIES)
def test_an_unusable_trajectory_is_dropped_and_the_last_one_kept(cause):
    rig = Rig(road())
    rig.run(2)
    rig.follower.receive("trajectory", DROPPED_TRAJECTORIES[cause])
    run = rig.run(0.8, silent=["trajectory"])
    assert "trajectory dropped" in run.warnings and cause in run.warnings
    assert_tracks(run)


def test_one_point_with_no_speed_is_a_stop():
    rig = Rig(road())
    rig.run(2)
    rig.published = Reference([20.0], [0.0], [0.0])
    run = rig.run(6)
    assert run.faultless and "will stop late" in run.warnings and run.last.state is State.HOLDING
    assert run.error_m.max() < 0.15


def late(ticks):
    queue = deque()

    def hook(measurement):
        queue.append(measurement)
        return [queue.popleft()] if len(queue) > ticks else []

    return hook


def every(ticks):
    return lambda m: [m] if round(m.time / 0.02) % ticks == 0 else []


def four_times_as_often(m):
    ages = (0.015, 0.01, 0.005, 0.0)
    step_x, step_y = m.v_lon * math.cos(m.yaw), m.v_lon * math.sin(m.yaw)
    return [replace(m, time=m.time - age, x=m.x - age * step_x, y=m.y - age * step_y) for age in ages]


# With a gate's limit on lateral jerk, no steering makes up within 3 s for a start in this bend that is 0.7 s late.
UNGATED = {"limits.lateral_jerk_mps3": 0, "filter.learn": False}


@pytest.mark.parametrize(
    ("preset", "overrides", "lead"), [("edgar", {}, 0), ("autoware", UNGATED, 0), ("autoware", {}, 30)]
)
@pytest.mark.parametrize(
    "make_hook",
    [
        pytest.param(lambda: late(8), id="stamps 160 ms late"),
        pytest.param(lambda: every(5), id="10 Hz"),
        pytest.param(lambda: four_times_as_often, id="200 Hz"),
        pytest.param(lambda: lambda m: [replace(m, time=m.time - 500)], id="stamps of another clock"),
    ],
)
def test_odometry_at_any_rate_and_age_is_driven(preset, overrides, lead, make_hook):
    rig, hook = Rig(road(20.0, 600, bend=0.008, lead=lead), preset, overrides=overrides), make_hook()
    assert rig.run(3, hook).faultless  # until the first sample has come, the car rolls on unsteered
    assert_tracks(rig.run(12, hook), 20.0, within_m=0.2)


@pytest.mark.parametrize("jump_s", [-600.0, -0.2, 0.7, 3600.0])
def test_a_clock_that_jumps_is_driven_through(jump_s):
    rig = Rig(road())
    rig.run(3)
    rig.clock_s += jump_s
    assert_tracks(rig.run(5))


def test_a_lasting_jump_after_relocalisation_is_followed():
    rig = Rig(road(bend=0))
    rig.run(3)
    run = rig.run(8, lambda m: [replace(m, x=m.x + 4, y=m.y + 1.5)])
    assert run.faultless and "jumped" in run.warnings
    assert run.car.y[-1] == pytest.approx(-1.5, abs=0.1) and run.car.y.min() > -1.7


def without_quaternion(m):
    data = bytearray(odometry_bytes(m))
    at = data.index(struct.pack("<d", m.x)) + 24
    data[at : at + 32] = bytes(32)
    return [bytes(data)]


DROPPED_ODOMETRY = {
    "x is not finite": lambda m: [replace(m, x=math.nan)],
    "v_lon is not finite": lambda m: [replace(m, v_lon=math.inf)],
    "quaternion is invalid": without_quaternion,
    "y is an outlier": lambda m: [replace(m, y=m.y + 25)],
    "yaw is an outlier": lambda m: [replace(m, yaw=m.yaw + 2)],
    "stamp is repeated": lambda m: [replace(m, time=m.time - 0.02, y=m.y + 0.2)],
    "stamp is out of order": lambda m: [replace(m, time=m.time - 0.1, y=m.y + 0.2)],
    "its frame is 'odom'": lambda m: [odometry_bytes(m, "odom")],
    "cut short": lambda m: [odometry_bytes(m)[:100]],
}


@pytest.mark.parametrize("cause", DROPPED_ODOMETRY)
def test_unusable_odometry_is_dropped_as_if_it_had_not_come(cause):
    runs = []
    for hook in (DROPPED_ODOMETRY[cause], lambda m: []):
        rig = Rig(road(), noise="none")
        rig.run(2)
        runs.append((rig.run(0.02, hook), rig.run(2)))
    (spoilt, after), (_, unspoilt) = runs
    assert "odometry dropped" in spoilt.warnings and cause in spoilt.warnings
    assert after.faultless and np.abs(after.car.y - unspoilt.car.y).max() < 0.002


def correlated(upper, lower):
    covariance = 0.01 * np.eye(6)
    covariance[3, 4], covariance[4, 3] = upper, lower
    return covariance


@pytest.mark.parametrize(
    ("covariance", "invalid"),
    [
        pytest.param(np.zeros((6, 6)), False, id="zero"),
        pytest.param(1e6 * np.eye(6), False, id="huge"),
        pytest.param(-np.eye(6), True, id="negative"),
        pytest.param(np.full((6, 6), math.nan), True, id="not finite"),
        pytest.param(correlated(0.005, -0.002), True, id="asymmetric"),
        pytest.param(correlated(0.5, 0.5), True, id="not positive definite"),
    ],
)
def test_a_covariance_is_repaired(covariance, invalid):
    run = Rig(road()).run(10, lambda m: [replace(m, covariance=covariance)])
    assert_tracks(run, within_m=0.3)
    assert ("covariance is invalid" in run.warnings) == invalid
