"""The stop that is kept ready, and when the watchdog takes it to be needed."""

import numpy as np
import pytest
from rig import TICK_S, Rig, assert_inside_limits, distance_to, road

from snmpc_controller import Command
from snmpc_controller.controller.safety.ready_stop import ReadyStop, StopDrive
from snmpc_controller.node.watchdog.lease import Beat
from snmpc_controller.node.watchdog.silence import Silence


@pytest.mark.parametrize(
    ("preset", "speed", "bend", "within_m"),
    [
        ("autoware", 30.0, 0.002, 2.0),
        ("autoware", 10.0, 0.03, 0.5),
        ("autoware", -3.0, 0.05, 0.3),
        ("edgar", 25.0, 0.005, 1.5),
        ("f1tenth", 4.0, 0.15, 0.2),
    ],
)
def test_driven_by_time_alone_it_ends_at_rest_on_the_path(preset, speed, bend, within_m):
    reference = road(speed, 20 * abs(speed), bend, spacing=abs(speed) / 20, wave=3 * abs(speed))
    rig = Rig(reference, preset)
    last = rig.run(4).commands[-1]
    stop = rig.follower.controller.ready_stop()
    rig.plant.advance(0.08)
    drive, commands, errors_m = StopDrive(stop, last, made_ago_s=0.1, silent_s=0.1), [], []
    while not drive.is_over:
        commands.append(drive.command(TICK_S))
        rig.plant.receive(commands[-1])
        car, behind_m = rig.plant.advance(TICK_S), rig.parameters.vehicle.pose_behind_m
        errors_m += [*distance_to(reference, car.x - behind_m * np.cos(car.yaw), car.y - behind_m * np.sin(car.yaw))]
    assert abs(car.v_lon) < 0.01 and max(errors_m) < within_m and commands[-1].speed == 0
    assert len(commands) * TICK_S < 3 + abs(speed) / 3
    assert_inside_limits(commands, rig.parameters, TICK_S)


def silent_after_s(simulated=False, clock=lambda time_s: time_s, commanding=True, poll_s=0.005, period_s=0.02):
    """Since one beat at 100 s, or infinity."""
    last = Beat(2, commanding, simulated, 100 * 10**9, Command(0, 0, 0, 0, 0))
    silence = Silence(last._replace(number=1))
    for poll in range(400):
        if silence.is_too_long(last, poll_s, period_s, round(1e9 * (100 + clock(poll * poll_s)))):
            return poll * poll_s
    return np.inf


def test_silence_counts_from_just_under_a_tenth_of_a_second():
    assert 0.07 < silent_after_s() < 0.095 and 0.07 < silent_after_s(simulated=True) < 0.095
    assert 0.1 < silent_after_s(period_s=0.1) < 0.15


def test_a_pause_a_handover_and_a_stall_of_the_whole_computer_do_not_count():
    assert silent_after_s(simulated=True, clock=lambda _: 0.0) == np.inf == silent_after_s(commanding=False)
    assert silent_after_s(simulated=True, clock=lambda time_s: max(time_s - 1, 0.0)) > 1.06
    assert silent_after_s(poll_s=1.0) > 4


def test_a_beat_from_an_earlier_run_arms_nothing():
    old = Beat(7, True, False, 0, Command(0, 0, 0, 0, 0))
    silence = Silence(old)
    assert not any(silence.is_too_long(old, 0.005, 0.02, 0) for _ in range(100))


BY_HAND = ReadyStop(
    speed_mps=10.0,
    direction=1.0,
    braking_mps2=6.0,
    deceleration_mps2=5.0,
    brakes_act_s=0.5,
    hold_mps2=3.0,
    lowest_jerk_mps3=-20.0,
    highest_jerk_mps3=5.0,
    spacing_m=10.0,
    curvatures=[0.0, 0.01, 0.03],
    steering_acts_s=0.2,
    wheelbase_m=3.0,
    understeer_rad_per_mps2=0.002,
    braked_understeer_rad_per_mps2=-0.001,
    steering_gain=0.8,
    steering_offset_rad=0.004,
    left_lock_rad=0.5,
    right_lock_rad=0.5,
    steering_rate_radps=1.0,
    integrates=False,
)


@pytest.mark.parametrize("direction", [1.0, -1.0])
def test_each_command_is_for_the_place_and_the_speed_at_which_it_acts(direction):
    drive = StopDrive(BY_HAND._replace(direction=direction), Command(0, 0, 1.0, 0, direction * 11), 0.1, 0.1)
    commands = []
    while not drive.is_over:
        commands.append(drive.command(0.1))
    before_the_brakes = (np.arctan(3 * 0.003) + direction * 0.002 * 0.003 * 10**2 - 0.004) / 0.8
    braked = (np.arctan(3 * 0.017) - direction * 0.001 * 0.017 * 5**2 - 0.004) / 0.8
    assert (commands[0].steering_angle, commands[13].steering_angle) == pytest.approx((before_the_brakes, braked))
    assert [command.acceleration for command in commands[:5]] == pytest.approx([-1, -3, -5, -6, -6])
    assert commands[3].speed == pytest.approx(direction * 8) and commands[-1].steering_rate == 0
    assert len(commands) == 42 and drive.command(0.1).acceleration == pytest.approx(-5.5)


def test_actuators_that_integrate_have_gone_on_with_the_last_rates():
    still = BY_HAND._replace(integrates=True, speed_mps=0.0)
    first = StopDrive(still, Command(-3.0, 0.2, 1.0, 0.1, 0.0), 0.0, 0.1).command(0.01)
    assert (first.steering_angle, first.acceleration) == pytest.approx((0.12, 0.5))
