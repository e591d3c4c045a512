"""Each fault, the controlled stop that it starts, and the way back."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rig import TICK_S, Rig, circle, road

from snmpc_controller import Command, State


def break_solver(rig):
    """No QP converges in one iteration, so these are real failures of the real solver."""
    rig.change({"solver.max_iterations": 1})
    return {}


def move_path(rig):
    rig.published = road(20.0, 600, bend=0.005, origin=(0, 4))
    return {}


def turn_path(rig):
    rig.published = road(20.0, origin=(rig.plant.state.x, rig.plant.state.y), heading=1.3)
    return {}


# The cause, how it is provoked, how soon the stop must start, and how close to the road it must stay.
FAULTS = {
    "no usable odometry for 0.3 s": (lambda rig: {"silent": ["odometry"]}, 0.3, 1.0),
    "no usable trajectory for 1 s": (lambda rig: {"silent": ["trajectory"]}, 1.0, 0.15),
    "no usable steering report for 0.5 s": (lambda rig: {"silent": ["steering"]}, 0.5, 0.15),
    "the solver failed 5 times in a row": (break_solver, 0.1, 0.5),
    "off the path by more than 3 m": (move_path, 0.0, math.inf),
    "heading off the path by more than 0.785 rad": (turn_path, 0.0, math.inf),
}


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_means_a_controlled_stop(preset, cause):
    provoke, after_s, within_m = FAULTS[cause]
    rig = Rig(road(20.0, 600, bend=0.005), preset, overrides={"interface.require_steering": True})
    assert rig.run(8).faultless  # through one bend, which tells a bias of the heading from side slip
    run = rig.run(14, **provoke(rig))
    assert len(run.commands) == round(14 / TICK_S)
    began = next(tick for tick, status in enumerate(run.statuses) if status.state is State.STOPPING)
    assert began * TICK_S == pytest.approx(after_s, abs=0.11)
    assert (run.last.state, run.last.cause, run.car.v_lon[-1]) == (State.STOPPED, cause, 0.0)
    assert run.error_m.max() < within_m
    assert np.abs(run.car.v_lon * run.car.yaw_rate).max() < 4.5
    braking = 6.0 if "odometry" in cause else 3.0  # a stop without odometry is firm
    assert np.median(run.car.acceleration[began:][run.car.v_lon[began:] > 1]) == pytest.approx(-braking, abs=0.2)


def test_unusable_odometry_counts_as_none():
    rig = Rig(road())
    rig.run(2)
    assert rig.run(0.4, lambda m: [replace(m, x=math.nan)]).last.cause == "no usable odometry for 0.3 s"


def test_from_top_speed_it_stops_along_a_bend_by_dead_reckoning():
    rig = Rig(road(37.5, 1500, bend=0.003, wave=120), noise="none")
    rig.run(8)
    run = rig.run(15, silent=["odometry", "trajectory"])
    assert run.last.state is State.STOPPED and run.car.v_lon[-1] == 0 and run.error_m.max() < 0.5
    assert np.count_nonzero(run.car.v_lon) * TICK_S > 2 * 3.04  # it outlasts the last plan by far


def test_in_a_tight_bend_it_brakes_with_what_the_ellipse_leaves():
    rig = Rig(circle(70, 19.8), speed=15)
    rig.run(10)
    run = rig.run(12, silent=["trajectory"])
    fast = run.car.v_lon > 11
    ellipse = (run.car.acceleration / 3.5) ** 2 + (run.car.v_lon * run.car.yaw_rate / 5.866) ** 2
    assert run.last.state is State.STOPPED and ellipse[fast].max() < 1.08 and run.error_m.max() < 0.2


def test_the_trajectory_timeout_can_be_switched_off():
    rig = Rig(road(), overrides={"supervisor.trajectory_timeout_s": 0})
    rig.run(1)
    assert rig.run(5, silent=["trajectory"]).faultless


@pytest.mark.parametrize("way_back", ["re-engaging", "auto_resume"])
def test_a_controlled_stop_latches_until_it_is_cleared(way_back):
    rig = Rig(road(6.0))
    rig.run(2)
    rig.run(0.5, silent=["odometry"])
    assert rig.run(5).last.state is State.STOPPED
    if way_back == "auto_resume":
        rig.change({"supervisor.auto_resume": True})
    else:
        rig.run(0.2, driver=lambda car: Command(0, 0, -3.4, car.steering_angle, 0))
    run = rig.run(8)
    assert run.last.state is State.DRIVING and run.car.v_lon[-1] == pytest.approx(6, abs=0.2)


def test_one_failed_solve_falls_back_on_the_last_plan():
    rig = Rig(road(15.0, bend=0.015))
    rig.run(4.2)
    planned = rig.follower.controller.plan_view().inputs[0].copy()
    break_solver(rig)
    failed = rig.run(TICK_S)
    assert failed.last.solver_status == 2, "the message's code for the iteration limit"
    assert failed.last.state is State.DRIVING and "solver failed" in failed.warnings
    assert (failed.commands[0].jerk, failed.commands[0].steering_rate) == pytest.approx(planned, rel=0.3, abs=0.005)
    rig.change({"solver.max_iterations": 50})
    run = rig.run(3)
    assert run.faultless and run.error_m.max() < 0.1


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
def test_handing_over_ends_on_a_braking_command_that_is_safe_to_hold(preset):
    rig = Rig(road(20.0, bend=0.008), preset)
    rig.run(3)
    rig.follower.controller.hand_over()
    last = rig.run(1.5).commands[-1]
    assert (last.jerk, last.steering_rate, last.speed) == (0, 0, 0) and last.acceleration < -1.4


@pytest.mark.parametrize("missing", ["odometry", "trajectory", "steering", "mode"])
def test_no_command_until_every_required_input_has_come(missing):
    rig = Rig(road(), "autoware")
    assert rig.run(2, silent=[missing]) is None
    assert rig.follower.status.state is State.WAITING and missing in rig.follower.status.cause
    assert rig.run(0.2).commands
