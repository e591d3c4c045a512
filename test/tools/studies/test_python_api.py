"""The method from Python: the prediction, the simulator as one call, and what is said of idle parameters."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from rig import ROOT, road

from snmpc_controller import Controller, Measurement, Reference, load_parameters, simulate

SIGMA = (0.0, 0.0, 0.0, 0.8, 0.35, 0.035)
FIXED = {"uncertainty.source": "fixed", "uncertainty.fixed_sigma": list(SIGMA)}


def predictions(overrides, reference=None, preset="edgar"):
    found = []
    drive = simulate(
        reference or road(15, 60, bend=0.01),
        load_parameters(preset, overrides),
        noise="none",
        on_tick=lambda _, controller: found.append(controller.prediction),
    )
    return found, drive.log


@pytest.mark.quick
def test_there_is_no_prediction_before_the_first_step():
    assert Controller(load_parameters("edgar")).prediction is None


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
def test_the_predicted_mean_is_where_the_car_then_goes(preset):
    found, log = predictions({}, road(15, 200), preset)
    prediction = found[150]
    within = prediction.time < prediction.time[0] + 1.0
    for column, name in enumerate(("true_x_m", "true_y_m")):
        later = np.interp(prediction.time[within], log["time_s"], log[name])
        assert prediction.mean[within, column] == pytest.approx(later, abs=0.35)


@pytest.mark.parametrize("horizon_s", [0.16, 0.8])
def test_the_spread_starts_at_sigma_and_ends_with_the_uph(horizon_s):
    prediction = predictions(FIXED | {"uncertainty.horizon_s": horizon_s})[0][60]
    last = prediction.uph_nodes
    sigmas = np.sqrt(np.diagonal(prediction.covariance, axis1=1, axis2=2))
    assert prediction.time[last] - prediction.time[0] == pytest.approx(horizon_s, abs=0.081)
    assert sigmas[0] == pytest.approx(SIGMA, abs=1e-6)
    # An error of the speed hardly decays, so that of the position grows with the time.
    along_m = np.hypot(*sigmas[last, :2])
    assert along_m == pytest.approx(SIGMA[3] * (prediction.time[last] - prediction.time[0]), rel=0.1)
    assert not sigmas[last + 1 :].any()
    assert prediction.backoff[1 : last + 1].max() > 0 and not prediction.backoff[last + 1 :].any()


def test_the_nominal_controller_predicts_no_spread():
    prediction = predictions({"uncertainty.propagation": "none"})[0][60]
    assert prediction.uph_nodes == 0 and not prediction.covariance.any() and not prediction.backoff.any()


def test_reading_the_prediction_changes_nothing():
    _, watched = predictions({})
    plain = simulate(road(15, 60, bend=0.01), load_parameters("edgar"), noise="none").log
    assert np.array_equal(watched["commanded_steering_rad"], plain["commanded_steering_rad"])


def test_edges_show_their_back_off():
    x = np.arange(0.0, 80)
    sides = {side: np.column_stack([x, np.full(80, y)]) for side, y in (("left", 2.0), ("right", -2.0))}
    controller = Controller(load_parameters("edgar"))
    controller.set_reference(Reference(x, 0 * x, np.full(80, 10.0), **sides))
    covariance = np.diag(np.square([0.2, 0.2, 0.01, 0.1, 0.1, 0.01]))
    for tick in range(20):
        controller.step(Measurement(0.02 * tick, 0.2 * tick, 0, 0, 10, 0, 0, covariance=covariance))
    assert (controller.prediction.edge_backoff[:10] > 0.2).all()


def test_the_users_own_car_and_noise_are_driven():
    stated = load_parameters("autoware")
    car = load_parameters("autoware", {"actuators.steering_gain": 0.8})
    drive = simulate(road(10, 300, bend=0.02), stated, car=car, noise=[0.05, 0.05, 0.002, 0.02, 0.02, 0.002])
    assert drive.figures["completed"] and len({len(column) for column in drive.log.values()}) == 1
    assert drive.log["steering_gain"][-1] == pytest.approx(0.8, abs=0.06)
    assert drive.log["position_sigma_m"][-1] == pytest.approx(0.05, rel=0.5)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"noise": [0.1, 0.1]}, "noise"),
        ({"noise": [0.1] * 5 + [-1]}, "noise"),
        ({"noise": "loud"}, "loud"),
        ({"laps": 0}, "laps"),
        ({"car": "fast"}, "car"),
        ({"track": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        simulate(**arguments)


def test_the_command_line_takes_the_noise_as_numbers(snmpc):
    def error_m(noise):
        return snmpc("sim", "--laps", 0.05, "--noise", noise, "--json").json["lateral_max_m"]

    assert error_m("0.3,0.3,0.02,0.1,0.1,0.01") > 2 * error_m("0,0,0,0,0,0")


@pytest.mark.quick
def test_an_idle_parameter_is_said_in_python(caplog):
    load_parameters("edgar", FIXED)
    assert not caplog.text
    load_parameters("edgar", {"uncertainty.fixed_sigma": [0.1] * 6})
    assert "uncertainty.fixed_sigma has no effect while uncertainty.source is not fixed" in caplog.text


def test_an_idle_parameter_is_said_once_on_the_command_line(snmpc):
    said = snmpc("sim", "--laps", 0.01, "--set", "uncertainty.fixed_sigma=[1,1,1,1,1,1]").err
    assert said.count("uncertainty.fixed_sigma has no effect") == 1


@pytest.mark.quick
def test_a_small_car_with_edgars_mass_is_said(caplog):
    load_parameters("autoware", {"wheel_base": 1.2})
    load_parameters("edgar", {"wheel_base": 3.0})
    assert not caplog.text
    load_parameters("edgar", {"wheel_base": 1.2})
    assert "2520 kg" in caplog.text


def test_the_examples_band_agrees_with_its_monte_carlo(capsys):
    runpy.run_path(str(ROOT / "examples" / "uncertainty_band.py"))["main"]()
    pairs = re.findall(r"path ([\d.]+) m, by Monte Carlo ([\d.]+) m", capsys.readouterr().out)
    assert len(pairs) == 3 and Path("uncertainty_band.png").exists()
    assert all(float(ours) == pytest.approx(float(sampled), rel=0.2) for ours, sampled in pairs)
