"""The table is carried out as it is written, and every row keeps the rules that hold for all."""

import math

import pytest

from snmpc_controller.controller.estimation.intake.distrust import Distrust
from snmpc_controller.controller.safety.events import Alert, Event
from snmpc_controller.controller.safety.policy import CALM, Policy
from snmpc_controller.controller.safety.table import FLOORS, TABLE
from snmpc_controller.controller.vehicle.limits import UNLIMITED

TICK_S = 0.1
# These are facts of the road, the engine or the localiser, and each lasts for its own time.
OUTLAST_A_DRIVER = {Event.POSE_WRONG, Event.POSE_DOUBTFUL, Event.COVARIANCE_CONTRADICTED, Event.SLIPPERY}
OUTLAST_A_DRIVER |= {Event.NO_ROOM, Event.LITTLE_ROOM, Event.ENGINE_AT_ITS_LIMIT, Event.GRIP_UNTRIED}


class Timeline:
    def __init__(self):
        self.policy, self.ticks = Policy(), 0

    def run(self, seconds, *alerts):
        decisions = []
        for _ in range(round(seconds / TICK_S)):
            self.ticks += 1
            decisions.append(self.policy.decide(alerts, self.ticks * TICK_S, TICK_S))
        return decisions


def alert(event, value=10.0):
    return Alert(event, (1, 2, 3, 4), value, Distrust(("x",), 0.0))


def test_every_event_has_a_row():
    assert list(TABLE) == list(Event)


@pytest.mark.parametrize("event", Event, ids=lambda event: event.name)
def test_a_lowered_limit_is_said_while_it_holds_and_is_released(event):
    timeline = Timeline()
    decisions = timeline.run(20, alert(event)) + timeline.run(130)
    silent = [each for each in decisions if each.limits != UNLIMITED and not (each.warnings or each.cause)]
    assert len(silent) <= 1 / TICK_S * (event is Event.HELD)  # a slow drive looks held for a moment
    assert any(each.warnings or each.cause for each in decisions) or event is Event.HEADING_CREEPS
    assert decisions[-1] == CALM


@pytest.mark.parametrize("event", Event, ids=lambda event: event.name)
def test_taking_over_clears_what_counted_against_the_car(event):
    timeline = Timeline()
    timeline.run(3, alert(event))
    timeline.policy.reset()
    (after,) = timeline.run(TICK_S)
    assert (after == CALM) == (event not in OUTLAST_A_DRIVER)


@pytest.mark.parametrize("event", [Event.WEAVE, Event.MISPREDICTION])
def test_a_wrong_model_ends_the_acceleration_then_lowers_the_speed_then_stops_by_geometry(event):
    decisions = Timeline().run(13, alert(event, 20.0))
    speeds = [each.limits.speed_mps for each in decisions]
    assert speeds[:10] == [20.0] * 10 and speeds[30] == pytest.approx(20 * math.exp(-0.15 * 2), rel=0.03)
    assert [tick for tick, each in enumerate(decisions) if each.relearn] == [0, 50]
    assert [bool(each.cause) for each in decisions] == [False] * 120 + [True] * 10
    assert decisions[0].limits.caution < decisions[60].limits.caution and decisions[-1].limits.stops_by_geometry


def test_pauses_do_not_count_towards_the_next_response():
    timeline = Timeline()
    timeline.run(6, alert(Event.WEAVE))
    paused = timeline.run(15)
    assert paused[0].limits == paused[-1].limits and not timeline.run(5, alert(Event.WEAVE))[-1].cause
    assert timeline.run(2, alert(Event.WEAVE))[-1].cause


def test_a_ceiling_only_falls_and_stops_at_its_floor_unless_it_follows_what_is_learnt():
    timeline = Timeline()
    timeline.run(0.2, alert(Event.STRAYING, 8.0), alert(Event.STEERING_SLOW, 0.1))
    (raised,) = timeline.run(TICK_S, alert(Event.STRAYING, 12.0), alert(Event.STEERING_SLOW, 0.2))
    assert (raised.limits.speed_mps, raised.limits.steering_rate_radps) == (8.0, 0.2)
    assert timeline.run(30, alert(Event.STRAYING))[-1].limits.speed_mps == FLOORS["speed_mps"]


def test_of_several_ceilings_the_lowest_holds_and_of_several_causes_the_first():
    alerts = [alert(Event.WRONG_WAY), alert(Event.STRAYING, 5.0), alert(Event.WEAVE, 7.0), alert(Event.NO_ODOMETRY)]
    (decision,) = Timeline().run(TICK_S, *alerts)
    assert decision.limits.speed_mps == 5.0 and decision.cause == "no usable odometry for 1 s"


@pytest.mark.parametrize(("after_s", "excused"), [(1, True), (4, False)])
def test_an_emergency_stop_that_shows_soon_explains_a_clamp(after_s, excused):
    timeline = Timeline()
    timeline.run(30)
    timeline.run(after_s, alert(Event.STEERING_CLAMPED))
    timeline.run(1, alert(Event.DRIVE_OVERRIDDEN))
    assert (timeline.run(10)[-1] == CALM) == excused


def test_after_a_hold_the_start_is_gentle_and_the_drive_is_trusted_again():
    timeline = Timeline()
    held, released = timeline.run(2, alert(Event.HELD))[-1], timeline.run(3)[-1]
    assert held.distrusted and held.limits.breakaway_mps3
    assert not released.distrusted and released.limits == UNLIMITED._replace(acceleration_mps2=1.15)


def test_calm_asks_for_nothing():
    assert tuple(CALM) == (UNLIMITED, "", (), (), False)


def test_two_wrong_signals_are_ignored_side_by_side():
    event = next(event for event, row in TABLE.items() if row.responses[0].ignores)
    both = [alert(event)._replace(distrust=Distrust((name,), 0.0)) for name in ("v_lon", "yaw_rate")]
    assert [each.signals for each in Timeline().run(TICK_S, *both)[0].distrusted] == [("v_lon",), ("yaw_rate",)]
