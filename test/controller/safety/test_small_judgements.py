"""Single judgements of the safety code, against figures worked out by hand."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from rig import TICK_S, Rig, circle
from scenes import PARAMETERS, scene

from snmpc_controller import Command, Reference, State
from snmpc_controller.controller.estimation.filter.prior import stated_values
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.safety.detectors.conditions import TickConditions
from snmpc_controller.controller.safety.detectors.reported_covariance import ReportedCovariance
from snmpc_controller.controller.safety.detectors.stated_values import StatedValues
from snmpc_controller.controller.safety.detectors.steering_lock import SteeringLock
from snmpc_controller.controller.safety.detectors.weave import WeaveCheck
from snmpc_controller.controller.safety.envelope.route import Route
from snmpc_controller.controller.safety.events import Alert, Caller, Event
from snmpc_controller.controller.safety.policy import Policy
from snmpc_controller.controller.safety.table import FLOORS
from snmpc_controller.controller.types import Estimated

pytestmark = pytest.mark.quick
LOCK_RAD = PARAMETERS.limits.steering_angle_rad


@pytest.mark.parametrize(
    ("share", "speed_mps", "is_the_lock"),
    [(0.5, 2.0, True), (0.27, 2.0, True), (0.23, 2.0, False), (0.97, 1.0, False), (0.5, 8.0, False)],
)
def test_which_stop_of_the_wheels_is_the_lock(share, speed_mps, is_the_lock):
    lock = SteeringLock()
    lock.check(share * LOCK_RAD, share * LOCK_RAD, speed_mps, scene())
    assert lock.holds(1.0) == is_the_lock


def speed_caps(size, seconds):
    policy = Policy(size)
    ticks = range(round(10 * seconds))
    caps = (policy.decide([Alert(Event.WEAVE, value=20.0)], tick / 10, 0.1).limits.speed_mps for tick in ticks)
    return [cap for cap in caps if cap < math.inf]


def test_a_falling_cap_starts_at_the_cars_speed_and_ends_at_a_floor_for_its_size():
    caps = speed_caps(0.1, 600)
    assert caps[0] == pytest.approx(20, rel=0.05) and caps == sorted(caps, reverse=True) and caps[-1] < 15
    lowest = Policy(0.1).decide([Alert(Event.WEAVE, value=0.0)], 0.0, 0.1).limits.speed_mps
    assert lowest == pytest.approx(0.1 * FLOORS["speed_mps"])


def test_the_envelope_reads_the_bend_of_an_open_arc():
    arc = circle(20.0, 5.0)
    route = Route(Reference(arc.x[:100] + 500, arc.y[:100], arc.speed[:100]), 1.0)
    assert route.outlook(500 + 0j, 1.0, True, 5.0).curvature == pytest.approx(1 / 20, rel=0.02)
    six_metres_before_the_end = 500 + complex(arc.x[89], arc.y[89])
    assert route.outlook(six_metres_before_the_end, 1.0, True, 5.0).curvature == 0


def test_the_envelope_finds_the_car_in_the_middle_of_a_long_step():
    route = Route(Reference([0, 100, 100, 55], [0, 0, 3, 3], [5, 5, 5, 0]), 1.0)
    assert route.outlook(54 + 0j, 1.0, True, 5.0).to_stop_m == pytest.approx(46 + 3 + 45)


@pytest.mark.parametrize(("seen", "is_said"), [(0.05, True), (0.2, False)])
def test_a_large_sigma_is_absurd_only_far_above_the_noise(seen, is_said):
    honest = SimpleNamespace(reported=0.01, seen=0.01)
    channels = [honest, honest, honest, SimpleNamespace(reported=4.0, seen=seen), honest, honest]
    check = ReportedCovariance(SimpleNamespace(by_channel=lambda: channels))
    assert bool([alert for second in range(1, 5) for alert in check.check(scene(now_s=second))]) == is_said


@pytest.mark.parametrize(
    ("changes", "is_said"),
    [({}, True), ({"caller": Caller(engaged=False)}, False), ({"state": State.STOPPING}, False)],
)
def test_being_late_is_said_only_while_we_drive(changes, is_said):
    usual = scene(**changes)
    late = usual._replace(tracking=usual.tracking._replace(wanted=usual.tracking.wanted._replace(behind_m=50.0)))
    assert (Event.BEHIND_THE_PLAN in {alert.event for alert in TickConditions().check(late)}) == is_said


@pytest.mark.parametrize(
    ("learnt_s", "rate_radps", "said_at_s"),
    [(0.5, 0.2, [3]), (0.5, 0.02, []), (0.1, 0.02, [3]), (0.32, 0.2, [])],
)
def test_a_lag_is_disputed_once_unless_play_could_explain_it(learnt_s, rate_radps, said_at_s):
    stated = with_overrides(PARAMETERS, {"actuators.steering_lag_s": 0.3})
    values = {name: Estimated(value, 0.01) for name, value in stated_values(stated).items()}
    check = StatedValues(SimpleNamespace(values=lambda: values | {"steering_lag_s": Estimated(learnt_s, 0.01)}))
    steers = scene(car={"steering_rate": rate_radps}, parameters=stated)
    assert [second for second in range(1, 9) if list(check.check(steers._replace(now_s=second)))] == said_at_s


@pytest.mark.parametrize("is_the_paths", [True, False])
def test_a_path_that_steps_to_and_fro_is_no_weave(is_the_paths):
    check, error_m, alerts = WeaveCheck(), 0.0, []
    for tick in range(500):
        step_m = 0.0 if tick % 50 else 0.9 * (-1) ** (tick // 50)
        error_m = error_m * math.exp(-TICK_S) + step_m
        now = scene(left=error_m, now_s=tick * TICK_S)
        alerts += check.check(now._replace(tracking=now.tracking._replace(path_step_m=step_m if is_the_paths else 0.0)))
    assert bool(alerts) != is_the_paths


@pytest.mark.parametrize("driver", [None, lambda _: Command(0, 0, 0, 0, 5)], ids=["ours", "a driver's"])
def test_an_outline_over_an_edge_is_said_unless_a_driver_has_the_car(driver):
    x = np.arange(0.0, 60)
    lane = Reference(x, 0 * x, np.full(60, 5.0), left=np.column_stack([x, np.full(60, 1.5)]))
    run = Rig(lane, "autoware", left=0.9).run(0.4, driver=driver)
    assert ("over the left edge" in run.last.warning) == (driver is None)
