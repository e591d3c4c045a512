"""A weave or a model that mispredicts is met with softer steering, and then with a stop."""

import numpy as np
import pytest
from rig import Rig, road

from snmpc_controller import State
from snmpc_controller.controller.safety.detectors.weave import Swings

NOT_LEARNING = {"filter.learn": False}


def test_a_weave_is_named_and_softer_steering_ends_it():
    rig = Rig(
        road(15.0, 900, bend=0.003), "autoware", overrides=NOT_LEARNING, truth={"actuators.steering_dead_time_s": 0.48}
    )
    run = rig.run(30)
    assert "steering more softly" in run.warnings and run.faultless and rig.estimate.caution > 10
    assert run.error_m[-200:].max() < 0.5 * run.error_m.max()


def test_a_weave_that_goes_on_ends_in_a_controlled_stop_that_names_it():
    rig = Rig(
        road(15.0, 1200, bend=0), "autoware", overrides=NOT_LEARNING, truth={"actuators.steering_dead_time_s": 0.9}
    )
    run = rig.run(60)
    assert run.last.state is State.STOPPED and "softer steering did not help" in run.last.cause


def weaves(errors_m):
    swings, found = Swings(), []
    for tick, error_m in enumerate(errors_m):
        swings.add(error_m, tick * 0.02, 3.128, 0.08)
        found.append(swings.weaving)
    return np.array(found)


def test_what_counts_as_a_weave():
    time_s = np.arange(0, 30, 0.02)
    assert weaves(0.5 * np.sin(2 * time_s))[time_s > 7].all()
    assert not weaves(0.5 * np.sin(2 * np.minimum(time_s, 12)))[time_s > 17].any()
    for harmless in (0.05 * np.sin(2 * time_s), np.sin(2 * time_s) * np.exp(-time_s / 2), 0.6 * np.sin(0.3 * time_s)):
        assert not weaves(harmless).any()


@pytest.mark.parametrize("centre_m", [0.0, -0.4])
@pytest.mark.parametrize(
    ("amplitude_m", "radps", "found"),
    [(0.45, 1.5, True), (0.35, 1.5, False), (0.25, 4.5, True), (0.25, 3.0, False), (0.1, 12, False)],
)
def test_a_swing_counts_when_it_is_wide_or_violent_beyond_the_noise(centre_m, amplitude_m, radps, found):
    assert weaves(centre_m + amplitude_m * np.cos(radps * np.arange(0, 12, 0.02)))[-100:].any() == found


def test_a_wild_second_swing_does_not_wait_for_a_third_and_swings_that_die_away_are_no_weave():
    def through(*turns_m):
        return weaves(np.interp(np.arange(0, len(turns_m), 0.02), np.arange(len(turns_m)), turns_m)).any()

    assert through(0, 0.3, -0.6, 0.95) and through(0, 0.3, -0.6, 0.8, -0.6)
    assert not through(0, 0.3, -0.6, 0.8) and not through(0, 0.3, -1.5) and not through(0, 3.0, -1.5, 0.7, -0.3, 0.5)


@pytest.mark.parametrize(("bend_mps2", "is_a_weave"), [(2.2, True), (11.0, False)])
def test_quick_narrow_swings_are_a_weave_unless_they_are_a_small_part_of_a_chicane(bend_mps2, is_a_weave):
    swings, found = Swings(), False
    for time_s in np.arange(0, 4, 0.02):
        swings.add(0.11 * np.sin(4.5 * time_s), time_s, 1.5, 0.0, bend_mps2)
        found |= swings.weaving
    assert found == is_a_weave
