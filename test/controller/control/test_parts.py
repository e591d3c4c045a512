"""The small parts of the control law by themselves."""

import math

import pytest
from rig import TICK_S, circle, road
from scenes import PARAMETERS, intake, scene

from snmpc_controller import Command, Measurement, State
from snmpc_controller.controller.control import pursuit
from snmpc_controller.controller.control.caution import Caution
from snmpc_controller.controller.control.control_law import Demand
from snmpc_controller.controller.control.drive_state import DriveState, Phase
from snmpc_controller.controller.control.gear import Gear
from snmpc_controller.controller.control.settling import while_settling
from snmpc_controller.controller.control.shaper import CommandShaper
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.estimation.learning.learnt_car import SteeringSigmas
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.safety.events import Caller
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.limits import UNLIMITED, OperatingLimits

pytestmark = pytest.mark.quick

WHEELBASE_M, HOLD_MPS2 = PARAMETERS.vehicle.wheelbase_m, PARAMETERS.supervisor.hold_deceleration_mps2
NO_COMMAND = Command(0, 0, 0, 0, 0)
ROUND, JUNCTION = circle(50.0, 10.0), circle(10.0, 3.0)


@pytest.mark.parametrize(
    ("state", "speed", "sigma", "gear"),
    [
        (State.DRIVING, 0.1, 0.0, 1),
        (State.HOLDING, 0.0, 0.0, -1),
        (State.DRIVING, -1.0, 0.0, -1),
        (State.FOLLOWING, 0.4, 0.0, 1),
        (State.FOLLOWING, 0.2, 0.0, -1),
        (State.WAITING, 0.55, 0.1, -1),
        (State.WAITING, 0.65, 0.1, 1),
    ],
)
def test_reverse_is_taken_only_once_the_car_no_longer_rolls_forwards(state, speed, sigma, gear):
    (box := Gear()).select(state, scene(speed).motion._replace(speed_sigma_mps=sigma), -1.0)
    assert box.direction == gear


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("since_s", "left", "excused"), [(0, 0.1, 0.1), (0, 1, 0.2), (0.5, 1, 0.1), (1.5, 1, 0)])
def test_a_first_error_is_excused_up_to_the_filters_sigma_which_fades(side, since_s, left, excused):
    at = scene(left=side * left, car={"y": side * left, "yaw": side * left / 10})
    motion = at.motion._replace(since_start_s=since_s, position_sigma_m=0.2, heading_sigma_rad=0.02)
    start = while_settling(motion, at.tracking, 0.0)
    assert (start.y, 10 * start.yaw) == pytest.approx((side * (left - excused),) * 2, abs=1e-6)


def test_the_steering_softens_at_once_and_tightens_slowly():
    caution = Caution(PARAMETERS)
    assert caution.factor == caution.update(SteeringSigmas(0.02, 0.02), 1.0, TICK_S) == 1
    softened = [caution.update(SteeringSigmas(0.1, 0.2), 1.0, TICK_S) for _ in range(100)]
    tightened = [caution.update(SteeringSigmas(), 2.0, TICK_S) for _ in range(600)]
    assert 1 < softened[0] < 2 and softened[40] > 28 and softened[-1] == pytest.approx(2**4 + 2**4, rel=0.01)
    assert tightened[40] > 8 and tightened[-1] == pytest.approx(2, rel=0.01)
    assert caution.update(SteeringSigmas(1.0, 1.0), 1.0, 1.0) == pytest.approx(300)


def pursued_mps2(speed=10.0, limits=UNLIMITED, **changes):
    """The lateral acceleration of the angle that the stop by geometry steers for, on a car without slip."""
    at = scene(speed, **changes)
    rate = pursuit.steering_rate(PARAMETERS, at.tracking, at.motion.current, 0.02, limits)
    return speed**2 * math.tan(0.02 + 0.1 * rate) / WHEELBASE_M


