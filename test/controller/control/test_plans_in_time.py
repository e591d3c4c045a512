"""Plans whose points have times, through the node's own message handling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rig import TICK_S, Rig, road

from snmpc_controller import Command, Controller, Measurement, Reference, State, load_parameters
from snmpc_controller.controller.reference.plan_times import usable_times
from snmpc_controller.node.messages import conversion

AHEAD_S = 0.1 * np.arange(50)
FINE_S = np.arange(0, 80, 0.01)
TEMPORAL = {"interface.trajectory_mode": "temporal"}


class Timetable:
    """Speeds over time along the x axis."""

    def __init__(self, times_s, speeds_mps):
        self.speeds = np.interp(FINE_S, times_s, speeds_mps)
        self.places = np.cumsum(self.speeds) * 0.01

    def place(self, time_s):
        return np.interp(time_s, FINE_S, self.places)

    def __call__(self, time_s, _):
        times_s = time_s + AHEAD_S
        return self.place(times_s), 0 * times_s, np.interp(times_s, FINE_S, self.speeds)


def drive(planner, seconds, speed=0.0, gear=1.0, **options):
    """`planner(seconds since the start, measurement)` gives x, y and speed for the next five seconds."""
    rig = Rig(road(gear * 5.0, bend=0), "autoware", overrides=TEMPORAL, speed=speed)
    start_s = rig.clock_s

    def plan(measurement):
        if round((measurement.time - start_s) / TICK_S) % 5 == 0:
            x, y, speeds = planner(measurement.time - start_s, measurement)
            times = measurement.time + AHEAD_S
            rig.feed.set_timed_plan(Reference(x, y, speeds, time=times, acceleration=np.gradient(speeds, times)))
        return measurement

    run = rig.run(seconds, sense=plan, **options)
    run.time_s = TICK_S * np.arange(len(run.commands))
    return run


@pytest.mark.parametrize("gear", [1.0, -1.0])
def test_it_is_at_each_place_on_time_and_waits_where_the_plan_waits(gear):
    top = 8 if gear > 0 else 3
    timetable = Timetable([0, 2, 8, 13, 17, 22], [0, 0, top, 0, 0, top])

    def planner(time_s, measurement):
        x, y, speeds = timetable(time_s, measurement)
        return x, y, gear * speeds

    run = drive(planner, 25, gear=gear)
    behind_m = timetable.place(run.time_s) - run.car.x
    assert behind_m.min() > -0.3 and behind_m.max() < 0.5 and not run.warnings.strip()
    assert {run.statuses[round(at_s / TICK_S)].state for at_s in (1.0, 15.5)} == {State.HOLDING}


def test_it_pulls_away_from_plans_that_start_at_the_measured_speed():
    def planner(_, measurement):
        speeds = np.minimum(max(measurement.v_lon, 0.0) + AHEAD_S, 6.0)
        return measurement.x + 0.1 * (np.cumsum(speeds) - speeds[0]), 0 * speeds, speeds

    run = drive(planner, 9)
    assert run.car.v_lon[-1] == pytest.approx(6.0, abs=0.3) and not run.warnings.strip()


@pytest.mark.parametrize("scatter_m", [0.0, 0.002, 0.05])
def test_the_wheels_stay_still_while_the_points_collapse(scatter_m):
    random = np.random.default_rng(1)

    def planner(_, measurement):
        x, y = scatter_m * np.cumsum(random.standard_normal((2, len(AHEAD_S))), axis=1) / 7
        return measurement.x + x, y, np.abs(scatter_m * random.standard_normal(len(AHEAD_S)))

    run = drive(planner, 5)
    assert np.ptp(run.car.steering_angle) < 0.005 and np.ptp(run.car.x) < 0.01 and run.faultless


def test_a_car_that_was_held_back_catches_up_gently_and_never_passes_the_plan():
    timetable = Timetable([0, 1], [8, 8])
    ticks = iter(range(10_000))

    def brakes_for_a_while(command, _):
        return Command(0.0, 0.0, -2.0, 0.0, 0.0) if 50 < next(ticks) < 160 else command

    run = drive(timetable, 34, speed=8.0, gate=brakes_for_a_while, told=True)
    behind_m = timetable.place(run.time_s) - run.car.x
    assert behind_m.max() > 12 and "m behind its plan" in run.warnings and run.faultless
    assert behind_m[-1] < 1 and behind_m.min() > -0.3 and run.car.v_lon.max() < 8 + 3
    assert max(command.acceleration for command in run.commands) < 2.2


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.where(np.arange(50) == 20, 1.0, AHEAD_S), "go back at point 20"),
        (np.where(np.arange(50) == 20, 1.9, AHEAD_S), "repeat at point 20"),
        (0 * AHEAD_S, "followed by place"),
        (AHEAD_S - 500, "500 s before the clock"),
        (AHEAD_S + 500, "500 s after the clock"),
    ],
)
def test_flawed_times_get_a_warning_that_names_the_cause_and_the_car_drives_on(times, cause):
    controller = Controller(load_parameters("autoware"))
    controller.set_reference(Reference(5 * AHEAD_S, 0 * AHEAD_S, np.full(50, 5.0), time=1000 + times))
    for tick in range(10):
        now_s = 1000 + tick * TICK_S
        command = controller.step(Measurement(now_s, 5 * tick * TICK_S, 0, 0, 5, 0, 0, 0), now=now_s)
    assert cause in controller.status.warning and controller.status.state is State.DRIVING
    assert abs(command.acceleration) < 0.5


def test_a_plan_that_is_not_renewed_is_driven_to_its_end_and_said_to_have_run_out():
    rig = Rig(road(6.0, bend=0), "autoware", overrides=TEMPORAL | {"supervisor.trajectory_timeout_s": 0.0})
    rig.feed.set_timed_plan(Reference(6 * AHEAD_S, 0 * AHEAD_S, np.full(50, 6.0), time=AHEAD_S))
    run = rig.run(10)
    assert run.car.x[-1] == pytest.approx(6 * AHEAD_S[-1], abs=0.3) and run.last.state is State.HOLDING
    assert run.last.warning.endswith("no new plan has come") and "behind its plan" not in run.warnings


def test_a_plan_that_is_too_fast_for_its_bend_is_said_to_be():
    def tight(time_s, _):
        turned = 18 * (time_s + AHEAD_S) / 30
        return 30 * np.sin(turned), 30 * (1 - np.cos(turned)), np.full(50, 18.0)

    assert "the plan bends more than the limits allow" in drive(tight, 0.2, speed=18.0).warnings


@given(st.lists(st.floats(0, 10), min_size=2, max_size=30))
def test_mended_times_always_rise_and_a_change_is_always_said(given_s):
    times = usable_times(np.array(given_s))
    assert times.due_s is None or (np.diff(times.due_s) > 0).all()
    assert times.flaw or np.array_equal(times.due_s, given_s)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"time": [0, 1]}, "its time has 2"),
        ({"time": [0, np.nan, 2]}, "time is not finite at point 1"),
        ({"time": [1.7e12, 1.8e12, 1.9e12]}, "must be in seconds"),
        ({"time": [0, 1, 2], "closed": True}, "closed reference cannot have times"),
    ],
)
def test_times_that_cannot_be_meant_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Reference([0, 1, 2], [0, 1, 0], [1, 1, 1], **changes)


@pytest.mark.parametrize("frame", ["map", "odom"])
def test_a_messages_stamp_and_durations_give_the_times_only_in_temporal_mode(frame):
    plan = Reference(AHEAD_S, 0 * AHEAD_S, 1 + AHEAD_S, time=7 + AHEAD_S, acceleration=-AHEAD_S)
    data = conversion.write_reference(plan, 1_700_000_000_250_000_000, frame, "autoware")
    timed = conversion.read_trajectory(data, in_time=True).road
    assert timed.time - 1_700_000_000.25 == pytest.approx(AHEAD_S, abs=1e-6)
    assert timed.acceleration == pytest.approx(-AHEAD_S, abs=1e-6)
    assert conversion.read_trajectory(data).road.time is None


def test_the_simulator_follows_a_car_ahead_and_its_recording_replays(snmpc, tmp_path):
    simulated = snmpc(
        "sim",
        "--preset",
        "autoware",
        "--noise",
        "localiser",
        "--car-ahead",
        "--laps",
        0.45,
        "--record",
        "bag",
        "--json",
    )
    assert simulated.code == 0 and 2 < simulated.json["smallest_gap_m"] < 8
    page = (tmp_path / "snmpc-output" / "sim.html").read_text("utf-8")
    assert "Gap to the car ahead" in page and "m behind its plans" in page
    replayed = snmpc("replay", "bag", "--preset", "autoware", "--set", "interface.trajectory_mode=temporal", "--json")
    assert replayed.code == 0 and replayed.json["acceleration_largest_difference"] == 0
