"""The flaws of real sensors are learnt, and each σ covers the truth on a car that the model does not describe."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from rig import TICK_S, Rig, road, winding
from scipy.integrate import odeint
from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

from snmpc_controller import Controller, Measurement, Reference, State, load_parameters

FLAWS = {
    "yaw_rate_bias_radps": 0.012,
    "steering_report_offset_rad": 0.015,
    "twist_skew_rad": 0.0,
    "yaw_rate_delay_s": 0.04,
    "heading_bias_rad": 0.012,
}


def estimates(controller):
    return asdict(controller.vehicle_estimate) | asdict(controller.details)


def test_the_flaws_are_found_and_cost_no_accuracy():
    rig = Rig(winding(), "autoware", truth={f"sensors.{name}": value for name, value in FLAWS.items()})
    rig.run(25)
    run, found = rig.run(25), estimates(rig.follower.controller)
    assert run.error_m.max() < 0.15 and not run.warnings.strip()
    for name in ("yaw_rate_bias_radps", "steering_report_offset_rad", "heading_bias_rad"):
        assert found[name].value == pytest.approx(FLAWS[name], rel=0.25)
    assert all(abs(found[name].value - true) < 3 * found[name].sigma for name, true in FLAWS.items())


def test_a_pose_that_is_stated_to_lie_ahead_is_moved_back():
    runs = [
        Rig(winding(), "autoware", noise="none", overrides={"sensors.pose_ahead_m": each}).run(12) for each in (0, 1.5)
    ]
    assert np.abs(runs[0].car.y - runs[1].car.y).max() < 0.01


def test_a_pose_that_lies_ahead_unstated_is_learnt_and_slows_the_car_only_briefly():
    def at_the_antenna(pose):
        return replace(pose, x=pose.x + 1.4 * math.cos(pose.yaw), y=pose.y + 1.4 * math.sin(pose.yaw))

    rig = Rig(road(5.0, 300, bend=0.08, wave=10, lead=20), "autoware")
    run = rig.run(40, sense=at_the_antenna)
    held_back_s = TICK_S * sum("steering more softly" in status.warning for status in run.statuses)
    assert run.faultless and 0 < held_back_s < 10
    assert rig.follower.controller.details.pose_ahead_m.value == pytest.approx(1.4, abs=0.15)


def test_each_sigma_covers_where_its_value_goes_on_a_multi_body_car():
    """CommonRoad's has roll, suspension and combined slip. It is driven by hand, and the controller only watches."""
    car, random = parameters_vehicle2(), np.random.default_rng(0)
    controller, rows = Controller(load_parameters("autoware", {"wheel_base": car.a + car.b})), []
    controller.set_reference(Reference([0, 900], [0, 0], [14, 14]))
    state = init_mb([0, 0, 0, 14, 0, 0, 0], car)
    for tick in range(2000):
        time_s, (x, y, angle, v_lon, yaw, yaw_rate) = 0.02 * tick, state[:6]
        seen = np.array([x - car.b * math.cos(yaw), y - car.b * math.sin(yaw), yaw, v_lon, yaw_rate, angle])
        seen = (seen + random.normal(0, [0.01, 0.01, 0.001, 0.02, 0.002, 0.0003])).tolist()
        controller.step(Measurement(time_s, *seen[:4], None, *seen[4:]), engaged=False)
        inputs = [0.035 * math.cos(0.9 * time_s) + 0.02 * math.cos(2.3 * time_s), math.sin(0.4 * time_s)]
        state = odeint(lambda x, _, u=inputs: vehicle_dynamics_mb(x, u, car), state, [0, 0.02], rtol=1e-4, atol=1e-5)[
            -1
        ]
        if tick % 25 == 0:
            rows.append({name: each for name, each in estimates(controller).items() if isinstance(each, tuple)})
    names = [name for name in rows[0] if rows[0][name].sigma]
    values, sigmas = np.array([[row[name] for name in names] for row in rows]).T
    wander = np.abs(values - values[:, -1:]) / np.hypot(sigmas, sigmas[:, -1:])
    assert np.mean(wander < 2) > 0.95 and wander.max() < 4 and "slippery" not in controller.status.warning
    last = rows[-1]
    assert last["steering_gain"].sigma < 0.05 and abs(last["steering_gain"].value - 1) < 3 * last["steering_gain"].sigma
    assert abs(last["heading_bias_rad"].value) < 3 * last["heading_bias_rad"].sigma < 0.01


@pytest.mark.parametrize("bias_radps", [0.01, 0.04])
def test_a_gyros_bias_at_rest_is_no_heading_that_turned(bias_radps):
    rig = Rig(road(4, 15, bend=0), "autoware")
    drive = rig.run(40, sense=lambda each: replace(each, yaw_rate=each.yaw_rate + bias_radps))
    assert drive.last.state is State.HOLDING and "heading" not in drive.warnings
