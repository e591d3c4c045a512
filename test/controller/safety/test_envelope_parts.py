"""The envelope's account, its reading of the route, and each of its bounds, against figures worked out by hand."""

import math

import numpy as np
import pytest
from rig import TICK_S, circle, road

from snmpc_controller import Command, Measurement, Reference, load_parameters
from snmpc_controller.controller.estimation.intake.fields import sample_of
from snmpc_controller.controller.safety.envelope.envelope import OVERRUN, TOP_SPEED, Envelope
from snmpc_controller.controller.safety.envelope.odometer import Odometer
from snmpc_controller.controller.safety.envelope.route import Route

pytestmark = pytest.mark.quick

PARAMETERS = load_parameters("autoware")


def seen(time_s, x, speed, pitch=0.0):
    return sample_of(Measurement(time_s, x, 0.0, 0.0, speed, 0.0, 0.0, pitch=pitch))


def command(acceleration=0.0, speed=0.0):
    return Command(0.0, 0.0, acceleration, 0.0, speed)


def odometer_at(speed, obeys_speed=False, pitch=0.0):
    odometer = Odometer(obeys_speed)
    for time_s in (0.0, 0.01, 0.02):
        odometer.observe(seen(time_s, 0.0, speed, pitch))
    return odometer


def a_window_later(odometer, x, speed, from_s=0.0):
    for after_s in (0.1, 0.15, 0.2):
        odometer.observe(seen(from_s + after_s, x, speed))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_account_integrates_the_command_and_the_slope(direction):
    odometer = odometer_at(direction * 4.0, pitch=0.05)
    odometer.advance(command(1.0), direction, 0.5)
    speed = 4 + 0.5 * (1 + direction * 9.81 * math.sin(0.05))
    assert (odometer.speed_mps, odometer.unseen_m) == pytest.approx((speed, 0.5 * speed), rel=1e-3)
    odometer.advance(command(-20.0), direction, 0.5)
    assert odometer.speed_mps == 0


def test_a_speed_that_is_asked_for_counts_while_the_throttle_is_on_and_for_a_car_that_obeys_it():
    pulled, braked, obeying = odometer_at(0.0), odometer_at(0.0), odometer_at(1.0, obeys_speed=True)
    pulled.advance(command(0.1, -2.05), -1, 0.1)
    braked.advance(command(-0.1, 2.05), 1, 0.1)
    obeying.advance(command(0.0, 2.9), 1, 0.02)
    assert (pulled.unseen_m, braked.unseen_m, obeying.speed_mps) == pytest.approx((0.2, 0.0, 1.2))


@pytest.mark.parametrize(
    ("x", "twist", "account"),
    [
        pytest.param(2.1, 11.0, 5 + 0.6 * (11 - 5 - 6 * 2 / 5), id="the pose bears the twist out"),
        pytest.param(2.1, 30.0, 6.0, id="it does not, and shows more"),
        pytest.param(0.4, 30.0, 4.0, id="it does not, and shows less"),
        pytest.param(0.05, 9.0, 5.0, id="a pose that stands bears out no rise"),
        pytest.param(0.05, 0.0, 5 + 0.6 * (2 - 5), id="but a fall counts"),
        pytest.param(0.05, 4.9, 5.0, id="noise is no motion"),
    ],
)
def test_the_odometry_corrects_the_account_only_as_far_as_it_is_seen_to_change(x, twist, account):
    odometer = odometer_at(5.0)  # two samples of 5 m/s are in the next window
    a_window_later(odometer, x, twist)
    assert odometer.speed_mps == pytest.approx(account)
    assert odometer.sees_motion == (twist != 4.9)


def test_distance_that_is_seen_repays_the_unseen_and_a_driver_clears_it():
    odometer = odometer_at(2.0)
    odometer.advance(command(1.0), 1, 1.0)
    a_window_later(odometer, 0.3, 2.0)
    assert odometer.unseen_m == pytest.approx(1.0) and not odometer.is_confirmed
    a_window_later(odometer, 0.5, 2.0, from_s=0.2)
    assert odometer.unseen_m == 0 and odometer.is_confirmed
    odometer.advance(command(5.0), 1, 1.0)
    odometer.reset()
    assert (odometer.speed_mps, odometer.unseen_m) == (2.0, 0.0)


def along_x(speeds, **options):
    return Reference(np.arange(len(speeds)), np.zeros(len(speeds)), speeds, **options)


WITH_A_STOP = [4, 4, 4, 2, 0, 0, 0, 3, 3, 3]


