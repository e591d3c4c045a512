"""The simpler detectors by themselves, from both sides of each condition."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from rig import TICK_S
from scenes import PARAMETERS, intake, scene

from snmpc_controller import Reference, State
from snmpc_controller.controller.estimation.intake.distrust import STEERING_COMMAND
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.safety.detectors.conditions import TickConditions
from snmpc_controller.controller.safety.detectors.gate import GateCheck
from snmpc_controller.controller.safety.detectors.learnt_limits import LearntLimits
from snmpc_controller.controller.safety.detectors.tight_turns import TightTurns
from snmpc_controller.controller.safety.detectors.weave import WeaveCheck
from snmpc_controller.controller.safety.events import Caller, Event
from snmpc_controller.controller.vehicle.actuators import Echo
from snmpc_controller.controller.vehicle.limits import OperatingLimits

pytestmark = pytest.mark.quick

LIMITS, STALE = PARAMETERS.supervisor, Caller(stale=True)
LOOSENED, SOFTENED = OperatingLimits(merge_time_s=3.0), OperatingLimits(caution=4.0)
WAITS = {"state": State.HOLDING, "limits": OperatingLimits(stop_within_m=0.0), "intake": intake(reported_sigma_m=0.5)}


def watched(detector, *spells):
    """Each spell is a length in seconds and a scene. Returns the alerts of each tick, by event."""
    scenes = [each for seconds, each in spells for _ in range(round(seconds / TICK_S))]
    return [
        {alert.event: alert for alert in detector.check(each._replace(now_s=100 + tick * TICK_S))}
        for tick, each in enumerate(scenes)
    ]


@pytest.mark.parametrize(
    ("changes", "events"),
    [
        ({"left": -0.9, "heading": LIMITS.max_heading_error_rad}, ""),
        ({"caller": Caller(fault="mine", handing_over=True)}, "HANDING_OVER CALLERS_FAULT"),
        ({"intake": intake(warning="odd", age_s=LIMITS.odometry_timeout_s)}, "INPUT_FLAWED"),
        ({"intake": intake(age_s=LIMITS.odometry_timeout_s + 0.01)}, "NO_ODOMETRY"),
        ({"solver_failures": LIMITS.max_solver_failures - 1}, ""),
        ({"solver_failures": LIMITS.max_solver_failures}, "SOLVER_GAVE_UP"),
        ({"speed": -1.4, "direction": -1.0}, ""),
        ({"speed": -1.6, "direction": -1.0}, "WRONG_WAY"),
        ({"caller": STALE, "speed": 0.0}, "NO_TRAJECTORY"),
        ({"caller": STALE, "speed": 0.2, "state": State.HOLDING, "left": 9.0}, "TRAJECTORIES_CEASED"),
        ({"caller": STALE, "speed": 0.4, "state": State.HOLDING}, "NO_TRAJECTORY"),
        ({"left": -3.1}, "OFF_THE_PATH"),
        ({"heading": -LIMITS.max_heading_error_rad - 0.01}, "OFF_THE_PATH"),
        ({"left": 2.9} | WAITS, ""),
        ({"left": 4.9} | WAITS, "BESIDE_THE_PATH"),
        ({"left": 5.1} | WAITS, "OFF_THE_PATH"),
        ({"left": 4.9} | WAITS | {"state": State.DRIVING}, "OFF_THE_PATH"),
        ({"left": 4.9} | WAITS | {"limits": SOFTENED}, "OFF_THE_PATH"),
        ({"left": -1.1}, "STRAYING"),
        ({"left": 1.1, "limits": OperatingLimits(grip_mps2=3.0)}, "SLID_WIDE STRAYING"),
        ({"left": 1.1, "state": State.FOLLOWING}, ""),
        ({"left": 1.1, "state": State.STOPPING}, "BESIDE_THE_PATH"),
        ({"left": 1.1, "soon_left": 0.9}, "BESIDE_THE_PATH"),
        ({"left": 1.5, "soon_left": 1.4, "limits": LOOSENED}, "BESIDE_THE_PATH"),
        ({"left": 1.5, "soon_left": 1.6, "limits": LOOSENED}, "STRAYING"),
    ],
)
def test_what_one_tick_shows(changes, events):
    assert [alert.event.name for alert in TickConditions().check(scene(**changes))] == events.split()


@pytest.mark.parametrize(
    ("echo", "changes", "events"),
    [
        (Echo(0.1, 0.0, 0.0, -1.0, 0.0, True), {}, ""),
        (Echo(0.1, 0.0, 0.0, 0.5, 0.0, False), {}, "DRIVE_OVERRIDDEN"),
        (Echo(0.1, 0.0, 0.0, 0.5, 0.0, False), {"state": State.HOLDING}, ""),
        (Echo(0.1, 0.0, 0.02, 0.0, 0.03, False), {"speed": 1.0}, "STEERING_SLOWED"),
        (Echo(0.01, 0.0, 0.02, 0.0, 0.01, False), {"speed": 30.0}, "STEERING_SLOWED"),
        (Echo(0.01, 0.0, 0.02, 0.0, 0.01, False), {}, "STEERING_OVERRIDDEN"),
        (Echo(0.1, 0.0, -0.02, 0.0, 0.0, False), {}, "STEERING_OVERRIDDEN"),
        (Echo(0.3, 0.0, 0.02, 0.0, 0.0, False), {"speed": 1.0}, "STEERING_OVERRIDDEN"),
        (Echo(-0.05, 0.0, -0.02, 0.0, 0.0, False), {"state": State.STOPPING}, "STEERING_CLAMPED"),
        (Echo(0.15, 0.0, 0.02, 0.0, 0.0, False), {"speed": 3.0}, "STEERING_CLAMPED"),
        (None, {"intake": intake(distrusted=(STEERING_COMMAND,)), "car": {"steering_angle": 0.1}}, "STEERING_CLAMPED"),
        (None, {"intake": intake(distrusted=(STEERING_COMMAND,)), "car": {"steering_angle": 0.2}}, ""),
    ],
)
def test_what_a_gate_does_counts_after_a_moment_and_lingers_for_one(echo, changes, events):
    ticks = watched(GateCheck(SimpleNamespace(angle_rad=0.15)), (0.3, scene(echo=echo, **changes)), (0.4, scene()))
    assert [event.name for event in ticks[14]] == events.split() and not any(ticks[:4]) and not ticks[-1]
    assert bool(ticks[24]) == ("OVERRIDDEN" in events)


def test_a_step_that_a_clamp_cuts_short_does_not_lower_the_steering_rate():
    slewed, cut_short = (scene(echo=Echo(0.1, 0.0, 0.02, 0.0, rate, False)) for rate in (0.1, 0.03))
    last = watched(GateCheck(None), (0.3, slewed), (0.02, cut_short))[-1]
    assert last[Event.STEERING_SLOWED].value == pytest.approx(0.09)


def test_the_ceilings_stay_inside_what_the_gate_passes():
    slewed, clamped = (
        scene(echo=Echo(0.1, 0.0, 0.02, 0.0, rate, False), car={"yaw_rate": -0.3}) for rate in (0.1, 0.0)
    )
    by_geometry_mps2 = 10**2 * np.tan(0.1) / slewed.parameters.vehicle.wheelbase_m
    assert watched(GateCheck(None), (0.3, slewed))[-1][Event.STEERING_SLOWED].value == pytest.approx(0.09)
    assert watched(GateCheck(None), (0.3, clamped))[-1][Event.STEERING_CLAMPED].value == pytest.approx(
        0.9 * by_geometry_mps2
    )


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, True),
        ({"left": 0.1}, False),
        ({"intake": intake(misprediction=25.0)}, False),
        ({"state": State.FOLLOWING}, False),
        ({"parameters": with_overrides(PARAMETERS, {"supervisor.watchdog": False})}, False),
    ],
)
def test_a_wrong_model_counts_once_it_has_lasted_and_moved_the_car(changes, said):
    wrong = scene(**{"left": -0.3, "intake": intake(misprediction=40.0)} | changes)
    ticks = watched(WeaveCheck(), (2, scene(left=-0.3)), (1.2, wrong), (1.2, scene(left=-0.3)), (1.2, wrong))
    assert not any(ticks[:260]) and set(ticks[-1]) == ({Event.MISPREDICTION} if said else set())


@pytest.mark.parametrize(
    ("left", "soon_left", "limits", "said"),
    [
        (-1.6, -1.7, SOFTENED, True),
        (1.4, 1.7, SOFTENED, False),
        (1.7, 1.6, SOFTENED, False),
        (1.6, 1.7, LOOSENED, False),
    ],
)
def test_it_gives_up_when_softer_steering_still_leaves_the_path(left, soon_left, limits, said):
    (alerts,) = watched(WeaveCheck(), (TICK_S, scene(left=left, soon_left=soon_left, limits=limits)))
    assert (Event.WEAVE_GROWS in alerts) == said


@pytest.mark.parametrize(
    ("share", "turn_rad", "lead_m", "changes", "events"),
    [
        (1.1, 3.0, 20, {}, ""),
        (0.85, 1.5, 20, {"left": 0.9}, "TURN_TIGHT"),
        (0.93, 3.0, 20, {}, "TURN_TIGHT"),
        (0.7, 3.0, 20, {"speed": 0.0}, "TURN_IMPOSSIBLE"),
        (0.7, 3.0, 50, {}, ""),
        (0.7, 3.0, 50, {"speed": 8.0}, "TURN_IMPOSSIBLE"),
    ],
)
def test_a_turn_is_judged_by_how_wide_the_lock_would_take_the_car(share, turn_rad, lead_m, changes, events):
    wheelbase_m = PARAMETERS.vehicle.wheelbase_m
    radius_m = share * wheelbase_m / math.tan(PARAMETERS.limits.steering_angle_rad)
    headings = np.clip((np.arange(0, 80, 0.2) - lead_m) / radius_m, 0, turn_rad)
    points = np.append(0, np.cumsum(0.2 * np.exp(1j * headings)))
    alerts = list(
        TightTurns().check(
            scene(reference=Reference(points.real, points.imag, np.full(len(points), 5.0)), **{"speed": 5.0} | changes)
        )
    )
    assert [alert.event.name for alert in alerts] == events.split()
    if "IMPOSSIBLE" in events:
        assert lead_m - wheelbase_m < alerts[0].value < lead_m


@pytest.mark.parametrize(("limits", "event"), [(SOFTENED, Event.BESIDE_THE_PATH), (LOOSENED, Event.STRAYING)])
def test_a_car_on_its_planned_way_back_is_not_straying_unless_that_way_follows_the_car(limits, event):
    at = scene(left=1.5, soon_left=1.6, limits=limits)
    at = at._replace(tracking=at.tracking._replace(merge=SimpleNamespace(offset_m=1.5)))
    assert [alert.event for alert in TickConditions().check(at)] == [event]


def test_the_pace_of_the_bends_follows_the_friction_down_at_once_and_up_only_while_cornering():
    road = SimpleNamespace(is_slippery=True, is_skidding=False)
    learnt = SimpleNamespace(steering_rate_radps=lambda: math.inf)
    detector = LearntLimits(learnt, SimpleNamespace(ceiling_mps2=lambda _: math.inf), road)

    def ceiling_after(metres, friction, yaw_rate):
        road.friction = lambda: (friction, 0.02)
        detector.reset()
        alerts = watched(detector, (metres / 10, scene(speed=10.0, car={"yaw_rate": yaw_rate})))[-1]
        return alerts[Event.GRIP_UNTRIED].value if Event.GRIP_UNTRIED in alerts else None

    on_snow = 0.6 * 0.25 * 9.81
    assert ceiling_after(5, 0.25, 0.0) is None
    assert ceiling_after(100, 0.5, 0.0) == pytest.approx(on_snow, rel=0.01)
    assert 1.1 * on_snow < ceiling_after(20, 0.5, -0.15) < 1.2 * on_snow  # a junction
    assert ceiling_after(120, 0.5, 0.25) is None
    assert ceiling_after(1, 0.25, 0.25) is None
    assert ceiling_after(1, 0.5, 0.0) == pytest.approx(on_snow, rel=0.01)
    road.is_skidding = True
    assert ceiling_after(1, 0.3, 0.25) is None
    road.is_slippery = road.is_skidding = False
    assert ceiling_after(1, 0.8, 0.0) is None
