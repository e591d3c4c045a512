"""The stop that is kept ready, and when the watchdog takes it to be needed."""

import numpy as np
import pytest
from rig import TICK_S, Rig, assert_inside_limits, distance_to, road

from snmpc_controller import Command
from snmpc_controller.ros.lease import Beat
from snmpc_controller.ros.watchdog.silence import Silence
from snmpc_controller.safety.ready_stop import StopDrive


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
