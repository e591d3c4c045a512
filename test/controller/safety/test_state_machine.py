"""Each transition of the supervisor and of the drive's state, from both sides of its condition."""

from types import SimpleNamespace

import pytest
from scenes import PARAMETERS, scene

from snmpc_controller import Command, State
from snmpc_controller.controller.control.drive_state import DriveState, Phase
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.safety.events import Caller
from snmpc_controller.controller.safety.supervisor import Supervisor
from snmpc_controller.controller.vehicle.limits import OperatingLimits

pytestmark = pytest.mark.quick

WAITING, FOLLOWING, DRIVING, HOLDING, STOPPING, STOPPED = State
MANUAL, HALTED, STALE = ({"caller": each} for each in (Caller(engaged=False), Caller(halted=True), Caller(stale=True)))
RESUMES = {"parameters": with_overrides(PARAMETERS, {"supervisor.auto_resume": True})}
OBEYS_SPEED = {"parameters": with_overrides(PARAMETERS, {"actuators.follow": "speed"}), "car": {"drive_lag_s": 0.6}}
STANDING_STILL = Command(0.0, 0.0, 0.0, 0.0, 0.0)
RESTART_M = PARAMETERS.supervisor.restart_distance_m


def step(state, speed, cause="", **changes):
    at = scene(speed, state=state, **changes)
    supervisor = Supervisor()
    supervisor.state = DRIVING if state is HOLDING else state
    supervisor.cause = "first" if state >= STOPPING else ""
    drive = DriveState(at.parameters, Envelope(at.parameters))
    drive.update(scene(0.0, state=WAITING), HOLDING, STANDING_STILL)
    after = drive.update(at, supervisor.update(at, cause), STANDING_STILL)
    return SimpleNamespace(state=after, cause=supervisor.cause, leaving=drive.phase is Phase.TURN_WHEELS)


@pytest.mark.parametrize(
    ("before", "speed", "changes", "after"),
    [
        *((state, 5.0, MANUAL, FOLLOWING) for state in State),
        (FOLLOWING, 5.0, {}, DRIVING),
        (STOPPING, 5.0, {}, STOPPING),
        (STOPPING, 5.0, RESUMES, STOPPING),
        (STOPPING, 0.03, {}, STOPPING),
        (STOPPING, -0.03, {}, STOPPING),
        (STOPPING, 0.0, RESUMES, STOPPED),
        (STOPPED, 0.03, {}, STOPPED),
        (STOPPED, -0.07, {}, STOPPING),
        (STOPPED, 0.0, RESUMES, DRIVING),
        (STOPPED, 0.0, HALTED, HOLDING),
        (STOPPING, 0.2, HALTED, STOPPING),
        (DRIVING, 0.4, HALTED, DRIVING),
        (DRIVING, 0.2, HALTED, HOLDING),
        (HOLDING, 0.5, HALTED, HOLDING),
        (HOLDING, 0.7, HALTED, DRIVING),
        (DRIVING, 1.0, STALE, HOLDING),
        (DRIVING, -1.0, {"direction": -1.0}, HOLDING),
        (HOLDING, 0.0, {"to_stop": RESTART_M}, HOLDING),
        (HOLDING, 0.0, {"to_stop": RESTART_M + 0.01}, DRIVING),
        (HOLDING, 0.0, {"limits": OperatingLimits(stop_within_m=0.0)}, HOLDING),
        (HOLDING, 0.7, {"to_stop": 0.0}, DRIVING),
        (FOLLOWING, 0.4, {"to_stop": 0.0}, DRIVING),
        (DRIVING, 0.0, {"to_stop": 0.07}, HOLDING),
        (DRIVING, 0.0, {"to_stop": 0.09}, DRIVING),
        (DRIVING, 0.25, {"to_stop": 0.055}, HOLDING),
        (DRIVING, 0.25, {"to_stop": 0.065}, DRIVING),
        (DRIVING, 0.25, {"to_stop": 0.15} | OBEYS_SPEED, HOLDING),
        (DRIVING, 0.4, {"to_stop": -1.0}, DRIVING),
    ],
)
def test_without_a_new_cause(before, speed, changes, after):
    supervisor = step(before, speed, **changes)
    assert (supervisor.state, supervisor.cause, supervisor.leaving) == (after, "first" * (after >= STOPPING), False)


@pytest.mark.parametrize(
    ("before", "speed", "changes", "after", "cause"),
    [
        (DRIVING, 5.0, {}, STOPPING, "new"),
        (DRIVING, 0.03, {}, STOPPING, "new"),
        (HOLDING, 0.0, {}, STOPPED, "new"),
        (STOPPING, 5.0, {}, STOPPING, "first"),
        (STOPPED, 0.0, RESUMES, STOPPED, "first"),
        (STOPPING, 5.0, MANUAL, FOLLOWING, "new"),
        (HOLDING, 0.2, HALTED, HOLDING, "new"),
        (HOLDING, 0.4, HALTED, STOPPING, "new"),
        (DRIVING, 0.2, HALTED, STOPPING, "new"),
    ],
)
def test_with_a_new_cause(before, speed, changes, after, cause):
    supervisor = step(before, speed, "new", **changes)
    assert (supervisor.state, supervisor.cause) == (after, cause)


@pytest.mark.parametrize(
    ("before", "speed", "waits"),
    [(HOLDING, 0.08, True), (FOLLOWING, 0.0, True), (HOLDING, 0.12, False), (DRIVING, 0.0, False)],
)
def test_only_a_car_that_stands_waits_for_its_wheels(before, speed, waits):
    supervisor = step(before, speed, car={"steering_angle": 0.3})
    assert (supervisor.state, supervisor.leaving) == (HOLDING if waits else DRIVING, waits)


def test_a_speed_that_may_be_noise_counts_as_rest_but_only_a_small_one():
    def after(speed):
        return step(STOPPED, speed, motion=scene(speed).motion._replace(speed_sigma_mps=0.5)).state

    assert (after(-0.08), after(-0.12)) == (STOPPED, STOPPING)
