"""The checks of signals against each other, on signals that are made by hand."""

import math

import numpy as np
import pytest
from rig import TICK_S

from snmpc_controller.controller import notices
from snmpc_controller.controller.safety.detectors.drive_check import Drive, DriveCheck
from snmpc_controller.controller.safety.detectors.heading_at_rest import HeadingAtRest
from snmpc_controller.controller.safety.detectors.odometry_check import OdometryCheck, Witness
from snmpc_controller.controller.safety.detectors.report_check import Steering
from snmpc_controller.controller.safety.detectors.signal_sums import SignalSums, roughness
from snmpc_controller.controller.safety.detectors.steering_check import Delays, SteeringCheck
from snmpc_controller.controller.sample import POSE, Sample

pytestmark = pytest.mark.quick


def driven(sums, seconds, spoil, speed=10.0, yaw_rate=0.0, heading=0.8, sigma_m=0.0):
    """Along an arc. `spoil(time, true sample)` gives the fields that are wrong. Yields the time of each row."""
    place = 0j
    for tick in range(round(seconds / TICK_S) + 1):
        time_s = tick * TICK_S
        yaw = heading + yaw_rate * time_s
        true = Sample(place.real, place.imag, yaw, speed, 0.0, yaw_rate, 0.0, 0.0, time_s=time_s)
        if sums.add(true._replace(**spoil(time_s, true)), sigma_m * max(time_s - 2, 0.0)):
            yield time_s
        place += speed * TICK_S * np.exp(1j * (yaw + yaw_rate * TICK_S / 2))


def odometry_findings(spoil, seconds=6.0, until_s=math.inf, bias=0.0, size=1.0, noise_mps=0.0, **motion):
    """After each row. The fault begins at 2 s, and gets the time since then."""
    sums, yaw_rate = SignalSums(), motion.get("yaw_rate", 0.0)
    check, found = OdometryCheck(sums, Witness(lambda rows: 0.1 * rows * yaw_rate, lambda _: 0.0)), {}
    random = np.random.default_rng(0)

    def measured(time_s, true):
        wrong = spoil(time_s - 2, true) if 2 < time_s < until_s else {}
        return wrong | {"v_lon": wrong.get("v_lon", true.v_lon) + float(random.normal(0, noise_mps))}

    for time_s in driven(sums, seconds, measured, **motion):
        check.check(0.0, -math.inf, size, bias)
        found[round(time_s, 1)] = list(check.findings.values())
    return found


def moved(along_mps=0.0, left_mps=0.0):
    def spoil(since_s, sample):
        shift = since_s * complex(along_mps, left_mps) * np.exp(1j * sample.yaw)
        return {"x": sample.x + shift.real, "y": sample.y + shift.imag}

    return spoil


def scaled(name, factor):
    return lambda _, sample: {name: factor * getattr(sample, name)}


def in_the_world(_, sample):
    return {"v_lon": sample.v_lon * math.cos(sample.yaw), "v_lat": sample.v_lon * math.sin(sample.yaw)}


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("spoil", "channels", "words"),
    [
        (scaled("v_lon", 0.0), ("v_lon",), "is zero"),
        (scaled("v_lon", -1.0), ("v_lon",), "wrong sign"),
        (scaled("v_lon", 3.6), ("v_lon",), "km/h"),
        (scaled("v_lon", 2.237), ("v_lon",), "mph"),
        (scaled("v_lon", 1.6), ("v_lon",), "disagrees with the pose"),
        (scaled("yaw_rate", 0.0), ("yaw_rate",), "is zero"),
        (scaled("yaw_rate", -1.0), ("yaw_rate",), "wrong sign"),
        (scaled("yaw_rate", 57.3), ("yaw_rate",), "degrees"),
        (lambda *_: {"v_lat": 3.0}, ("v_lat",), "lateral speed"),
        (lambda since, s: {"yaw": s.yaw - since * s.yaw_rate}, ("yaw", "yaw_rate"), notices.HEADING_WRONG),
    ],
)
def test_a_signal_that_the_others_outvote_is_named_within_a_second_and_a_half(spoil, channels, words, side):
    found = odometry_findings(spoil, 4.0, yaw_rate=side * 0.1)
    assert not found[2.0] and found[3.5]
    finding = next(each for each in found[4.0] if each.channels == channels)
    assert words in finding.notice and 1.0 < finding.since_s <= 2.7


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("speed", [10.0, -10.0])
def test_a_position_that_breaks_away_is_blamed_with_how_far(side, speed):
    (sideways,) = odometry_findings(moved(left_mps=side * 3), 4.0, speed=speed)[4.0]
    assert (sideways.channels, sideways.notice) == (POSE, notices.SIDEWAYS)
    assert sideways.astray == pytest.approx(6, abs=0.7)
    (along,) = odometry_findings(moved(along_mps=side * 6), 4.0, speed=speed)[4.0]
    assert (along.channels, along.notice) == (POSE[:2], notices.POSITION_WRONG) and along.ever_right == (
        along.found_s < 3
    )


