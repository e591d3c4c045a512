"""Files are read as their authors meant them, and nothing in them is lost or overridden in silence."""

import csv
import io
import logging
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from dds import PATIENCE_S, SNMPC
from hypothesis import given
from hypothesis import strategies as st
from rig import ROOT, saved

from snmpc_controller import Parameters, load_parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, flatten
from snmpc_controller.controller.parameters.files import dump_parameters, load_layers
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.tools.tracks.track_file import read_track

pytestmark = pytest.mark.quick

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture(autouse=True)
def with_notes(caplog):
    caplog.set_level(logging.INFO, "snmpc_controller")


def warnings(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelno == logging.WARNING)


@pytest.mark.parametrize("name", ["note_with_line_break", "speed_by_another_name", "units_row"])
def test_a_sample_track_has_its_points_and_five_metres_a_second(name, caplog):
    track = read_track(SAMPLES / f"{name}.csv", Parameters())
    same = read_track(SAMPLES / "speed_by_another_name.csv", Parameters())
    assert set(track.speed) == {5} and track.same_as(same) and track.x[4] == 31.76 and not warnings(caplog)


def test_a_bare_velocity_is_metres_a_second_with_a_warning_until_the_unit_is_given(snmpc):
    sim = ["sim", "--track", SAMPLES / "waypoints_unit_unknown.csv", "--noise", "none", "--json"]
    bare, settled = snmpc(*sim), snmpc(*sim, "--speed-unit", "km/h")
    assert bare.json["top_speed_mps"] == pytest.approx(18, abs=0.1) and "may be km/h" in bare.err
    assert settled.json["top_speed_mps"] == pytest.approx(5, abs=0.2) and "Warning" not in settled.err
    assert "speed from 'velocity' in km/h; ignored: 'z', 'yaw', 'change_flag'" in settled.err


def test_the_sample_limits_and_parameter_files():
    table = str(SAMPLES / "limits_braking_by_another_name.csv")
    assert load_parameters(overrides={"limits.table_file": table}).limits.everyday.brake_mps2 == (1.5, 1.5)
    assert load_parameters(SAMPLES / "emptied_group.yaml") == load_parameters(overrides={"limits.speed_mps": 10})
    cars = [load_parameters(SAMPLES / "two_cars.yaml", namespace=name) for name in ("car_a", "/car_b/")]
    assert [car.limits.speed_mps for car in cars] == [5, 9]


@pytest.mark.parametrize(
    ("header", "speed", "warned"),
    [
        ("x,y,Speed [mph],z", 8.9408, ""),
        ("x,y,v_target_kmh,z", 20 / 3.6, ""),
        ("x,y,speed,z\n[m],[m],[mph],[m]", 8.9408, ""),
        ("x,y,speed,z\n# m,m,km/h,m", 20 / 3.6, ""),
        ('x,y,"speed\n(km/h)",z', 20 / 3.6, ""),
        ("x,y,speed,z\n-,-,-,-", 20, ""),
        ("x,y,speed,target_speed", 20, "'target_speed' is ignored"),
        ("x,y,Sollwert,z", None, "'Sollwert' is ignored"),
    ],
)
def test_names_and_units(header, speed, warned, caplog):
    track = read_track(saved(f"{header}\n0,0,20,7\n90,1,20,7\n"), Parameters())
    assert track.speed[0] == pytest.approx(speed or 0) and warned in warnings(caplog)
    assert bool(warned) == bool(warnings(caplog)) and "x from 'x' in m" in caplog.text


@pytest.mark.parametrize(
    ("header", "unit", "message"),
    [
        ("x,y,speed\nm,m,furlongs", "", "line 2: 'furlongs' is no unit of speed"),
        ("x,y,v_kmh\nm,m,mph", "", "in mph here, but in km/h by its heading"),
        ("x,y,v_kmh", "mph", "--speed-unit is mph, but the file gives 'v_kmh' in km/h"),
        ("x,y,z", "mph", "no column is the speed"),
        ("x,y,v", "kg", "choose m/s, km/h or mph"),
    ],
)
def test_units_that_are_unknown_or_contradict_each_other_are_refused(header, unit, message):
    with pytest.raises(ValueError, match=message):
        read_track(saved(f"{header}\n0,0,20\n90,1,20\n"), Parameters(), unit)