@pytest.mark.parametrize(
    ("reference", "x", "direction", "ends", "to_stop_m"),
    [
        (along_x(WITH_A_STOP), 1.5, 1, False, 2.5),
        (along_x(WITH_A_STOP), 6.3, 1, False, -2.3),
        (along_x(WITH_A_STOP), 6.5, 1, False, math.inf),
        (along_x(WITH_A_STOP), 7.5, 1, True, 1.5),
        (along_x(WITH_A_STOP), 1.5, -1, False, 0.0),
        (along_x(WITH_A_STOP, time=np.arange(10)), 1.5, 1, False, math.inf),
        (along_x([4, 4, 2, 0, 0], time=np.arange(5)), 1.5, 1, False, 1.5),
        (along_x([0, 0, 3, 3, 0]), 0.0, 1, False, 4.0),
        (along_x([3, 3, 0]), 5.0, 1, True, -3.0),
        (Reference([0, 2, 4, 3, 1], [0] * 5, [1, 1, 1, -1, 0]), 3.5, -1, False, 2.5),
        (Reference([0, 9, 9, 0], [0, 0, 9, 9], [3, 0, 3, 3], closed=True), 1.0, 1, True, 8.0),
    ],
)
def test_the_way_to_the_next_stop(reference, x, direction, ends, to_stop_m):
    assert Route(reference, 1.0).outlook(complex(x, 0.2), direction, ends, 2.0).to_stop_m == pytest.approx(to_stop_m)


def test_on_a_lap_the_next_stop_may_lie_beyond_the_line_and_the_outlook_has_speed_and_bend():
    lap = Reference([0, 9, 9, 0], [0, 0, 9, 9], [3, 0, 3, 3], closed=True)
    assert Route(lap, 1.0).outlook(5 + 9j, 1, True, 1.0).to_stop_m == pytest.approx(23)
    assert Route(along_x(WITH_A_STOP), 1.0).outlook(2.5 + 0j, 1, False, 1.0).speed_mps == pytest.approx(10**0.5)
    ring = circle(20.0, 5.0)
    for side, speeds in ((1, 0 * ring.speed), (-1, np.append(ring.speed[:-1], 0))):
        outlook = Route(Reference(ring.x, side * ring.y, speeds), 1.0).outlook(0j, 1, False, 5.0)
        assert outlook.curvature == pytest.approx(1 / 20, rel=0.02)


def envelope_at(speed, reference, acceleration=0.0, parameters=PARAMETERS):
    envelope = Envelope(parameters)
    envelope.set_reference(reference)
    envelope.observe(seen(0.0, 0.0, speed))
    envelope.advance(command(acceleration), 1.0, 0.0, 1e-9)
    return envelope


@pytest.mark.parametrize(("acceleration", "distance_m"), [(0, 18.54), (-3, 16.67), (-5, 16.67), (2, 21.99)])
def test_the_stopping_distance_allows_for_the_jerk(acceleration, distance_m):
    assert envelope_at(10.0, road(), acceleration).stopping_distance_m(3.0) == pytest.approx(distance_m, abs=0.01)


@pytest.mark.parametrize(("speed", "most_mps2"), [(11.0, 2.0), (12.5, -1.0), (20.0, -3.0)])
def test_the_top_speed_is_two_above_the_references_or_the_limit(speed, most_mps2):
    capped = load_parameters("autoware", {"limits.speed_mps": 10.0})
    for bound in (envelope_at(speed, road()).driving(), envelope_at(speed, road(20.0), parameters=capped).driving()):
        assert bound.name == TOP_SPEED and bound.acceleration_mps2 == pytest.approx(most_mps2)


def stop_at(distance_m, speed):
    return road(lambda s: np.where(s < distance_m - 0.01, speed, 0.0), 60, bend=0, spacing=0.1)


@pytest.mark.parametrize(
    ("distance_m", "planned", "braking", "is_urgent"),
    [
        (11.0, 8.0, None, False),
        (10.0, 8.0, 4.43, False),
        (6.0, 8.0, 1.2 * 64 / 13, True),
        (1.0, 8.0, 6.93, True),
        (19.0, 6.0, None, False),
        (17.5, 6.0, 4.43, False),
        (17.5, 6.5, None, False),
    ],
)
def test_it_brakes_for_a_stop_at_the_last_moment_and_sooner_for_a_car_that_outruns_its_plan(
    distance_m, planned, braking, is_urgent
):
    bound = envelope_at(8.0, stop_at(distance_m, planned)).driving()
    if braking is None:
        assert bound.name != OVERRUN
    else:
        assert (bound.name, bound.is_urgent) == (OVERRUN, is_urgent)
        assert bound.acceleration_mps2 == pytest.approx(-braking, abs=0.08)


def test_an_end_becomes_a_stop_once_it_has_stayed_for_two_seconds():
    def bound_after(seconds, end_m):
        envelope = envelope_at(8.0, road(8.0, 6, bend=0))
        envelope.advance(command(), 1.0, 1.5, 1e-9)
        envelope.set_reference(road(8.1, end_m, bend=0))
        a_window_later(envelope, 0.5, 8.0, from_s=seconds - 0.2)
        envelope.advance(command(), 1.0, seconds, 1e-9)
        return envelope.driving().name

    assert [bound_after(1.9, 6), bound_after(2.1, 7), bound_after(2.1, 8)] == [TOP_SPEED, OVERRUN, TOP_SPEED]


def test_a_controlled_stop_keeps_to_a_line_in_time():
    envelope = envelope_at(10.0, road())
    bounds = [envelope.stopping(TICK_S).acceleration_mps2 for _ in range(200)]
    assert [bounds[49], bounds[99], bounds[124], bounds[199]] == pytest.approx([1.6, -1.6, -3.2, -4.5], abs=1e-6)
    envelope.standing()
    assert envelope.stopping(TICK_S).acceleration_mps2 > 0