def test_a_twist_in_the_worlds_frame_is_named_as_that():
    findings = odometry_findings(in_the_world, heading=1.2)[6.0]
    assert all(each.channels == ("v_lon", "v_lat") and "world's frame" in each.notice for each in findings) and findings


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("spoil", "options", "is_found"),
    [
        (lambda side: scaled("v_lon", 1 + side * 0.15), {}, False),
        (lambda side: scaled("v_lon", 1 + side * 0.35), {}, True),
        (lambda side: moved(left_mps=side * 1.3), {}, False),
        (lambda side: moved(left_mps=side * 2.0), {}, True),
        (lambda side: moved(left_mps=side * 2.0), {"sigma_m": 0.5}, False),
        (lambda side: moved(left_mps=side * 0.26), {"speed": 1.0}, False),
        (lambda side: moved(left_mps=side * 0.26), {"speed": 1.0, "size": 0.25}, True),
        (lambda side: lambda _, s: {"y": s.y + side * 5}, {}, False),
        (lambda side: lambda *_: {"yaw_rate": side * 0.015}, {}, False),
        (lambda side: lambda *_: {"yaw_rate": side * 0.04}, {}, True),
    ],
)
def test_what_a_scale_a_bias_or_a_localisers_correction_explains_is_let_be(spoil, options, is_found, side):
    assert any(odometry_findings(spoil(side), 9.0, **options).values()) == is_found


@pytest.mark.parametrize("side", [1, -1])
def test_a_bias_that_has_been_learnt_excuses_the_gyro_on_its_own_side_only(side):
    def is_found(bias):
        return any(odometry_findings(lambda *_: {"yaw_rate": side * 0.04}, 9.0, bias=bias).values())

    assert not is_found(side * 0.04) and is_found(-side * 0.04)


@pytest.mark.parametrize("side", [1, -1])
def test_a_car_in_a_bend_may_slide_outwards_but_not_inwards(side):
    def is_found(left_mps):
        found = odometry_findings(moved(left_mps=left_mps), 3.2, yaw_rate=side * 0.15)
        return any(each.notice == notices.SIDEWAYS for findings in found.values() for each in findings)

    assert is_found(side * 3.2) and not is_found(-side * 3.2)


def test_a_twist_is_trusted_again_after_ten_seconds_of_agreement_and_a_pose_at_once():
    twist = odometry_findings(scaled("v_lon", 0.0), 18.0, until_s=3.5)
    assert twist[13.0] and not twist[18.0] and twist[3.5][0].ever_right
    pose = odometry_findings(lambda since, s: moved(left_mps=3)(min(since, 1.0), s), 5.0)
    assert pose[3.0] and not pose[5.0]


def test_noise_widens_what_is_let_be():
    assert any(odometry_findings(scaled("v_lon", 1.35), 5.0, noise_mps=0.1).values())
    assert not any(odometry_findings(scaled("v_lon", 1.35), 5.0, noise_mps=6.0).values())
    assert roughness([0, 1, 2, 3, 9, 10, 11]) == 0 and roughness([0, 1, 0, 1, math.nan]) == 2


