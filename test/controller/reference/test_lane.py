"""The outline stays between the edges, and bad edges never cost a good path."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import Rig, circle, distance_to, road

from snmpc_controller import Controller, Measurement, Reference, State, load_parameters
from snmpc_controller.controller.reference.lane.smooth_line import smooth_line
from snmpc_controller.node.messages.paths import write_edges

OUTLINE = {"vehicle.width_m": 1.9, "vehicle.front_overhang_m": 0.9, "vehicle.rear_overhang_m": 1.0}
PATIENT = {"supervisor.trajectory_timeout_s": 20.0}


def beside(reference, offsets_m):
    points = reference.x + 1j * reference.y
    edge = points + 1j * np.exp(1j * np.angle(np.gradient(points))) * offsets_m
    return np.column_stack([edge.real, edge.imag])


def lane(reference, left_m=3.0, right_m=-3.0):
    return replace(reference, left=beside(reference, left_m), right=beside(reference, right_m))


def pinched(reference, to_m, wide_m=3.0):
    return np.interp(np.arange(len(reference.x)), [60, 75, 115, 130], [wide_m, to_m, to_m, wide_m])


def rig_in(reference, **options):
    return Rig(reference, "autoware", overrides=OUTLINE | options.pop("overrides", {}), **options)


def saying(sigma_m):
    return lambda m: replace(m, covariance=m.covariance + np.diag([sigma_m**2] * 2 + [0] * 4))


STRAIGHT = road(10.0, 300, bend=0)
NO_PLANNER = {"silent": ["trajectory"]}


def test_with_room_to_spare_it_drives_as_without_edges():
    plain, wide = (rig_in(each).run(10) for each in (road(), lane(road())))
    assert np.abs(plain.car.y - wide.car.y).max() < 0.005 and not wide.warnings.strip()


@pytest.mark.parametrize("side", [1, -1])
def test_it_moves_aside_for_an_edge_and_farther_for_an_unsure_localiser_or_a_lower_risk(side):
    edges = (pinched(STRAIGHT, 0.7), -3.0) if side > 0 else (3.0, -pinched(STRAIGHT, 0.7))

    def room_m(sigma_m, risk):
        rig = rig_in(lane(STRAIGHT, *edges), noise="none", overrides={"uncertainty.edge_risk": risk})
        run = rig.run(10, sense=saying(sigma_m))
        details, true_m = rig.follower.controller.details, 0.7 - side * run.car.y[run.car.x > 72] - 0.95
        assert (details.room_left_m, details.room_right_m)[side < 0] == pytest.approx(true_m[-1], abs=0.03)
        assert run.faultless and true_m.min() > details.edge_backoff_m - 0.04 and details.position_sigma_m >= sigma_m
        assert np.abs(run.car.v_lon * run.car.yaw_rate).max() < 1.2 and run.car.v_lon.min() > 9.5
        return true_m[-1]

    sure, unsure, careful = room_m(0.0, 0.05), room_m(0.2, 0.05), room_m(0.2, 0.01)
    assert (
        0 < sure < 0.2 and unsure == pytest.approx(math.hypot(sure, 1.645 * 0.2), abs=0.03) and careful > unsure + 0.1
    )


def test_only_the_error_across_the_path_counts():
    north = road(10.0, 300, bend=0, heading=math.pi / 2)
    backoffs_m = []
    for variances in ([0.09, 1e-4], [1e-4, 0.09]):
        rig = rig_in(lane(north), noise="none")
        rig.run(2, sense=lambda m, each=variances: replace(m, covariance=np.diag([*each, 0, 0, 0, 0])))
        backoffs_m.append(rig.follower.controller.details.edge_backoff_m)
    assert backoffs_m[0] > backoffs_m[1] + 0.4


def test_an_outline_that_is_over_an_edge_is_said_for_as_long_as_it_is():
    run = rig_in(lane(STRAIGHT, 1.6, -1.6), left=0.9, noise="none").run(6)
    said = np.array(["over the left edge" in status.warning for status in run.statuses])
    assert said[1:][run.car.y[1:] > 0.7].all() and not said[run.car.y < 0.55].any() and said.any()


@pytest.mark.parametrize(("preset", "speed", "width_m"), [("autoware", 28.0, 3.5), ("f1tenth", 0.0, 0.7)])
def test_there_is_no_wait_and_no_braking_at_the_start(preset, speed, width_m):
    reference = lane(road(speed or 3.0, 300, bend=0), width_m / 2, -width_m / 2)
    run = Rig(reference, preset, speed=speed, noise="none").run(1.5)
    assert run.car.v_lon.min() > speed - 0.3 and run.car.v_lon[-1] > 2.5 and not run.warnings.strip()


def through_a_chicane(gap_m):
    along = np.arange(len(STRAIGHT.x))
    left_m = np.interp(along, [85, 88, 94, 97], [3, 0.1, 0.1, 3])
    right_m = np.interp(along - gap_m, [91, 94, 100, 103], [-3, -0.1, -0.1, -3])
    fast = replace(STRAIGHT, speed=np.full(len(along), 20.0))
    return rig_in(lane(fast, left_m, right_m), noise="none").run(14)


def test_a_chicane_between_edges_is_driven_on_a_smooth_line_at_a_speed_that_suits_it():
    run = through_a_chicane(20)
    assert run.faultless and run.car.x[-1] > 135 and np.abs(run.car.v_lon * run.car.yaw_rate).max() < 4
    assert run.car.v_lon.min() < 17 and "outline is" not in run.warnings


def test_one_that_no_car_could_steer_through_is_waited_before():
    run = through_a_chicane(5)
    assert run.faultless and run.car.x[-1] < 95 and "no room" in run.last.warning and "outline is" not in run.warnings


def test_a_small_box_that_is_a_piece_of_its_own_counts():
    box = [[math.nan, math.nan], [60.0, 0.6], [61.0, 0.6]]
    rig = rig_in(STRAIGHT, overrides=PATIENT)
    rig.run(0.1)
    rig.follower.controller.set_reference(replace(STRAIGHT, left=np.vstack([beside(STRAIGHT, 4.0), box])))
    assert rig.run(6, **NO_PLANNER).car.y[-1] < -0.35


@given(st.lists(st.tuples(st.floats(-1, 0.3), st.floats(0, 2)), min_size=5, max_size=60))
def test_the_smooth_line_keeps_any_bounds_that_leave_room(bounds):
    low_m, widths_m = np.transpose(bounds)
    shifts_m = smooth_line(low_m, low_m + widths_m + 1)
    assert (shifts_m > low_m - 0.1).all() and (shifts_m < low_m + widths_m + 1.1).all()


def test_a_gap_that_is_too_narrow_is_waited_before_until_it_opens():
    rig = rig_in(lane(STRAIGHT, pinched(STRAIGHT, 0.9), -pinched(STRAIGHT, 0.9)))
    run = rig.run(16)
    assert run.last.state is State.HOLDING and "too narrow" in run.last.warning and run.faultless
    assert 62 < run.car.x[-1] + 2.79 + 0.9 < 74 and run.car.acceleration[run.car.v_lon > 1].min() > -2.6
    rig.published = lane(STRAIGHT)
    assert (run := rig.run(12)).car.x[-1] > 100 and not run.last.warning


@pytest.mark.parametrize("along", [0.0, -1.0])
def test_it_waits_for_a_localiser_that_is_lost_and_goes_on_when_that_is_back(along):
    rig = rig_in(lane(road(10.0, 500, bend=0), 1.65, -1.65))
    rig.run(3)

    def drifting(m):
        grown_m = 0.2 * (m.time - 1003)
        return replace(saying(grown_m)(m), x=m.x + along * grown_m, y=m.y + 1.2 * grown_m)

    run = rig.run(18, sense=drifting)
    assert run.last.state is State.HOLDING and "localiser is too unsure" in run.last.warning
    assert run.faultless and run.error_m.max() < 0.7 and np.ptp(run.car.x[-450:]) < 0.05
    assert (run := rig.run(12)).faultless and run.car.v_lon[-1] > 9 and not run.last.warning


def test_a_large_sigma_is_said_without_edges_too():
    run = rig_in(STRAIGHT).run(3, sense=saying(100.0))
    assert "its σ is 1e+02 m" in run.last.warning and run.last.state is State.DRIVING


def test_from_outside_the_lane_it_comes_back_as_gently_as_without_one():
    plain, outside = (rig_in(each, left=2.0).run(10) for each in (STRAIGHT, lane(STRAIGHT, 1.6, -1.6)))
    peaks = [np.abs(run.car.v_lon * run.car.yaw_rate).max() for run in (plain, outside)]
    assert outside.faultless and outside.error_m[-1] < 0.1 and peaks[1] < 1.3 * peaks[0]


def with_nan(points):
    return np.where(np.arange(len(points))[:, None] % 40 == 20, math.nan, points)


LEFT, RIGHT, ALONG = beside(STRAIGHT, 3.0), beside(STRAIGHT, -3.0), np.arange(len(STRAIGHT.x))
BAD = {
    "swapped": (RIGHT, LEFT),
    "cross": (beside(STRAIGHT, np.interp(ALONG, [30, 50, 60, 80], [3, -4, -4, 3])), RIGHT),
    "not finite": (with_nan(LEFT), np.full_like(RIGHT, math.inf)),
    "other side": (beside(STRAIGHT, 9.0), beside(STRAIGHT, 5.0)),
    "nowhere near": (LEFT + 5000, RIGHT + 5000),
    "not a list": ("kerb", [1.0, 2.0, 3.0]),
}


@pytest.mark.parametrize("words", BAD)
def test_bad_edges_are_named_and_leave_the_car_on_its_path(words):
    rig, reference = rig_in(STRAIGHT, overrides=PATIENT), replace(STRAIGHT, left=BAD[words][0], right=BAD[words][1])
    rig.run(0.1)
    rig.follower.controller.set_reference(reference)
    run = rig.run(9, **NO_PLANNER)
    assert words in run.warnings and run.faultless and run.error_m.max() < 0.12 and run.car.v_lon.min() > 9.5


def test_short_dense_reversed_and_sparse_edges_all_count():
    fine = np.linspace(0, 300, 200_000)
    for left in (np.column_stack([fine, 0.7 + 0 * fine]), [[300, 0.7], [-10, 0.7]], [[-10, 0.7], [52, 0.7]]):
        rig = rig_in(STRAIGHT, left=-0.4, overrides=PATIENT)
        rig.run(0.1)
        rig.follower.controller.set_reference(replace(STRAIGHT, left=left))
        run = rig.run(4.5, **NO_PLANNER)
        assert -0.55 < run.car.y[-1] < -0.3 and not run.warnings.strip()


def test_edges_that_cease_or_are_in_another_frame_are_dropped_with_a_warning():
    rig = rig_in(lane(STRAIGHT, 0.7))
    assert rig.run(5).car.y[-1] < -0.3
    rig.follower.receive("edges", write_edges(LEFT, RIGHT, 0, "odom"))
    run = rig.run(6, silent=["edges"])
    assert "its frame is 'odom'" in run.warnings and "none has come for 1 s" in run.warnings
    assert abs(run.car.y[-1]) < 0.1 and rig.follower.controller.details.room_left_m == math.inf


def test_a_lap_that_crosses_itself_is_not_blocked_by_its_own_edges():
    turn = np.linspace(0, math.tau, 500, endpoint=False) + 1.0
    eight = Reference(60 * np.sin(turn), 30 * np.sin(2 * turn), np.full(500, 6.0), True)
    run = rig_in(lane(eight)).run(30)
    assert run.faultless and "lane" not in run.warnings and run.car.x[-1] < -10


def test_in_a_bend_the_nose_swings_out_and_in_reverse_too():
    ring = circle(9.0, 3.0)
    rig = rig_in(lane(ring, 3.0, -1.4))
    run = rig.run(10)
    nose = run.car.x + 1j * run.car.y + (2.79 + 0.9 - 0.95j) * np.exp(1j * run.car.yaw)
    backoff_m = rig.follower.controller.details.edge_backoff_m
    assert (
        0 < 10.4 - np.abs(nose[-100:] - 9j).max() - backoff_m < 0.15
        and distance_to(ring, run.car.x[-1], run.car.y[-1]) > 0.25
    )
    backwards = lane(road(-2.0, 60, bend=0), 0.7)
    assert rig_in(backwards, left=-0.4).run(10).car.y[-1] < -0.3


points = st.lists(st.tuples(*[st.floats(-60, 60) | st.sampled_from([math.nan, 1e300, 1e7])] * 2), max_size=12)


@settings(max_examples=60)
@given(left=points, right=points)
def test_no_edges_make_a_step_raise_or_a_solve_fail(left, right):
    controller = Controller(load_parameters("autoware"))
    controller.set_reference(replace(STRAIGHT, left=left, right=right))
    for tick in range(8):
        command = controller.step(Measurement(0.02 * tick, 0.2 * tick, 0.0, 0.0, 10.0, None, 0.0))
        assert math.isfinite(command.steering_angle + command.acceleration) and not controller.status.solver_status
    assert not math.isnan(controller.details.room_left_m + controller.details.edge_backoff_m)