def test_the_stop_by_geometry_takes_the_bend_and_returns_gently_within_the_grip():
    most = min(PARAMETERS.limits.everyday.lateral_mps2)
    assert pursued_mps2() == pytest.approx(0, abs=1e-6) == pursued_mps2(heading=2.0, left=1.0)
    assert pursued_mps2(reference=ROUND) == pytest.approx(2, rel=0.1)
    assert pursued_mps2(reference=ROUND, limits=OperatingLimits(grip_mps2=2.0)) == pytest.approx(1.2, rel=0.1)
    delay_s = PARAMETERS.actuators.steering_dead_time_s + PARAMETERS.actuators.steering_lag_s + 0.1
    assert pursued_mps2(left=0.5) == pytest.approx(-0.5 / (0.6 + 2 * delay_s) ** 2, rel=0.1) == -pursued_mps2(left=-0.5)
    assert (
        pursued_mps2(heading=0.02) == pytest.approx(pursued_mps2(car={"v_lat": 0.2}), rel=0.02)
        and pursued_mps2(heading=0.02) < -0.2
    )
    assert pursued_mps2(left=9.0) == pytest.approx(-0.35 * most, rel=0.1) == -pursued_mps2(left=-9.0)
    assert (
        pursued_mps2(2.0, left=9.0, heading=-0.2)
        == pytest.approx(0, abs=1e-6)
        == pursued_mps2(2.0, left=-9.0, heading=0.2)
    )


def test_on_a_slippery_road_it_steers_into_a_slide():
    sliding = {"car": {"v_lat": -1.0}, "heading": 0.1}  # the nose points left, and the car goes straight on
    assert pursued_mps2(**sliding) == pytest.approx(0, abs=0.05)
    assert pursued_mps2(limits=OperatingLimits(grip_mps2=3.0), **sliding) == pytest.approx(-10 / WHEELBASE_M, rel=0.05)


def standing(drive, now_s, speed=0.0, sent=NO_COMMAND, state=State.HOLDING, **changes):
    """One tick of the drive's state, for a car that is ours. Returns the scene."""
    at = scene(speed, now_s=now_s, state=state, **changes)
    drive.update(at, State.DRIVING, sent)
    return at


def test_the_hold_brake_waits_until_the_car_has_settled():
    drive, at_a_stop = DriveState(PARAMETERS, Envelope(PARAMETERS)), {"to_stop": 0.0, "intake": intake(-0.3)}
    standing(drive, 100.0, 0.04, state=State.DRIVING, **at_a_stop)
    at = standing(drive, 100.7, **at_a_stop)
    assert [drive.standing_brake_mps2(at, now) for now in (0.5, 2.0, 9.0)] == pytest.approx([1.2, 2.0, HOLD_MPS2])
    assert drive.standing_brake_mps2(standing(drive, 100.9, **at_a_stop), 0.5) == HOLD_MPS2
    assert drive.standing_brake_mps2(standing(drive, 102.6, 0.2, **at_a_stop), 0.5) == HOLD_MPS2  # and not for ever


def test_it_turns_the_wheels_before_it_pulls_away_and_does_not_wait_for_ever():
    drive, wanted = DriveState(PARAMETERS, Envelope(PARAMETERS)), math.atan(WHEELBASE_M / 10)

    def ready(short_rad, now_s=0.0):
        standing(drive, now_s, reference=JUNCTION, car={"steering_angle": wanted - short_rad})
        return drive.phase is Phase.PULL_AWAY

    standing(drive, 0.0, to_stop=0.0)
    assert [ready(each) for each in (0.07, 0.13, 0.07, 0.01, -0.2)] == [True, False, False, True, False]
    assert drive.standing_steering_rate(wanted + 0.1, TICK_S) == pytest.approx(-1, abs=0.15)
    lock_to_lock_s = 2 * PARAMETERS.limits.steering_angle_rad / PARAMETERS.limits.steering_rate_radps
    assert not ready(0.2, lock_to_lock_s + 1.9) and ready(0.2, lock_to_lock_s + 2.1)
    standing(drive, 20.0, to_stop=0.0)
    assert drive.standing_steering_rate(0.0, TICK_S) == 0 and not ready(0.2, 20.0)


