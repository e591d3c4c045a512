"""Tracks, limit tables and parameter files as people really save them."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rig import circle, saved

from snmpc_controller import Parameters, load_parameters
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters.files import dump_parameters, load_layers
from snmpc_controller.tools.tracks.track_file import read_track

pytestmark = pytest.mark.quick

TRACK = "x_m,y_m,vx_mps\n0.0,0.5,5.25\n10.5,1.25,6.0\n1020.25,-3.5,7.5\n"
LIMITS = "vel_max_mps,ax_max_mps2,ax_min_mps2,ay_max_mps2\n0,3.0,-4.5,5.5\n20.5,2.25,-3.5,5.0\n"
YAML = "/**:\n  ros__parameters:\n    weights:\n      jerk: 2.5\n    filter:\n      kind: moving_average\n"

ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "a legacy code page": lambda text: f"# Nürburgring\n{text}".encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "capitals": str.upper,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
}
TABLES = ANY_TEXT | {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: '"' + text.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1],
    "tabs": lambda text: text.replace(",", "\t"),
    "aligned with spaces": lambda text: text.replace(",", "    "),
    "a title": lambda text: "Test day, lap 2\n,,\n" + text,
    "a commented header": lambda text: "# " + text,
    "a typographic minus": lambda text: text.replace("-", "−"),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
}


def track(content, name="file.csv"):
    return read_track(saved(content, name), Parameters())


def limits_table(content):
    return load_parameters(overrides={"limits.table_file": str(saved(content))}).limits.everyday


@pytest.mark.parametrize("way", TABLES)
def test_a_table_means_the_same_however_it_was_saved(way):
    read = track(TABLES[way](TRACK))
    assert np.array([read.x, read.y, read.speed]).tolist() == [[0, 10.5, 1020.25], [0.5, 1.25, -3.5], [5.25, 6, 7.5]]
    assert limits_table(TABLES[way](LIMITS)) == ((0, 20.5), (3, 2.25), (4.5, 3.5), (5.5, 5))


@pytest.mark.parametrize("way", [*ANY_TEXT.values(), lambda t: t.replace(".", ","), lambda t: t.replace("  ", "\t")])
def test_a_parameter_file_means_the_same_however_it_was_saved(way):
    expected = load_parameters(overrides={"weights.jerk": 2.5, "filter.kind": "moving_average"})
    assert load_parameters(saved(way(YAML), "file.yaml")) == expected


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (track, "", "file.csv: the file is empty"),
        (track, "a,b,c\n1,2,3\n", "file.csv, line 1: no header names the columns x"),
        (track, TRACK + "5,oops,1\n", "file.csv, line 5: y is 'oops'"),
        (track, TRACK + "5,nan,1\n", "line 5: y is 'nan', not a finite number"),
        (track, TRACK + "#DIV/0!,5,1\n", "line 5: x is '#DIV/0!'"),
        (track, TRACK + "5,6\n", "line 5: speed is missing"),
        (track, "x,y\n0,5,1,5\n", "line 2: 4 values for 2 columns"),
        (track, "x;y\n1,234;5\n2,345;6\n", "line 2: '1,234' may be a fraction or thousands"),
        (track, "x,pos_x,y\n1,2,3\n", "line 1: 'x' and 'pos_x' could each be the x column"),
        (track, "x,y\n1,1\n1,1\n", "at least two distinct points"),
        (track, b"PK\x03\x04", "not a text file"),
        (track, '{"pos_x": [0, 1],\n"pos_y": [0, null]}', r"line 2: pos_y\[1\] is None"),
        (track, '{"pos_x": [0, 1],\n"pos_y": [0,', "line 2: not valid JSON"),
        pytest.param(track, "x,y\n" + "1,2\n" * 300_000, "limit of 200000 rows", id="too many rows"),
        (limits_table, LIMITS + "20.5,1,-1,1\n", "file.csv, line 4: this speed is listed twice"),
        (limits_table, LIMITS + "30,0,-1,1\n", "line 4: a limit is outside"),
        pytest.param(limits_table, LIMITS + " " * 10**6, "larger than the limit of 1 MB", id="too large"),
    ],
)
def test_a_broken_table_is_refused_with_file_line_and_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            YAML.replace("jerk", "jrek"),
            r"file.yaml, line 4: unknown parameter weights.jrek \(did you mean weights.jerk",
        ),
        (YAML.replace("2.5", "-2"), r"line 4: weights.jerk = -2.0: .* \(range: 0.001 to 100000"),
        (YAML.replace("2.5", "true"), "line 4: weights.jerk = True: input should be a number"),
        (YAML.replace("2.5", "1,250"), "line 4: .* a fraction or thousands"),
        (YAML + "    weights.jerk: 3\n", "line 7: weights.jerk was already set on line 4"),
        (YAML + "  [", "line 7: not valid YAML"),
    ],
)
def test_a_broken_parameter_file_is_refused_with_file_line_and_cause(content, message):
    with pytest.raises(ValueError, match=message):
        load_parameters(saved(content, "file.yaml"))


@given(st.sampled_from([TRACK, LIMITS, YAML]), st.integers(0, 90), st.binary(max_size=6), st.integers(0, 6))
def test_damage_to_a_file_never_gives_a_traceback(text, at, noise, lost):
    content = text.encode()[:at] + noise + text.encode()[at + lost :]
    try:
        result = {TRACK: track, LIMITS: limits_table, YAML: lambda data: load_parameters(saved(data))}[text](content)
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert result is not None


def test_each_track_format_gives_the_same_lap():
    lap = circle(60, 15.0)
    rows = np.column_stack([lap.x, lap.y, lap.speed]).tolist()
    optimiser = "# id\n# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2\n"
    for read in (
        track(json.dumps({"pos_x": lap.x.tolist(), "pos_y": lap.y.tolist(), "ref_v": lap.speed.tolist()}), "a.json"),
        track(optimiser + "".join(f"0; {x}; {y}; -1.57; 0; {v}; 0\n" for x, y, v in [*rows, rows[0]])),
        track("Speed (km/h),Northing,Easting\n" + "".join(f"54,{y},{x}\n" for x, y, _ in rows)),
    ):
        assert read.same_as(lap)


def test_a_track_without_speeds_gets_the_fastest_and_an_open_one_ends_at_rest():
    lap = circle(60, 15.0)
    rows = [f"{x},{y}\n" for x, y in zip(lap.x, lap.y, strict=True)]
    closed, opened = track("# x_m,y_m\n" + "".join(rows)), track("".join(rows[:150]))
    assert closed.closed and closed.speed == pytest.approx(np.sqrt(60 * 5.866), rel=0.03)
    assert not opened.closed and opened.speed[0] == opened.speed[-1] == 0 and opened.speed.max() > 15


def test_a_limit_table_is_found_beside_its_parameter_file():
    Path("car").mkdir()
    saved(LIMITS, "car/ggv.csv")
    assert load_parameters(saved("limits:\n  table_file: ggv.csv\n", "car/a.yaml")).limits.everyday.speed_mps[1] == 20.5


def test_autowares_vehicle_info_sets_the_wheelbase_and_the_steering_limit():
    info = "/**:\n  ros__parameters:\n    wheel_base: 2.79\n    max_steer_angle: 0.7\n    wheel_radius: 0.383\n"
    parameters = load_layers(["autoware", saved(info, "info.yaml")], {})
    assert (parameters.vehicle.wheelbase_m, parameters.limits.steering_angle_rad) == pytest.approx((2.79, 0.7))


@pytest.mark.parametrize("preset", ["edgar", "autoware", "paper"])
def test_what_is_dumped_loads_back(preset):
    parameters = load_parameters(preset)
    assert load_parameters(saved(dump_parameters(parameters), "dump.yaml")) == parameters


@pytest.mark.parametrize(
    "name", ["monteblanco.json", "modena.json", "spielberg_raceline.csv", "spielberg_centreline.csv"]
)
@pytest.mark.long_drive
def test_a_public_track_drives_as_it_is(snmpc, shared_data, name):
    limits = f"limits.table_file={shared_data / 'edgar_ggv.csv'}"
    result = snmpc("sim", "--track", shared_data / name, "--json", *["--set", limits] * (name == "modena.json"))
    assert result.code == 0 and result.json["completed"] and result.json["lateral_max_m"] < 0.3
