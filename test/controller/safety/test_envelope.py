"""The envelope alone, against a control law that asks for full throttle whatever happens."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import TICK_S, road

from snmpc_controller import Command, Measurement, load_parameters
from snmpc_controller.controller.control.tries import PAUSE, Tries
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.safety.envelope.envelope import TOP_SPEED, UNSEEN, Envelope

HARDER = "a hard try"
PARAMETERS = load_parameters("autoware")


def runaway(reference, seconds, sense=lambda t, x, v: (x, v), speed=0.0, gain=1.0, slope=0.0, stop_at_s=math.inf):
    """A point mass behind 0.2 s of dead time. `sense` gives the odometry's position and speed."""
    envelope = Envelope(PARAMETERS)
    envelope.set_reference(reference)
    tries = Tries(PARAMETERS, envelope)
    x, sent, pipe, rows = 0.0, Command(0, 0, 0, 0, speed), [0.0] * 10, []
    for tick in range(round(seconds / TICK_S)):
        time_s = tick * TICK_S
        seen_x, seen_v = sense(time_s, x, speed)
        envelope.advance(sent, 1.0, time_s, TICK_S)
        envelope.observe(sample_of(Measurement(time_s, seen_x, 0.0, 0.0, seen_v, 0.0, 0.0, pitch=math.asin(slope))))
        if time_s >= stop_at_s:
            asked, bound = -3.0, envelope.stopping(TICK_S)
        else:
            tries.update(TICK_S)
            asked, bound = 3.0, envelope.driving()
            if tries.is_pausing and not envelope.has_given_up:
                bound = tries.pause()
        acted = bound.name if bound.acceleration_mps2 < asked else ""
        if tries.is_hard and not envelope.has_given_up:
            acted = HARDER
        change = np.clip(min(asked, bound.acceleration_mps2) - sent.acceleration, -8 * TICK_S, 6 * TICK_S)
        sent = Command(0, 0, sent.acceleration + change, 0, min(speed + 1, bound.speed_mps))
        pipe.append(sent.acceleration)
        speed = max(speed + TICK_S * (gain * pipe.pop(0) + 9.81 * slope), 0.0)
        x += TICK_S * speed
        rows.append((x, speed, sent.acceleration, sent.speed, acted))
    return SimpleNamespace(
        **dict(zip(("x", "v", "sent", "field", "events"), map(np.array, zip(*rows, strict=True)), strict=True))
    )


@settings(max_examples=8)
@given(gain=st.floats(0.8, 1.2), slope=st.floats(-0.05, 0.05), jitter=st.sampled_from([0, 0.001, 0.02]))
def test_on_frozen_odometry_it_orders_under_ten_metres_and_gives_up(gain, slope, jitter):
    random = np.random.default_rng(0)
    run = runaway(road(bend=0), 70, lambda *_: random.normal(0, jitter, 2), gain=gain, slope=slope)
    assert 4 < run.x[-1] < 10 and run.v[-1] == 0 and run.events[-1] == UNSEEN
    assert PAUSE in run.events and run.field[-1] == 0


def test_odometry_that_freezes_on_the_move_ends_in_braking():
    run = runaway(road(bend=0), 10, lambda t, x, v: (min(x, 20), 10.0), speed=10.0)
    assert run.v[-1] == 0 and run.events[-1] == UNSEEN and run.x[-1] < 20 + 1.7 * run.v.max() + run.v.max() ** 2 / 6


@pytest.mark.parametrize("scale", [1.0, 0.0, 0.3, -1.0])
def test_the_speed_stays_within_three_metres_a_second_of_the_trajectorys_whatever_the_twist_says(scale):
    run = runaway(road(8.0, bend=0), 15, lambda t, x, v: (x, scale * v))
    assert 9.5 < run.v.max() < 11 and run.events[-1] == TOP_SPEED


@pytest.mark.parametrize("slope", [0.0, 0.08])
def test_a_stop_is_passed_by_less_than_three_metres(slope):
    run = runaway(road(lambda s: np.minimum(np.sqrt(3 * (60 - s)), 8), length=60, bend=0), 25, slope=slope)
    assert 60 < run.x[-1] < 63 and run.v[-1] == 0


def test_a_stop_that_is_behind_its_time_gets_more_brakes_and_its_speed_field_falls_regardless():
    weak, usual = (runaway(road(bend=0), 9, speed=10.0, gain=gain, stop_at_s=0.5) for gain in (0.25, 1.0))
    assert weak.sent.min() == pytest.approx(-4.5) and usual.sent.min() == pytest.approx(-3.0)
    assert np.diff(weak.field[30:150]) == pytest.approx(-1.6 * TICK_S) and weak.v[-1] > weak.field[-1] == 0


def test_it_tries_twice_then_harder_and_brakes_between_the_tries():
    run = runaway(road(bend=0), 18, lambda *_: (0.0, 0.0))
    spells = [(event, list(ticks)) for event, ticks in itertools.groupby(range(len(run.x)), run.events.__getitem__)]
    assert [event for event, _ in spells[:6]] == ["", PAUSE, "", PAUSE, HARDER, PAUSE]
    pauses = [ticks for _, ticks in spells[1:6:2]]
    shares = np.diff(run.x[[ticks[-1] + 10 for ticks in pauses]], prepend=0) / [2.7, 0.8, 2.9]  # of each try's budget
    assert 0.5 < shares.min() <= shares.max() <= 1
    assert [TICK_S * (run.v[ticks] == 0).sum() for ticks in pauses] == pytest.approx([3.3, 0.4, 5.0], abs=0.3)


def test_a_twist_that_falls_and_then_freezes_is_no_sign_of_motion():
    run = runaway(road(bend=0), 12, lambda t, x, v: (0.0, max(3 - 2 * t, 2.0)), speed=3.0)
    assert run.events[-1] == UNSEEN and run.v[-1] == 0


def test_it_leaves_a_car_alone_that_is_seen_to_move_and_is_slower_than_asked():
    run = runaway(road(8.0, bend=0), 2.5)
    assert run.sent[25:] == pytest.approx(3.0) and not any(run.events) and run.v[-1] > 6
