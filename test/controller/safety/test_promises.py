"""A quick campaign. `snmpc soak --faults` drives a long one."""

import math

import pytest

from snmpc_controller.tools.simulation.faults import FAULTS, Fault
from snmpc_controller.tools.studies import campaign
from snmpc_controller.tools.studies.campaign import Episode


@pytest.mark.parametrize("seed", range(6))
def test_random_faults_break_no_promise(seed):
    assert not campaign.drive(seed).broken


@pytest.mark.parametrize(
    ("seed", "episodes", "cause"),
    [
        (1, [Episode("odometry frozen", 0.5, math.inf)], "shows no motion"),
        (2, [Episode("odometry late", 8, math.inf)], "no usable odometry"),
        (3, [Episode("ragged end", 0, math.inf), Episode("slow clock", 0, math.inf)], ""),
        (4, [Episode("obeys the speed", 0, math.inf), Episode("odometry silent", 9, math.inf)], "no usable odometry"),
        (137, [Episode("held by a gate", 12.5, 7.5)], ""),
        (259, [Episode("held by a gate", 34.3, 4.4), Episode("twist frozen", 13.8, math.inf)], ""),
    ],
    ids=lambda value: " and ".join(each.name for each in value) if isinstance(value, list) else "",
)
def test_a_fault_that_can_make_a_car_run_away_does_not(seed, episodes, cause):
    outcome = campaign.drive(seed, episodes)
    assert not outcome.broken and cause in outcome.cause and bool(cause) == bool(outcome.cause)


def test_the_campaign_sees_a_broken_promise(monkeypatch):
    def full_throttle(_):
        return lambda wires, _: setattr(wires, "command", type(wires.command)(0, 0, 3.0, 0.0, 1.0))

    monkeypatch.setitem(FAULTS, "runaway", Fault("actuators", full_throttle))
    assert {"speed", "ending"} <= set(campaign.drive(0, [Episode("runaway", 3, math.inf)]).broken)
