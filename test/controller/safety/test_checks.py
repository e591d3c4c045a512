"""Input that is well formed and wrong: one row for each kind, driven through or stopped for, and named."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rig import Rig, both_presets, road

from snmpc_controller import State


def bends():
    return road(9.0, bend=0.025, wave=12, lead=15, heading=0.9)


def changed(**functions):
    return lambda: lambda m: replace(m, **{name: function(m) for name, function in functions.items()})


def frozen(*names):
    def make():
        first = {}
        return lambda m: replace(m, **{name: first.setdefault(name, getattr(m, name)) for name in names})

    return make


def frozen_with_jitter():
    random, stuck = np.random.default_rng(0), frozen("x", "y")()
    return lambda m: replace(s := stuck(m), x=s.x + random.normal(0, 0.01), y=s.y + random.normal(0, 0.01))


DRIVEN_THROUGH = {
    "speed zero": (changed(v_lon=lambda m: 0.0), "speed in the odometry's twist is zero"),
    "speed in km/h": (changed(v_lon=lambda m: 3.6 * m.v_lon), "seems to be in km/h"),
    "speed in mph": (changed(v_lon=lambda m: 2.237 * m.v_lon), "seems to be in mph"),
    "twist in the world's frame": (
        changed(v_lon=lambda m: m.v_lon * math.cos(m.yaw), v_lat=lambda m: m.v_lon * math.sin(m.yaw)),
        "world's frame",
    ),
    "yaw rate zero": (changed(yaw_rate=lambda m: 0.0), "yaw rate in the odometry's twist is zero"),
    "yaw rate inverted": (changed(yaw_rate=lambda m: -m.yaw_rate), "yaw rate in the odometry's twist has the wrong"),
    "yaw rate in degrees": (changed(yaw_rate=lambda m: math.degrees(m.yaw_rate)), "degrees a second"),
    "steering stuck": (frozen("steering_angle"), "steering report is stuck"),
    "steering inverted": (changed(steering_angle=lambda m: -m.steering_angle), "steering report is inverted"),
    "steering wheel's angle": (changed(steering_angle=lambda m: 12 * m.steering_angle), "steering report has another"),
}


@both_presets
@pytest.mark.parametrize("after_s", [0, 8], ids=["from the start", "later"])
@pytest.mark.parametrize("fault", DRIVEN_THROUGH)
def test_a_wrong_twist_or_report_is_named_driven_without_and_not_learnt_from(preset, after_s, fault):
    make, words = DRIVEN_THROUGH[fault]
    rig = Rig(bends(), preset, speed=0)
    stated = rig.estimate
    rig.run(after_s)
    run = rig.run(20, sense=make())
    assert words in run.last.warning and run.faultless
    assert run.error_m.max() < 0.8 and run.error_m[-300:].max() < 0.3 and run.car.v_lon[-1] == pytest.approx(9, abs=0.3)
    for name, within in {"speed_scale": 0.01, "steering_gain": 0.1, "steering_report_gain": 0.03}.items():
        assert getattr(rig.estimate, name).value == pytest.approx(getattr(stated, name).value, abs=within)


@both_presets
@pytest.mark.parametrize(
    ("make", "signal"),
    [
        pytest.param(frozen("x", "y"), "position is frozen", id="position frozen"),
        pytest.param(frozen("x", "y", "yaw"), "position is frozen", id="pose frozen"),
        pytest.param(frozen("x", "y", "yaw", "v_lon", "yaw_rate"), "position is frozen", id="all frozen"),
        pytest.param(frozen_with_jitter, "position", id="position frozen, with jitter"),
        pytest.param(frozen("yaw"), "heading", id="heading frozen"),
    ],
)
def test_a_wrong_pose_means_a_controlled_stop_on_the_path(preset, make, signal):
    rig = Rig(bends(), preset)
    rig.run(8)
    run = rig.run(9, sense=make())
    assert run.last.state is State.STOPPED and signal in run.last.cause and run.error_m.max() < 1


def test_a_speed_without_its_sign_is_found_out_in_reverse():
    run = Rig(road(-1.5, 15), "autoware", speed=0).run(18, sense=changed(v_lon=lambda m: abs(m.v_lon))())
    assert "has the wrong sign, or none" in run.warnings and run.faultless
    assert run.last.state is State.HOLDING and run.car.x[-1] == pytest.approx(15, abs=0.4)


def test_a_signal_that_has_recovered_is_trusted_again():
    rig = Rig(bends(), "autoware")
    assert rig.run(6, sense=DRIVEN_THROUGH["speed zero"][0]()).last.warning
    assert not rig.run(25).last.warning


@both_presets
@pytest.mark.parametrize("noise", ["paper", "strong", "drifting", "underreported"])
def test_noise_raises_no_alarm(preset, noise):
    run = Rig(bends(), preset, noise=noise).run(35)
    assert run.faultless and "driving without" not in run.warnings and "a gate" not in run.warnings


@both_presets
@pytest.mark.parametrize("over_s", [0.02, 0.5, 2.0])
def test_a_localisers_corrections_raise_no_alarm(preset, over_s):
    def corrected(m):
        steps, since_s = divmod(m.time - 1000, 6)
        share = abs((steps + 1) % 2 - min(since_s / over_s, 1)) if steps else 0.0
        return replace(m, x=m.x + 0.5 * share, y=m.y - 0.3 * share, yaw=m.yaw + 0.01 * share)

    run = Rig(bends(), preset).run(30, sense=corrected)
    assert run.faultless and "driving without" not in run.warnings