def steering_states(reported, turning, sent=lambda t: 0.1 * math.sin(2 * t), seconds=7.0, speed=8.0, **options):
    """Each function gets the time and the commanded angle, from 3 s on. Before, all agree."""
    sums, states = SignalSums(), {}
    check, ours = SteeringCheck(sums), options.pop("ours", True)
    for time_s in driven(sums, seconds, lambda *_: {}, speed=speed):
        angle = sent(time_s)
        is_on = 3 < time_s < options.get("until_s", math.inf)
        shown = (reported(time_s, angle), turning(time_s, angle)) if is_on else (angle, angle)
        check.check(Steering(angle, angle, *shown), ours, Delays(0.0, 0.15), options.get("integrating", False))
        states[round(time_s, 1)] = (check.overridden, check.finding, check.limit_rad)
    return states


def as_sent(_, angle):
    return angle


@pytest.mark.parametrize("ours", [True, False])
@pytest.mark.parametrize(
    ("reported", "words"),
    [(lambda *_: 0.0, "is stuck"), (lambda _, a: -a, "is inverted"), (lambda _, a: 14 * a, "another scale")],
)
def test_a_report_that_the_turning_contradicts_is_named_and_later_trusted_again(reported, words, ours):
    states = steering_states(reported, as_sent, seconds=15.0, until_s=8.0, ours=ours)
    overridden, finding, _ = states[7.9]
    assert words in finding.notice and finding.ever_right and not overridden and 1 < finding.since_s < 3.6
    assert states[10.5][1] and not states[15.0][1] and not states[3.0][1]


@pytest.mark.parametrize("side", [1, -1])
def test_wheels_that_go_their_own_way_are_overridden_until_they_follow_again(side):
    def own(*_):
        return side * 0.2

    states = steering_states(own, own, sent=lambda _: side * 0.02, until_s=5.0)
    assert [states[at_s][0] for at_s in (3.0, 3.6, 5.3, 6.0)] == [False, True, True, False] and not states[4.9][1]
    assert not steering_states(own, own, sent=lambda _: 0.02, ours=False)[4.9][0]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("shown", "overridden"),
    [
        pytest.param(lambda t: 0.1 * 1.25, False, id="a gain"),
        pytest.param(lambda t: 0.1 * 1.6, True, id="more than any gain"),
        pytest.param(lambda t: math.nan, False, id="no report"),
    ],
)
def test_a_report_may_differ_by_a_gain(shown, overridden, side):
    def own(time_s, _):
        return side * shown(time_s)

    assert steering_states(own, own, sent=lambda _: side * 0.1)[4.5][0] == overridden


@pytest.mark.parametrize("side", [1, -1])
def test_a_steering_that_comes_slowly_is_not_overridden(side):
    def slow(time_s, _):
        return side * 0.05 * (time_s - 3)

    assert not steering_states(slow, slow, sent=lambda t: side * 0.15 * max(t - 3, 0))[5.0][0]


@pytest.mark.parametrize("side", [1, -1])
def test_wheels_that_stand_while_the_commands_go_on_outwards_show_the_lock(side):
    def locked(_, angle):
        return side * min(side * angle, 0.35)

    states = steering_states(locked, locked, sent=lambda t: side * 0.1 * t, seconds=5.0)
    assert math.isnan(states[3.5][2]) and states[4.4][2] == states[5.0][2] == side * 0.35 and states[4.4][0]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("speed", "is_found"), [(20.0, True), (10.0, False)])
def test_at_speed_a_small_offset_of_the_report_is_found_by_the_level_of_the_turning(speed, is_found, side):
    states = steering_states(lambda _, a: a + side * 0.012, as_sent, sent=lambda _: 0.005, speed=speed)
    assert bool(states[3.7][1]) == is_found
    if is_found:
        assert not states[3.7][1].ever_right and states[3.7][1].since_s < 3 and not states[3.7][0]


