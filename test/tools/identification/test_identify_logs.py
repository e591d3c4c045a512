"""`snmpc identify` on a stranger's log: tables, presets that nobody named, and files that must not be lost."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rig import saved
from test_identify import STATED, bag_of, recorded, signals

from snmpc_controller import load_parameters
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.tools.identification.identify import identify
from snmpc_controller.tools.identification.log_file import read_log

pytestmark = pytest.mark.xdist_group("identify logs")
WHEELBASE = ("--set", "wheel_base=2.79")


@pytest.fixture(scope="module")
def rows():
    return recorded([(45, None)])


def table(rows, header="time,x,y,yaw,speed,yaw_rate,steering_angle", scales=1.0, separator=","):
    values = np.array([(m.time, m.x, m.y, m.yaw, m.v_lon, m.yaw_rate, m.steering_angle) for m, *_ in rows]) * scales
    return saved("\n".join([header, *(separator.join(f"{each:.10g}" for each in row) for row in values)]), "log.csv")


def gain(result):
    assert result.code == 0, result.err
    return result.json["values"]["steering_gain"]["value"]


def test_without_a_preset_a_road_car_is_not_taken_for_edgar(snmpc, rows):
    refused = snmpc("identify", bag := bag_of(rows))
    assert (
        refused.code == 2 and "--set wheel_base=" in refused.err and not Path("snmpc-output/identified.yaml").exists()
    )
    result = snmpc("identify", bag, *WHEELBASE, "--json")
    assert gain(result) == pytest.approx(0.9, abs=0.04) and "autoware preset" in result.err
    assert "vehicle.pose_at is centre_of_gravity" in snmpc("identify", bag, "--preset", "edgar").err


def test_a_column_without_values_is_named():
    signals, _, warnings = read_log(saved("time,x,y,yaw,steering\n0,0,0,0,\n0.1,1,0,0,\n0.2,2,0,0,"), False)
    assert signals.steering is None and "the column 'steering' has fewer than two values, and is left out" in warnings


def test_a_loggers_table_is_read_with_its_units_its_steering_ratio_and_its_sensors_place(snmpc, rows):
    ahead = [(replace(m, x=m.x + 1.4 * np.cos(m.yaw), y=m.y + 1.4 * np.sin(m.yaw)), *rest) for m, *rest in rows]
    header = "Time [ms];East (m);North (m);Heading [deg];Speed [km/h];Yaw rate [deg/s];Steering wheel angle [°]"
    log = table(ahead, header, np.array([1e3, 1, 1, 57.29578, 3.6, 57.29578, 15 * 57.29578]), ";")
    lines = log.read_text("utf-8").replace(".", ",").splitlines()
    lines[5::2] = [line.rpartition(";")[0] + ";" for line in lines[5::2]]  # the steering is logged at half the rate
    saved("\n".join(lines), "log.csv")
    assert "give --steering-ratio" in snmpc("identify", log, *WHEELBASE).err
    assert "1.4 m ahead of" in snmpc("identify", log, *WHEELBASE, "--steering-ratio", 15).err
    result = snmpc("identify", log, *WHEELBASE, "--steering-ratio", 15, "--sensor-ahead", 1.4, "--json")
    plain = snmpc("identify", table(rows), *WHEELBASE, "--json").json["values"]
    for name in ("understeer", "rear_stiffness", "heading_bias_rad", "speed_scale"):
        assert result.json["values"][name]["value"] == pytest.approx(plain[name]["value"], rel=0.1)
    assert "seems to lie" not in result.err


@pytest.mark.parametrize(
    ("header", "scales", "words"),
    [
        ("time,lat,lon,yaw,speed,yaw_rate,steering", [1, 1e-5, 1e-5, 1, 1, 1, 1], "latitude and longitude"),
        ("time,x,y,yaw,speed,yaw_rate,steering", [1, 1e-5, 1e-5, 1, 1, 1, 1], "latitude and longitude"),
        ("time,x,y,yaw,speed,yaw_rate,steering", [1, 1, 1, 57.3, 1, 1, 1], "heading does not point along"),
        ("time,x,y,yaw,speed,yaw_rate,steering", [1e3, 1, 1, 1, 1, 1, 1], "as in time_ms"),
    ],
)
def test_a_table_that_would_be_misread_is_refused_by_name(snmpc, rows, header, scales, words):
    result = snmpc("identify", table(rows, header, np.array(scales)), *WHEELBASE)
    assert result.code == 2 and words in result.err


def test_a_poor_fit_says_so_first_and_neither_it_nor_an_empty_one_replaces_an_earlier_file(snmpc, rows):
    file = Path("snmpc-output/identified.yaml")
    snmpc("identify", table(rows), *WHEELBASE)
    good = file.read_text()
    poor = snmpc("identify", table(rows, scales=np.array([1, 1, 1, 1, 1, 1, 2.6])), *WHEELBASE)
    assert next(line for line in poor.err.splitlines() if "Identifying" not in line).startswith("The fit is poor")
    assert "left as it was" in snmpc("identify", table(rows[:150]), *WHEELBASE).err and file.read_text() == good
    snmpc("identify", table(rows[:1800]), *WHEELBASE)
    assert file.read_text() != good == file.with_name("identified.earlier.yaml").read_text()


def test_tyres_that_no_car_has_are_not_written():
    stiff = signals(recorded([(45, None)], truth={"vehicle.front_tyre_b": 9.0, "vehicle.rear_tyre_b": 50.0}))
    found = identify(stiff, STATED)
    front, rear = Car.of(found.parameters).stiffnesses_per_rad()
    true = load_parameters("autoware", {"vehicle.front_tyre_b": 9.0, "vehicle.rear_tyre_b": 50.0}).vehicle
    assert rear < min(45.1, 3.01 * front)
    assert found.parameters.vehicle.understeer_rad_per_mps2 == pytest.approx(true.understeer_rad_per_mps2, abs=0.001)


@pytest.mark.parametrize("preset", ["f1tenth", "gazebo", "carla"])
def test_each_simulators_preset_is_simulated_replayed_and_identified(snmpc, preset):
    laps = {"f1tenth": 1, "gazebo": 0.15, "carla": 0.5}[preset]
    assert (
        snmpc("sim", "--preset", preset, "--car", 1, "--laps", laps, "--record", "bag", "--json").json["lateral_max_m"]
        < 0.3
    )
    assert snmpc("replay", "bag", "--preset", preset, "--baseline", "bag").code == 0
    has_only_a_speed = preset != "carla"
    assert ("hold a speed and no acceleration" in snmpc("replay", "bag").err) == has_only_a_speed
    wheelbase = f"wheel_base={load_parameters(preset).vehicle.wheelbase_m}"
    result = snmpc("identify", "bag", "--set", wheelbase, "--json")
    assert f"{preset} preset" in result.err
    assert ("own speed loop" in str(result.json["values"]["drive_gain"]["why_not"])) == has_only_a_speed
    assert load_parameters("snmpc-output/identified.yaml").interface == load_parameters(preset).interface


@pytest.mark.parametrize(("stated", "least_mps", "most_mps"), [((), 10, 20), (("--set", "limits.speed_mps=2"), 2, 2)])
def test_a_faster_car_does_not_get_the_presets_top_speed(snmpc, rows, stated, least_mps, most_mps):
    snmpc("identify", table(rows), "--preset", "gazebo", *WHEELBASE, *stated)
    assert least_mps <= load_parameters("snmpc-output/identified.yaml").limits.speed_mps <= most_mps
