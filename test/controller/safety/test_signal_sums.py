"""The raw sums that the consistency checks read, and the checks that need nothing else."""

import math

import pytest
from rig import TICK_S

from snmpc_controller.controller.safety.detectors.drive_check import Drive, DriveCheck
from snmpc_controller.controller.safety.detectors.heading_at_rest import HeadingAtRest
from snmpc_controller.controller.safety.detectors.signal_sums import SignalSums
from snmpc_controller.controller.sample import Sample

pytestmark = pytest.mark.quick


def rows_of(sums, seconds, **signals):
    """Feeds functions of time to the sums, and yields the time of each new row. Other signals are zero."""
    for tick in range(round(seconds / TICK_S) + 1):
        time_s = tick * TICK_S
        sample = Sample._make(signals[name](time_s) if name in signals else 0.0 for name in Sample._fields)
        if sums.add(sample._replace(time_s=time_s)):
            yield time_s


def test_on_a_circle_the_pose_and_the_twist_add_up_to_the_same():
    sums, pose = SignalSums(), {"x": lambda t: 20 * math.sin(t / 2), "y": lambda t: 20 - 20 * math.cos(t / 2)}
    others = {"v_lon": lambda _: 10.0, "yaw_rate": lambda _: 0.5, "steering_angle": lambda _: 0.14}
    list(rows_of(sums, 8, yaw=lambda t: math.remainder(t / 2, math.tau), **pose, **others))
    assert sums.gained(20)[:7] == pytest.approx((2, 20, 0, 1, 20, 0, 1), abs=1e-3)
    assert sums.rows[-1].report_rad == pytest.approx(0.14)


@pytest.mark.parametrize(
    ("yaw", "drifted"),
    [
        pytest.param(lambda t: 0.015 * (t > 1), False, id="a small step"),
        pytest.param(lambda t: 0.3 * (t > 1) + 0.004 * t, False, id="a relocalisation"),
        pytest.param(lambda t: 0.015 * t, True, id="a drift"),
    ],
)
def test_a_heading_that_turns_at_rest_has_drifted_unless_it_jumped(yaw, drifted):
    check, found = HeadingAtRest(sums := SignalSums()), []
    for _ in rows_of(sums, 4, yaw=yaw):
        check.check(2.79)
        found.append(check.drifted)
    assert any(found) == found[-1] == drifted


@pytest.mark.parametrize(("moves_from_s", "held"), [(math.inf, True), (2.0, False)])
def test_a_car_is_held_until_its_pose_shows_it_move_though_its_twist_does_not(moves_from_s, held):
    check, found = DriveCheck(sums := SignalSums()), []
    for _ in rows_of(sums, 2.7, x=lambda t: max(t - moves_from_s, 0.0) * 0.55):
        check.check(Drive(1.0, 1.0, 0.0, 0.0), True, True, 0.3, 0.0)
        found.append(check.held)
    assert found[19] and (False not in found[19:]) == held