def test_the_zero_of_an_actuator_that_integrates_is_not_known():
    def drifted(time_s, angle):
        return angle + 0.003 * (time_s - 3)

    states = steering_states(drifted, drifted, sent=lambda _: 0.0, seconds=25.0, integrating=True)
    assert not any(overridden for overridden, *_ in states.values())
    assert steering_states(drifted, drifted, sent=lambda _: 0.0, seconds=25.0)[25.0][0]


def drive_states(sent, felt, downhill=0.0, ours=True, speed=15.0, sigma=0.0):
    """The car answers as commanded until 2 s, and then by `felt`."""
    sums, states = SignalSums(), {}
    check = DriveCheck(sums)
    for time_s in driven(sums, 4.0, lambda *_: {}, speed=speed):
        speed += 0.1 * (felt if time_s > 2 else sent + downhill)
        check.check(Drive(sent, sent + downhill, downhill, speed), ours, True, 0.3, sigma)
        states[round(time_s, 1)] = check.overridden
    return states


@pytest.mark.parametrize(
    ("sent", "felt", "options", "overridden"),
    [
        (1.0, -0.7, {}, False),
        (1.0, -0.9, {}, True),
        (1.0, 2.7, {}, False),
        (1.0, 2.9, {}, True),
        (-1.0, 0.7, {}, False),
        (-1.0, 0.9, {}, True),
        (-1.0, -2.7, {}, False),
        (-1.0, -2.9, {}, True),
        (1.0, -0.9, {"downhill": -0.5}, False),
        (1.0, -0.9, {"sigma": 0.05}, False),
        (1.0, -3.0, {"ours": False}, False),
    ],
)
def test_a_speed_may_depart_by_half_the_command_and_a_hidden_slope(sent, felt, options, overridden):
    states = drive_states(sent, felt, **options)
    assert states[3.0] == states[4.0] == overridden and not states[2.0]


@pytest.mark.parametrize(
    ("row", "driving", "held_from_s"),
    [
        (Drive(1.0, 0.5, 0.0, 0.0), True, 1.1),
        (Drive(-0.6, 0.5, 0.0, 0.0), True, None),
        (Drive(1.0, -0.1, 0.0, 0.0), True, None),
        (Drive(1.0, 0.5, 0.0, 0.0), False, None),
        (Drive(1.0, 0.5, 0.0, -0.5), True, None),
    ],
)
def test_a_car_is_held_once_the_commands_should_have_given_it_a_speed(row, driving, held_from_s):
    sums, held = SignalSums(), []
    check = DriveCheck(sums)
    for time_s in driven(sums, 3.0, lambda *_: {}, speed=0.0):
        check.check(row, True, driving, 0.3, 0.0)
        held += [round(time_s, 1)] if check.held else []
    assert (held[0] if held else None) == held_from_s


@pytest.mark.parametrize("side", [1, -1])
def test_a_heading_that_has_drifted_at_rest_is_trusted_again_when_it_is_back_or_after_a_wheelbase(side):
    def drifted(yaw, x=lambda _: 0.0, gyro=0.0, speed=lambda _: 0.0):
        sums, found = SignalSums(), {}
        check = HeadingAtRest(sums)

        def spoil(time_s, _):
            return {"yaw": side * yaw(time_s), "x": x(time_s), "yaw_rate": side * gyro, "v_lon": speed(time_s)}

        for time_s in driven(sums, 7.0, spoil, speed=0.0):
            check.check(2.79)
            found[round(time_s, 1)] = check.drifted
        return [found[at_s] for at_s in (1.0, 3.0, 5.0, 7.0)]

    assert drifted(lambda t: 0.015 * min(t, 6.8 - t)) == [False, True, True, False]
    assert drifted(lambda t: 0.015 * t, gyro=0.015) == [False, True, True, True]
    sets_off = {"x": lambda t: -max(t - 3, 0.0), "speed": lambda t: -float(t > 3)}
    assert drifted(lambda t: 0.015 * min(t, 3.0), **sets_off) == [False, True, True, False]
    creeps = {"x": lambda t: -0.1 * t, "speed": lambda _: -0.1}
    assert not any(drifted(lambda t: 0.02 * t, gyro=0.02, **creeps))
