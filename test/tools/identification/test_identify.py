"""`snmpc identify` on recordings of cars that it is not told about."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dds import SNMPC
from rig import TICK_S, Rig, rewritten, road, saved, winding

from snmpc_controller import Command, Controller, load_parameters
from snmpc_controller.controller.estimation.filter.prior import stated_values
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.files import load_layers
from snmpc_controller.controller.types import ESTIMATED
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.tools.bags.signals import Series, Signals
from snmpc_controller.tools.bags.writer import BagWriter
from snmpc_controller.tools.identification.identify import identify
from snmpc_controller.tools.simulation.random_car import random_car

pytestmark = pytest.mark.xdist_group("identify")
STATED = load_parameters("autoware")
TRUTH = {
    "actuators.steering_dead_time_s": 0.12,
    "actuators.steering_lag_s": 0.18,
    "actuators.steering_gain": 0.9,
    "actuators.steering_offset_rad": 0.008,
    "actuators.drive_dead_time_s": 0.2,
    "actuators.drive_lag_s": 0.2,
    "actuators.drive_gain": 1.15,
    "sensors.heading_bias_rad": -0.01,
    "sensors.speed_scale": 1.02,
    "vehicle.front_tyre_b": 7.5,
}
TYRES = {"front_stiffness", "rear_stiffness", "load_transfer"}
STEERING, DRIVE = {"steering_dead_time_s", "steering_lag_s"}, {"drive_dead_time_s", "drive_lag_s", "drive_gain"}


def recorded(stages, reference=None, truth=TRUTH, **options):
    """Each stage is seconds, and a `driver` or none. Returns rows of measurement, command and mode."""
    rig, rows = Rig(reference or winding(1500), "autoware", truth=truth, **options), []
    for seconds, driver in stages:
        seen = []
        run = rig.run(seconds, sense=lambda each, seen=seen: seen.append(each) or each, driver=driver)
        rows += [(*each, Mode.MANUAL if driver else Mode.AUTONOMOUS) for each in zip(seen, run.commands, strict=True)]
    return rows


def signals(rows):
    time_s = TICK_S * np.arange(len(rows))
    odometry = np.array([(m.x, m.y, m.yaw, m.v_lon, m.yaw_rate, m.pitch) for m, _, _ in rows]).T
    steering = np.array([[m.steering_angle for m, _, _ in rows]])
    command = np.array([(each.steering_angle, each.acceleration) for _, each, _ in rows]).T
    return Signals({}, Series(time_s, odometry), Series(time_s, steering), Series(time_s, command), None)


def bag_of(rows, roles=("odometry", "steering", "command"), stamp=lambda role, time_s: time_s):
    with BagWriter(Path("bag"), CommandFormat("autoware")) as bag:
        for m, command, mode in rows:
            writers = {
                "odometry": lambda ns, m=m: conversion.write_odometry(m, ns, "map", "base_link"),
                "steering": lambda ns, m=m: conversion.write_steering(m.steering_angle, ns),
                "command": lambda ns, command=command: conversion.write_command(command, ns, "autoware"),
                "mode": lambda ns, mode=mode: conversion.write_mode(mode, ns),
            }
            for role in roles:
                bag.write(role, round(m.time * 1e9), writers[role](round(stamp(role, m.time) * 1e9)))
    return "bag"


def left(found):
    return {name for name, each in found.findings.items() if each.why_not}


def assert_delays_are_found(values):
    assert values["steering_dead_time_s"] == pytest.approx(0.12, abs=0.02)
    assert values["steering_delay_s"] == pytest.approx(0.3, abs=0.02)
    assert values["drive_delay_s"] == pytest.approx(0.4, abs=0.06)


def values_of(result):
    assert result.code == 0
    return {name: each["value"] for name, each in result.json["values"].items()}


@pytest.fixture(scope="module")
def ordinary():
    return recorded([(70, None)])


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gated")
    record = ["sim", "--preset", "autoware", "--noise", "localiser", "--car", "5", "--record", "bag"]
    subprocess.run([*SNMPC, *record], cwd=folder, check=True, capture_output=True)
    return folder / "bag"


def test_the_file_describes_the_car_keeps_what_was_stated_and_makes_the_controller_as_sure_as_the_fit(snmpc, gated):
    mine = saved("weights:\n  jerk: 3\nuse_sim_time: true\n", "mine.yaml")
    result = snmpc("identify", gated, "--preset", "autoware", "--params", mine, "--set", "wheel_base=2.79", "--json")
    assert result.code == 0 and "applied" in result.json["topics"] and "command" not in result.json["topics"]
    alone = load_parameters("snmpc-output/identified.yaml")
    assert alone == load_layers(["autoware", "snmpc-output/identified.yaml"], {"wheel_base": 2.79})
    changed = {name for name, value in flatten(STATED).items() if flatten(alone)[name] != value}
    assert {name for name in changed if not name.startswith(("actuators", "sensors", "doubt", "vehicle"))} == {
        "weights.jerk"
    }
    assert alone.origin.use_sim_time and (alone.vehicle.pose_at, alone.actuators.follow) == ("rear_axle", "setpoints")

    truth, controller = stated_values(random_car(STATED, 5)), Controller(alone)
    for name in truth.keys() & {*ESTIMATED, "brake_gain"}:
        true, estimate = truth[name], controller.vehicle_estimate if name in ESTIMATED else controller.details
        found, (value, sigma) = result.json["values"][name.removesuffix("_per_rad")], getattr(estimate, name)
        assert value == pytest.approx(found["value"], rel=1e-3, abs=1e-9)
        if not found["why_not"]:
            width = found["high"] - found["low"]
            assert abs(value - true) < width and width / 5 < sigma < 0.6 * width
    scores = [each for name, each in result.json["held_out_rms"].items() if " less the " not in name]  # those are noise
    assert len(scores) >= 5 and all(each["identified"] < each["before"] for each in scores)


def test_an_ordinary_drive_shows_the_car(ordinary):
    found = identify(signals(ordinary), STATED)
    values = {name: each.value for name, each in found.findings.items()}
    assert_delays_are_found(values)
    assert not left(found) - {"load_transfer", "latency_s", "steering_report_offset_rad"} and not found.disobeyed.any()
    assert values["understeer"] == pytest.approx(
        load_parameters("autoware", TRUTH).vehicle.understeer_rad_per_mps2, abs=0.001
    )
    assert (values["steering_gain"], values["drive_gain"]) == pytest.approx((0.9, 1.15), abs=0.04)
    assert (values["steering_offset_rad"], values["heading_bias_rad"]) == pytest.approx((0.008, -0.01), abs=0.001)


def test_what_is_held_out_does_not_move_the_fit_and_does_move_the_score(ordinary):
    whole = signals(ordinary)
    found, spoilt = identify(whole, STATED), whole.odometry.values.copy()
    inside = np.isin(np.round(whole.odometry.time_s % 15, 2), np.round(np.arange(7.0, 8.0, TICK_S), 2))
    spoilt[4] += 0.02 * inside * np.sin(2 * np.pi * whole.odometry.time_s)
    again = identify(whole._replace(odometry=whole.odometry._replace(values=spoilt)), STATED)
    assert again.findings["understeer"].value == pytest.approx(found.findings["understeer"].value, abs=2e-5)
    assert again.scores()["yaw rate (rad/s)"][1] > 1.3 * found.scores()["yaw rate (rad/s)"][1]


@pytest.mark.parametrize("noise", ["localiser", "paper", "drifting"])
@pytest.mark.parametrize("parked", [True, False])
def test_a_parked_car_or_a_straight_road_shows_no_tyres(noise, parked):
    brake = (lambda _: Command(0, 0, -3, 0, 0)) if parked else None
    found = identify(
        signals(recorded([(40, brake)], road(15.0, 900, bend=0), noise=noise, speed=15.0 * (not parked))), STATED
    )
    assert TYRES | {"steering_gain"} <= left(found) and "bends" in found.findings["front_stiffness"].why_not
    assert (
        found.parameters.vehicle == STATED.vehicle
        and found.parameters.doubt.rear_stiffness == STATED.doubt.rear_stiffness
    )
    assert (found.parameters == STATED) == parked


@pytest.mark.parametrize(
    ("roles", "unshown", "shown"),
    [
        (["odometry", "steering"], STEERING | DRIVE, {"front_stiffness", "steering_offset_rad"}),
        (["odometry", "command"], {"latency_s", "steering_report_gain"}, STEERING | DRIVE | {"front_stiffness"}),
        (["odometry"], STEERING | DRIVE | TYRES, {"heading_bias_rad", "speed_scale"}),
    ],
)
def test_it_finds_what_the_topics_can_show_and_says_what_would_show_the_rest(snmpc, ordinary, roles, unshown, shown):
    result = snmpc("identify", bag_of(ordinary, roles), "--preset", "autoware", "--json")
    why_not = {name: each["why_not"] for name, each in result.json["values"].items()}
    assert all(why_not[name] and why_not[name] in result.err for name in unshown) and not any(map(why_not.get, shown))
    if "command" in roles:
        assert values_of(result)["steering_delay_s"] == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("tells", ["the mode", "nothing", "nothing, and the commands go their own way"])
def test_a_manual_stretch_is_left_out(snmpc, tells):
    def driver(car):
        return Command(0, 0, 0.8 * np.sin(car.x / 25), 0.03 * np.sin(car.x / 9) - 0.1 * car.yaw, 10)

    rows = recorded([(50, None)]) + recorded([(60, driver)], road(10.0, 900, bend=0))
    rows = [(replace(m, time=1000 + i * TICK_S), *rest) for i, (m, *rest) in enumerate(rows)]
    if "own way" in tells:
        rows[2500:] = [(m, rows[i % 2500][1], mode) for i, (m, _, mode) in enumerate(rows[2500:])]
    roles = ["odometry", "steering", "command", *["mode"] * (tells == "the mode")]
    result = snmpc("identify", bag_of(rows, roles), "--preset", "autoware", "--json")
    assert_delays_are_found(values_of(result))
    assert "cannot be taken to have steered the car" in result.err


def test_gaps_a_jump_of_the_pose_and_bad_messages_are_passed_over(snmpc, ordinary):
    def spoilt(m):
        return replace(m, x=np.nan if 1010 < m.time < 1010.05 else m.x + 40 * (m.time > 1050))

    def kept(topic, time_s):
        return not (1020 < time_s < 1024 or ("cmd" in topic and 1035 < time_s < 1038))

    bag = rewritten(Path(bag_of([(spoilt(m), *rest) for m, *rest in ordinary])), kept=kept)
    result = snmpc("identify", bag, "--preset", "autoware", "--json")
    assert_delays_are_found(values := values_of(result))
    assert values["speed_scale"] == pytest.approx(1.02, abs=0.002) and "its x is not finite" in result.err


@pytest.mark.parametrize(
    ("stamp", "warning"),
    [
        (lambda role, time_s: time_s - 990, ""),
        (lambda role, time_s: 0.0, "stamps are unset"),
        (lambda role, time_s: time_s + 5e8 * (role == "steering"), "from another clock"),
        (lambda role, time_s: time_s - 30 * (time_s > 1033), "stamps jump 1 times"),
    ],
)
def test_stamps_of_any_clock(snmpc, ordinary, stamp, warning):
    result = snmpc(
        "identify", bag_of(ordinary, stamp=stamp), "--preset", "autoware", "--set", "wheel_base=2.79", "--json"
    )
    assert_delays_are_found(values_of(result))
    assert warning in " ".join(result.json["warnings"]) and bool(warning) == bool(result.json["warnings"])


@pytest.mark.parametrize(
    ("series", "index", "factor", "warning"),
    [
        ("odometry", 3, 3.6, "speed is 3.6"),
        ("odometry", 4, -1, "yaw rate is -"),
        ("steering", 0, -1, "steering report is -"),
        ("steering", 0, 0, "steering report is"),
    ],
)
def test_a_wrong_signal_is_named_and_not_used(ordinary, series, index, factor, warning):
    whole = signals(ordinary)
    getattr(whole, series).values[index] *= factor
    found = identify(whole, STATED)
    assert warning in " ".join(found.recording.warnings)
    assert found.findings["steering_gain"].value == pytest.approx(0.9, abs=0.05)


def test_commands_that_never_reached_the_car_describe_no_actuator(ordinary):
    whole = signals(ordinary)
    found = identify(whole._replace(command=whole.command._replace(values=-whole.command.values)), STATED)
    assert left(found) >= STEERING | DRIVE and found.parameters.actuators.drive_gain == 1


def test_the_released_bag_is_too_short_to_show_anything(snmpc):
    result = snmpc("identify", Path(__file__).parents[2] / "released/801c66b/bag", "--preset", "autoware")
    assert result.code == 0 and "show nothing of the car" in result.err and "wheelbase is taken to be" in result.err
    assert load_parameters("snmpc-output/identified.yaml") == STATED


@pytest.mark.study
def test_the_study_of_random_cars_compares_with_the_truth(snmpc):
    result = snmpc("cars", "--cars", 2, "--seed", 300, "--json").json
    gain, first = result["values"]["steering gain"], result["first 30 s"]
    assert gain["error after 60 s"] < gain["error at first"] / 2 and gain["identified on"] == 2
    assert result["values"]["all"]["interval holds (%)"] > 75
    assert first["with identified.yaml"]["median RMS (m)"] < first["without"]["median RMS (m)"]


def test_an_offset_is_found_where_the_straight_is_too_short_to_tell_it_from_the_reports():
    truth = {"actuators.steering_offset_rad": 0.004, "actuators.steering_gain": 0.9}
    mostly_bends = road(lambda s: 9 + 2 * np.sin(s / 25), 600, bend=0.025, wave=12, lead=65)
    found = identify(signals(recorded([(40, None)], mostly_bends, truth)), STATED)
    assert "steering_report_offset_rad" in left(found)
    assert found.findings["steering_offset_rad"].value == pytest.approx(0.004, abs=0.001)
