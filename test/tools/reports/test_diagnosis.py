"""That a page leads with the cause of a bad drive, and blames nothing for a sound one."""

from pathlib import Path

import pytest

from snmpc_controller.tools.studies import bad_drives

CAR = ("sim", "--preset", "autoware", "--noise", "localiser", "--car", 3, "--laps", 0.4)
TOO_SHORT = ("--set", "actuators.steering_dead_time_s=0.01", "--set", "actuators.steering_lag_s=0.01")


@pytest.mark.parametrize(
    ("words", "cause", "setting"),
    [
        (("--friction", "0.2@300:700"), "a slippery road", "limits.expected_friction"),
        (TOO_SHORT, "delay is not the stated one", "actuators.steering_dead_time_s"),
        ((*TOO_SHORT, "--set", "filter.learn=false"), "delay is not the stated one", "actuators.steering_lag_s"),
    ],
)
def test_the_page_leads_with_the_cause_and_the_setting(snmpc, words, cause, setting):
    assert cause in " ".join(snmpc(*CAR, *words).err.split())
    lead = Path("snmpc-output/sim.html").read_text("utf-8").partition("<h1")[2][:1500]
    assert cause in lead and setting in lead


@pytest.mark.parametrize("seed", range(1300, 1300 + len(bad_drives.TROUBLES)))
def test_each_cause_is_named_and_a_sound_drive_gets_no_blame(seed):
    named = bad_drives.named(seed)
    assert named.headline == named.injected
