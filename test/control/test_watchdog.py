"""A weave or a model that mispredicts is met with softer steering, and then with a stop."""

import numpy as np
from rig import Rig, road

from snmpc_controller import State, notices
from snmpc_controller.control.watchdog import Watchdog
from snmpc_controller.parameters import Parameters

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


def watched(errors_m, misprediction=1.0):
    watchdog = Watchdog(Parameters())
    for tick, error_m in enumerate(errors_m):
        watchdog.add(error_m, 0.02, misprediction, tick * 0.02, 0.02)
    return watchdog


def test_what_counts_as_a_symptom():
    time_s = np.arange(0, 30, 0.02)
    assert watched(0.5 * np.sin(2 * time_s)).fault == notices.WEAVE_GOES_ON
    assert watched(0 * time_s, misprediction=300).fault == notices.MISPREDICTION_GOES_ON
    for harmless in (0.05 * np.sin(2 * time_s), np.sin(2 * time_s) * np.exp(-time_s / 2), 0.6 * np.sin(0.3 * time_s)):
        assert watched(harmless).softening == 1
