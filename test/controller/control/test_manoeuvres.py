"""Named manoeuvres over the whole speed range, in closed loop."""

from dataclasses import replace

import numpy as np
import pytest
from rig import ROOT, TICK_S, Rig, both_presets, circle, road

from snmpc_controller import Command, Reference, State, load_parameters
from snmpc_controller.tools.simulation.loop import Scenario, simulate
from snmpc_controller.tools.simulation.plant import Mismatch
from snmpc_controller.tools.simulation.sensors import NOISES
from snmpc_controller.tools.studies.soak import random_scenario
from snmpc_controller.tools.tracks.circuit import generate_circuit


def reversals(commands):
    """How often the steering rate swings there and back within two ticks."""
    change = np.diff([command.steering_rate for command in commands])
    return np.count_nonzero((change[1:] * change[:-1] < 0) & (np.minimum(abs(change[1:]), abs(change[:-1])) > 0.25))


@both_presets
@pytest.mark.parametrize(
    ("speed", "left", "seconds"),
    [
        pytest.param(0.4, 0.0, 15, id="crawl"),
        pytest.param(0.6, 0.5, 35, id="crawl beside the path"),
        pytest.param(8.0, 0.0, 10, id="pull away"),
        pytest.param(20.0, 1.3, 25, id="pull away beside a fast path"),
        pytest.param(-0.5, 0.0, 25, id="reverse at a crawl"),
        pytest.param(-2.5, 1.0, 15, id="reverse beside the path"),
    ],
)
def test_from_rest_it_reaches_the_path_and_the_speed(preset, speed, left, seconds):
    path = road(speed, 600, bend=0.03 if abs(speed) < 10 else 0.005)
    car = {"vehicle.load_transfer": 0.15} if preset == "autoware" else {}
    run = Rig(path, preset, overrides=car, speed=0, left=left).run(seconds)
    assert run.faultless and reversals(run.commands) < 8
    assert run.error_m.max() < left + 0.2 and run.error_m[-50:].max() < 0.1
    assert run.car.v_lon[-1] == pytest.approx(speed, abs=0.1)
    assert np.abs(run.car.v_lon).max() < 1.05 * abs(speed) + 0.25
    assert all(command.speed * speed > 0 for command in run.commands)


@both_presets
@pytest.mark.parametrize("uphill_rad", [0.0, 0.12, -0.12])
def test_it_stops_on_the_point_holds_and_starts_again(preset, uphill_rad):
    with_stop = road(lambda s: np.sqrt(np.clip(2 * (40 - s), 0, 36)))
    rig = Rig(with_stop, preset, mismatch=Mismatch(uphill_rad=uphill_rad))
    arriving = rig.run(14)
    assert np.hypot(arriving.car.x[-1] - with_stop.x[40], arriving.car.y[-1] - with_stop.y[40]) < 0.15

    held = rig.run(3)
    assert held.last.state is State.HOLDING and not held.car.v_lon.any()
    assert {(c.speed, c.steering_rate, round(c.acceleration, 6)) for c in held.commands} == {(0.0, 0.0, -3.4)}

    rig.published = road(5.0)
    leaving = rig.run(8)
    assert leaving.faultless and (TICK_S * np.cumsum(leaving.car.v_lon)).min() > -0.15
    assert leaving.car.v_lon[-1] == pytest.approx(5.0, abs=0.2)


@both_presets
@pytest.mark.parametrize("to_mps", [0.0, 0.5])
@pytest.mark.parametrize("speed", [10.0, 20.0, 35.0])
def test_slowing_that_is_out_of_reach_is_done_at_the_limit_and_without_swerving(preset, speed, to_mps):
    shape = {"length": 900, "bend": 3 / speed**2, "wave": 3 * speed}
    rig = Rig(road(speed, **shape), preset)
    rig.run(4)
    rig.published = road(to_mps, **shape)
    run = rig.run(speed / 3 + 3)
    assert run.faultless and run.error_m.max() < 0.25
    assert run.car.acceleration.min() < -3.3 and run.car.v_lon[-1] == pytest.approx(to_mps, abs=0.2)


@both_presets
def test_it_drives_in_and_reverses_out(preset):
    x = np.concatenate([np.arange(0, 20.1, 0.5), np.arange(19.5, 4.9, -0.5)])
    speed = np.concatenate([np.full(40, 3.0), [0.0], np.full(29, -1.5), [0.0]])
    run = Rig(Reference(x, (np.arange(len(x)) > 40) * 0.01 * (20 - x) ** 2, speed), preset).run(30)
    assert run.faultless and run.last.state is State.HOLDING
    assert run.car.x.max() == pytest.approx(20, abs=0.2)
    assert (run.car.x[-1], run.car.y[-1]) == pytest.approx((5, 2.25), abs=0.2)