def test_the_brakes_ease_and_leave_the_pipe_before_the_gear_changes():
    drive = DriveState(PARAMETERS, Envelope(PARAMETERS))
    on_a_slope = {"car": {"drive_dead_time_s": 0.2, "drive_lag_s": 0.1}, "intake": intake(-0.5)}
    at = standing(drive, 100.0, to_stop=0.0, **on_a_slope)

    def ready(now_s, sent_mps2, sent_mps=0.0):
        standing(drive, 100 + now_s, sent=Command(0, 0, sent_mps2, 0, sent_mps), **on_a_slope)
        return drive.phase is Phase.PULL_AWAY

    assert ready(0.0, -3.0) and not ready(0.1, -3.0, -1.0) and drive.standing_brake_mps2(at, 3.0) == 0.5
    assert [ready(*each) for each in ((0.2, -0.8), (0.55, -0.6), (0.65, -0.6))] == [False, False, True]
    standing(drive, 101.0, to_stop=0.0)
    assert drive.standing_brake_mps2(at, 3.0) == HOLD_MPS2


def test_the_stop_by_geometry_turns_in_as_early_as_the_steering_is_late():
    assert abs(pursued_mps2(reference=road(bend=0.02, wave=5, lead=12))) < 0.02
    assert pursued_mps2(reference=road(bend=0.02, wave=5, lead=3)) > 0.6


def shaped(demand, speed=8.0, ticks=100, overrides=(), parting=False, **changes):
    """The commands for a car that keeps its speed, far from any bound of the envelope."""
    parameters = with_overrides(PARAMETERS, dict(overrides))
    at = scene(speed, parameters=parameters, caller=Caller(handing_over=parting), **changes)
    actuators, envelope = Actuators(parameters), Envelope(parameters)
    envelope.set_reference(road(30.0, bend=0))
    envelope.observe(sample_of(Measurement(0.0, 0.0, 0.0, 0.0, speed, 0.0, 0.0)))
    shaper, sent = CommandShaper(parameters, actuators, envelope, DriveState(parameters, envelope)), []
    for tick in range(ticks):
        actuators.begin_tick(tick * TICK_S, TICK_S)
        before = at.state if tick else State.FOLLOWING
        sent.append(shaper.shape(at.state, demand, at._replace(now_s=tick * TICK_S, state=before)))
    return sent


@pytest.mark.parametrize("side", [1, -1])
def test_the_steering_keeps_the_operating_limit_and_the_lateral_jerk(side):
    demand, jerk = Demand(steering_rate=side * 0.3), {"limits.lateral_jerk_mps3": 4.0}
    assert shaped(demand, 1.0, 1, jerk)[0].steering_rate == pytest.approx(side * 0.3)
    assert shaped(demand, 1.0, 1, limits=OperatingLimits(steering_rate_radps=0.05))[0].steering_rate == pytest.approx(
        side * 0.05
    )
    assert shaped(demand, 20.0, 1, jerk)[0].steering_rate == pytest.approx(side * 4 * WHEELBASE_M / 400)


@pytest.mark.parametrize(("ceiling", "sent_mps2"), [(8.0, 0.2), (7.5, -0.8), (3.0, -3.0)])
def test_a_ceiling_on_the_speed_overrules_the_solver(ceiling, sent_mps2):
    sent = shaped(Demand(5.0, cruising_mps2=0.2), limits=OperatingLimits(speed_mps=ceiling))
    assert sent[-1].acceleration == pytest.approx(sent_mps2, abs=0.01)


def test_the_road_bounds_the_brakes_and_a_bend_takes_its_share():
    slippery = OperatingLimits(grip_mps2=2.0)
    straight, bend = (shaped(Demand(-8.0), car={"yaw_rate": rate}, limits=slippery)[-1] for rate in (0, -0.19))
    assert (straight.acceleration, bend.acceleration) == pytest.approx((-1.9, -1.9 * 0.6), abs=0.02)


