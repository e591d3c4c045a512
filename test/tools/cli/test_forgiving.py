"""What a new user gets wrong is either understood, or answered with what to do."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from dds import SNMPC, process
from rig import saved

from snmpc_controller import Parameters, load_parameters
from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import console
from snmpc_controller.tools.tracks.track_file import read_track

X = np.arange(0.0, 60)


def rows(*columns):
    return "\n".join(",".join(f"{value:.8f}" for value in row) for row in np.transpose(columns))


@pytest.mark.parametrize("header", ["x,y\n", ""])
def test_degrees_that_are_not_called_so_are_refused_by_name(snmpc, header):
    result = snmpc("sim", "--track", saved(header + rows(48.1 + X / 2000, 11.5 + X / 3000)))
    assert result.code == 2 and "if these are latitude and longitude, name the columns so" in result.err


@pytest.mark.parametrize("name", ["brake_mps2", "drive_mps2", "lateral_mps2"])
def test_one_number_is_a_limit_for_all_speeds(name):
    assert getattr(load_parameters("edgar", {f"limits.{name}": 2}).limits.everyday, name) == (2.0, 2.0)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("wheelbase", "wheel_base"), ("vehicle.wheelbase", "wheel_base"), ("mass_kg", "vehicle.mass_kg")],
)
def test_a_wrong_name_gets_the_right_one(snmpc, name, meant):
    assert f"did you mean {meant}?" in snmpc("sim", "--set", f"{name}=3").err


@pytest.mark.parametrize("module", ["numpy", "pydantic", "plotly"])
def test_ctrl_c_while_it_starts_prints_no_traceback(module):
    importing = [sys.executable, "-X", "importtime", *SNMPC[1:], "sim"]
    with process(*importing) as running:
        while module not in running.log.read_text():
            time.sleep(0.005)
        running.send_signal(signal.SIGINT)
        assert running.wait(60) == 130 and "Traceback" not in running.log.read_text()


def test_a_recording_that_fails_leaves_nothing_in_the_way(snmpc):
    assert snmpc("sim", "--laps", 0.01, "--record", "bag", "--out", saved("", "a file")).code == 2
    assert snmpc("sim", "--laps", 0.01, "--record", "bag").code == 0


def test_another_middleware_gets_advice():
    ran = subprocess.run(
        [*SNMPC, "node"], env=os.environ | {"RMW_IMPLEMENTATION": "rmw_none_cpp"}, capture_output=True, text=True
    )
    assert ran.returncode == 2 and "rmw_none_cpp, which is not installed for this Python: unset it" in ran.stderr


def test_a_home_that_cannot_be_written_to_does_not_stop_the_node():
    env = {name: value for name, value in os.environ.items() if name not in ("ROS_HOME", "ROS_LOG_DIR")}
    with process(*SNMPC, "node", "--activate", env=env | {"HOME": str(saved("", "home").absolute())}) as running:
        while running.poll() is None and "WAITING" not in running.log.read_text():
            time.sleep(0.05)
        assert running.poll() is None and "set ROS_LOG_DIR" in running.log.read_text()


def test_no_table_cuts_a_value_short(capsys):
    console.results({"first_divergence": "x" * 400}, False)
    assert capsys.readouterr().out.count("x") == 400


def test_a_random_car_under_edgars_preset_gets_a_hint(snmpc):
    said = [snmpc("sim", "--car", 1, "--laps", 0.01, "--preset", each).err for each in ("edgar", "autoware")]
    assert ["--preset autoware suits it" in each for each in said] == [True, False]


def test_friction_and_its_patches_reach_the_simulated_road(snmpc):
    assert snmpc("sim", "--laps", 0.04, "--friction", "0.3@20:50", "--friction", 0.8).code == 0
    log = np.genfromtxt("snmpc-output/sim.csv", delimiter=",", names=True, usecols=("time_s", "true_friction"))
    assert log["true_friction"][[5, 45, -1]].tolist() == [0.8, 0.3, 0.8]
    assert all(
        snmpc(name, "--friction", bad).code == 2 for name in ("sim", "soak", "tune") for bad in ("wet", "0", "0.3@9:1")
    )


def test_columns_without_a_header_can_be_named_and_the_refusal_shows_how():
    track = saved(rows(X, 0 * X, 36 + 0 * X))
    with pytest.raises(InputError, match="--columns x,y,speed"):
        read_track(track, Parameters())
    assert read_track(track, Parameters(), columns="x,y,speed_kmh").speed[5] == pytest.approx(10)
    assert read_track(track, Parameters(), columns="y,x,-").y.max() == 59
    with pytest.raises(InputError, match="names 2 columns"):
        read_track(track, Parameters(), columns="x,y")


def test_a_nested_raceline_is_found_among_other_lines():
    def line(y):
        return {
            "header": {"frame_id": "map"},
            "wpnts": [{"x_m": x, "y_m": y, "vx_mps": 3.0, "d_left": 2.0, "d_right": 1.5} for x in X],
        }

    lines = {
        "map_info_str": {"data": "…"},
        "centerline_waypoints": line(0.0),
        "global_traj_wpnts_iqp": line(1.0),
        "global_traj_wpnts_sp": line(2.0),
    }
    track = read_track(saved(json.dumps(lines), "global_waypoints.json"), Parameters())
    assert (track.y[0], track.speed[3], track.left[3, 1], track.right[3, 1]) == (1.0, 3.0, 3.0, -0.5)
    assert read_track(Path("global_waypoints.json#global_traj_wpnts_sp"), Parameters()).y[0] == 2.0
    with pytest.raises(InputError, match=r"a/wpnts, b/wpnts; choose one as in two.json#a"):
        read_track(saved(json.dumps({"a": line(0.0), "b": line(1.0)}), "two.json"), Parameters())


def test_a_track_with_widths_is_driven_between_them_and_drawn(snmpc):
    turn = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    ring = saved(
        "# x_m,y_m,w_tr_right_m,w_tr_left_m\n"
        + rows(40 * np.sin(turn), 40 - 40 * np.cos(turn), 4 + 0 * turn, 1.0 + 0 * turn)
    )
    track = read_track(ring, Parameters())
    assert np.hypot(track.left[:, 0], track.left[:, 1] - 40) == pytest.approx(39, abs=0.01) and track.closed
    assert snmpc("sim", "--track", ring, "--noise", "none", "--laps", 0.4, "--set", "limits.speed_mps=10").code == 0
    page = Path("snmpc-output/sim.html").read_text("utf-8")
    assert all(words in page for words in ('"edges"', '"outline"', "Room to the lane", "left edge"))


def test_the_study_of_edges_sets_the_measured_share_beside_the_allowed_one(snmpc):
    result = snmpc("edges", "--drives", 1, "--risk", 0.05, "--json")
    ours, nominal = (result.json[name] for name in ("0.05", "nominal NMPC"))
    assert (
        nominal["over an edge (%)"] > 20 > ours["over an edge (%)"]
        and ours["mean room (m)"] > nominal["mean room (m)"] + 0.3
    )
    assert Path("snmpc-output/edges.png").exists()