@both_presets
def test_it_follows_the_driver_and_engages_without_a_jump(preset):
    def driver(car):
        return Command(2 * (0.5 - car.acceleration), 2 * (0.03 - car.steering_angle), 0.5, 0.03, 10.0)

    rig = Rig(circle(110, 12.0), preset, speed=10, left=1.0)
    followed = rig.run(3, driver=driver)
    assert followed.last.state is State.FOLLOWING
    assert followed.commands[-1].steering_angle == pytest.approx(followed.car.steering_angle[-1], abs=0.003)
    assert np.mean([command.acceleration for command in followed.commands[-50:]]) == pytest.approx(0.5, abs=0.1)

    engaged = rig.run(8)
    assert abs(engaged.commands[0].steering_angle - followed.commands[-1].steering_angle) <= 0.323 * TICK_S
    assert engaged.faultless and engaged.error_m[-50:].max() < 0.1


@both_presets
@pytest.mark.parametrize("speed", [3.0, 12.0, 30.0])
def test_engaging_beside_the_path_converges_smoothly(preset, speed):
    run = Rig(road(speed, 600, bend=0), preset, left=2.5).run(12)
    assert run.faultless and run.car.y.min() > -0.2 and run.error_m[-1] < 0.1
    assert np.abs(run.car.v_lon * run.car.yaw_rate).max() < 2.5


def test_in_a_long_fast_bend_the_back_off_is_spent_before_the_car_runs_wide():
    """The peak of the ellipse depends on the seed of this strong noise by more than on anything else."""
    _, scenario = random_scenario(493)
    laps = [simulate(replace(scenario, seed=scenario.seed + more)).figures() for more in range(3)]
    assert all(lap["completed"] and lap["lateral_max_m"] < 1.3 and lap["peak_ellipse"] < 1.05 for lap in laps)


def test_it_learns_grip_and_steering_offset():
    car = Mismatch(grip=0.8, steering_offset_rad=0.015)
    status = Rig(road(18.0, 900, bend=0.012), mismatch=car).run(40).last
    assert status.grip == pytest.approx(0.8, abs=0.06)
    assert status.steering_offset_rad == pytest.approx(0.015, abs=0.002)


def test_a_slope_is_taken_from_the_pitch_or_else_learnt():
    def level(measurement):
        return [replace(measurement, pitch=0.0)]

    told, untold = (
        Rig(road(15.0), mismatch=Mismatch(uphill_rad=0.05)).run(15, hook) for hook in (lambda m: [m], level)
    )
    assert told.last.longitudinal_bias_mps2 == pytest.approx(0, abs=0.06)
    assert untold.last.longitudinal_bias_mps2 == pytest.approx(-0.49, abs=0.06)
    assert (told.car.v_lon[-1], untold.car.v_lon[-1]) == pytest.approx((15, 15), abs=0.1)


@pytest.mark.parametrize(("car", "largest_m"), [("racer_1_10", 0.12), ("truck_18t", 0.2)])
def test_another_car_is_a_parameter_file(car, largest_m):
    parameters = load_parameters(ROOT / "config" / "vehicles" / f"{car}.yaml")
    figures = simulate(Scenario(parameters, generate_circuit(parameters), NOISES["localiser"])).figures()
    assert figures["completed"] and figures["lateral_max_m"] < largest_m and figures["failed_solves"] == 0
    assert figures["top_speed_mps"] > 0.9 * parameters.limits.speed_mps


@pytest.mark.parametrize(
    ("noise", "largest_m"), [("none", 0.04), ("paper", 0.24), ("drifting", 0.85), ("underreported", 0.3)]
)
def test_a_lap_at_the_limits(noise, largest_m):
    """A learner fits a little of a noise that drifts, so there only its share over the limit is judged."""
    as_stated, learning = (
        simulate(Scenario(parameters, generate_circuit(parameters), NOISES[noise])).figures()
        for parameters in (load_parameters(overrides={"filter.learn": learn}) for learn in (False, True))
    )
    for figures in (as_stated, learning):
        assert figures["completed"] and figures["top_speed_mps"] > 37 and figures["lateral_max_m"] < largest_m
    assert as_stated["peak_ellipse"] < 1.02 and learning["over_limit_percent"] < 2
    assert noise == "drifting" or learning["peak_ellipse"] < 1.02