def test_the_speed_field_leads_the_car_up_to_the_profile_and_is_zero_past_a_stop():
    rising = shaped(Demand(1.0))[-1]
    assert rising.speed == pytest.approx(8 + 0.45 * rising.acceleration) and rising.acceleration > 0.5
    assert shaped(Demand(1.0), 9.9)[-1].speed == pytest.approx(10)
    assert shaped(Demand(1.0), overrides={"limits.speed_mps": 8.1})[-1].speed == 8.1
    assert [shaped(Demand(), 0.0, 1, to_stop=left)[0].speed for left in (0.3, 0.0)] == [0.05, 0.0]


@pytest.mark.parametrize(("asked", "left"), [(0.5, 1.5), (2.5, 2.5), (9.0, 4.5)])
def test_the_command_that_is_left_in_force_brakes_and_holds_the_wheels(asked, left):
    last = shaped(Demand.to_brake(asked, 0.01), parting=True, state=State.STOPPING)[-1]
    assert (last.acceleration, last.jerk, last.steering_rate, last.speed) == pytest.approx((-left, 0, 0, 0))


@pytest.mark.parametrize("state", [State.DRIVING, State.STOPPING, State.HOLDING, State.STOPPED])
def test_braking_builds_up_at_the_limit_on_jerk_in_every_state(state):
    sent = shaped(Demand.to_brake(2.0), ticks=40, overrides={"actuators.steering_dead_time_s": 0.0}, state=state)
    assert sent[0].jerk == pytest.approx(PARAMETERS.limits.jerk_min_mps3) and sent[-1].acceleration == pytest.approx(-2)


@pytest.mark.parametrize(("state", "at_once"), [(State.STOPPING, True), (State.STOPPED, True), (State.HOLDING, False)])
def test_only_a_controlled_stop_does_not_wait_for_the_steerings_dead_time(state, at_once):
    late = {"overrides": {"actuators.steering_dead_time_s": 0.5}, "car": {"steering_dead_time_s": 0.5}}
    assert (shaped(Demand.to_brake(2.0), ticks=10, state=state, **late)[-1].acceleration < -1) == at_once


@pytest.mark.parametrize(("command", "rate"), [("autoware", 0.1), ("twist", 0.0)])
def test_only_a_twist_cannot_turn_the_wheels_at_rest(command, rate):
    overrides = {"interface.command": command, "actuators.follow": "speed"}
    assert shaped(Demand(steering_rate=0.1), 0.0, 5, overrides, state=State.HOLDING)[-1].steering_rate == pytest.approx(
        rate
    )


def test_a_car_that_obeys_the_speed_is_taken_over_at_its_own_and_never_told_more_than_it_can_reach_or_stop_from():
    def told(**changes):
        sent = shaped(Demand(5.0), 4.0, 100, {"actuators.follow": "speed"}, car={"drive_lag_s": 0.25}, **changes)
        return sent[0].speed, sent[-1].speed

    assert told() == pytest.approx((4.0, 4 + 0.25 * PARAMETERS.limits.everyday.drive_mps2[0] + 1), abs=0.01)
    assert told(to_stop=2.0) == pytest.approx((4 - 4.5 * TICK_S, math.sqrt(2 * 4.5 * (2 - 0.25 * 4))), abs=0.01)


def test_the_speed_field_asks_a_car_to_set_off_where_the_profile_starts_from_rest():
    assert shaped(Demand(1.0), 0.0, reference=road(lambda s: s**0.5, bend=0))[-1].speed > 0.3


@pytest.mark.parametrize(("steering_mps2", "sent_mps2"), [(2.0, -3.0), (math.inf, 1.0)])
def test_behind_a_gate_that_clamps_the_steering_a_bends_speed_is_a_ceiling_too(steering_mps2, sent_mps2):
    sent = shaped(Demand(5.0), 10.5, reference=JUNCTION, limits=OperatingLimits(11.0, steering_mps2=steering_mps2))
    assert sent[-1].acceleration == pytest.approx(sent_mps2, abs=0.01)