def test_a_quote_that_is_never_closed_swallows_no_row():
    assert len(read_track(saved('x,y,v,note\n0,0,5,"gate\n9,0,5,\n20,1,5,left"\n'), Parameters()).x) == 3


def test_a_column_of_limits_that_is_ignored_is_named(caplog):
    load_parameters(overrides={"limits.table_file": str(saved("v,ax_max,ay_max,Bremsen\n0,3,4,2\n"))})
    assert "'Bremsen' is ignored" in warnings(caplog) and "braking equals driving" in caplog.text


@given(
    rows=st.lists(
        st.tuples(st.integers(-9999, 9999), st.integers(1, 9999), st.text('ab ,;"\n', max_size=6)), min_size=2
    ),
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    mark=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    unit=st.sampled_from([("m/s", 1), ("km/h", 3.6), ("mph", 1 / 0.44704)]),
    unit_below=st.booleans(),
)
def test_any_table_that_a_spreadsheet_writes_reads_back(
    rows, order, separator, quoting, mark, line_end, unit, unit_below
):
    numbers = np.array([(100.25 * i, y / 100, v / 100) for i, (y, v, _) in enumerate(rows)])
    head = [["X", "Y", "Speed", "Note"], ["m", "m", unit[0], ""]]
    body = [[*(f"{n:.2f}".replace(".", mark) for n in each), row[2]] for each, row in zip(numbers, rows, strict=True)]
    table = (head if unit_below else [["X", "Y", f"Speed ({unit[0]})", "Note"]]) + body
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([row[i] for i in order] for row in table)
    track = read_track(saved(text.getvalue()), Parameters())
    assert np.column_stack([track.x, track.y, track.speed * unit[1]]) == pytest.approx(numbers)


@pytest.mark.parametrize("width", [2, 4, 8])
def test_tabs_mixed_with_spaces(width):
    lines = [(0, "/**:"), (1, "ros__parameters:"), (2, "weights:"), (3, "jerk: 2.5"), (3, "yaw: 7"), (2, "limits:")]
    lines.append((3, "speed_mps: 9"))
    text = "".join(("\t" if i % 2 else " " * width) * depth + line + "\n" for i, (depth, line) in enumerate(lines))
    meant = {"weights.jerk": 2.5, "weights.yaw": 7, "limits.speed_mps": 9}
    assert load_parameters(saved(text, "a.yaml")) == load_parameters(overrides=meant)


def sections(*names):
    return saved(
        yaml.safe_dump({name: {"ros__parameters": {"weights.yaw": i}} for i, name in enumerate(names)}, sort_keys=False)
    )


@pytest.mark.parametrize(
    ("names", "node", "chosen"),
    [
        (["/a/snmpc_controller", "/b/snmpc_controller", "/**"], "/a/snmpc_controller", 0),
        (["/a/**", "/b/**"], "/a/snmpc_controller", 0),
        (["/a/**", "/b/**"], "", 1),  # as released
        (["/a/snmpc_controller", "/**/snmpc_controller"], "/a/snmpc_controller", 0),
        (["/a/snmpc_controller", "/**/snmpc_controller"], "/c/snmpc_controller", 1),
        (["/a/snmpc_controller", "snmpc_controller"], "/snmpc_controller", 1),
        (["/a/planner", "/a/snmpc_controller"], "/b/snmpc_controller", 1),  # as released
    ],
)
def test_the_nodes_name_chooses_among_sections(names, node, chosen):
    assert load_layers([sections(*names)], {}, node).weights.yaw == chosen


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sim", "choose one with --namespace"),
        ("sim --namespace car_c", "none is for /car_c/snmpc_controller"),
        ("node --ros-args -r __ns:=/car_c", "none is for /car_c/snmpc_controller"),
    ],
)
def test_no_section_or_no_way_to_choose_is_an_error(snmpc, words, message):
    command, *rest = words.split()
    result = snmpc(command, "--params", SAMPLES / "two_cars.yaml", *rest)
    assert result.code == 2 and message in result.err


def values_of(name):
    entry = CATALOGUE[name]
    return st.sampled_from([entry.default, 1.1 * entry.default, 0.7 * entry.default]).map(lambda value: (name, value))


TUNABLE = [name for name in CATALOGUE if name.startswith(("weights.", "doubt.", "actuators.steering_", "vehicle.mass"))]
changes = st.lists(st.sampled_from([*TUNABLE, "limits.lateral_jerk_mps3"]).flatmap(values_of), max_size=6).map(dict)


@given(st.sampled_from(["edgar", "autoware", "paper"]), st.sampled_from([{}, {"wheel_base": 3.3}]), changes, changes)
def test_what_is_written_gives_exactly_the_same_alone_and_over_its_preset(preset, info, stated, tuned):
    parameters = with_overrides(load_parameters(preset, stated | info), tuned)
    file = saved(dump_parameters(parameters), "tuned.yaml")
    assert flatten(load_parameters(file)) == flatten(load_layers([preset, file], {})) == flatten(parameters)


def test_a_full_dump_that_undoes_the_preset_is_named(caplog):
    dump = ROOT / "test" / "released" / "801c66b" / "dump_edgar.yaml"
    load_layers(["edgar", dump], {})
    assert not warnings(caplog)
    load_layers(["autoware", dump], {})
    assert "dump_edgar.yaml is a full dump, and undoes the autoware preset: it sets vehicle.pose_at" in warnings(caplog)


def test_a_limit_that_the_table_overrides_is_named(caplog):
    table = {"limits.table_file": str(SAMPLES / "limits_braking_by_another_name.csv")}
    load_parameters(overrides=table | {"limits.speed_mps": 9})
    assert not warnings(caplog)
    load_parameters(overrides=table | {"limits.brake_mps2": [2, 2]})
    assert "limits.brake_mps2 has no effect while limits.table_file is set" in warnings(caplog)


def nested(first, each):
    return f"l0: &l0 {first}\n" + "".join(f"l{i}: &l{i} {each(f'*l{i - 1}')}\n" for i in range(1, 7))


def mapping_of(value):
    return "{" + ", ".join(f"k{key}: {value}" for key in range(40)) + "}"


OVERSIZE = {
    "nested aliases": ("--params", lambda: nested("1", mapping_of)),
    "nested empty aliases": ("--params", lambda: nested("{}", mapping_of)),
    "nested lists as a key": (
        "--params",
        lambda: "? " + nested("[1]", lambda v: f"[{', '.join([v] * 40)}]").replace("\n", "\n  ") + "\n: 1",
    ),
    "short rows": ("--track", lambda: "x,y\n" + "1,2\n" * 12_000_000),
    "short rows from Windows": ("--track", lambda: "x,y\r\n" + "1,2\r\n" * 9_000_000),
    "one long row": ("--track", lambda: "x,y\n" + "12," * 16_000_000),
    "nested JSON": ("--track", lambda: '{"x": [' + "[]," * 16_000_000 + "[]]}"),
}


@pytest.mark.parametrize("kind", OVERSIZE)
def test_oversize_input_is_refused_in_a_line_under_a_cap_of_one_gigabyte(kind):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    option, text = OVERSIZE[kind]
    command, one_thread = [*SNMPC, "sim", option, saved(text())], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, preexec_fn=capped, env=one_thread)
    Path("file.csv").unlink()
    assert ran.returncode == 2 and ran.stderr.startswith("snmpc: file.csv") and len(ran.stderr) < 200
