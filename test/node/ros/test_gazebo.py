"""Real Gazebo, where `.ci/gazebo` has installed it."""

import json
import os
import subprocess
import sys

import pytest
from rig import ROOT

PREFIX = os.environ.get("GAZEBO_ENV", "")
SKIDS = pytest.mark.xfail(strict=True, reason="the stock car skids, which the single-track model cannot describe")

pytestmark = pytest.mark.skipif(not PREFIX, reason="it needs Gazebo: run .ci/gazebo")


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    out = tmp_path_factory.mktemp("gazebo")
    example = [sys.executable, ROOT / "examples" / "gazebo_car.py", PREFIX, "--json", "--out", out]
    printed = subprocess.run(example, stdout=subprocess.PIPE, check=True, timeout=1200).stdout
    assert len(list(out.glob("*/replay.html"))) == 2
    return json.loads(printed)


@pytest.mark.parametrize("pose", ["own odometry", pytest.param("true pose", marks=SKIDS)])
def test_the_stock_car_is_driven_twice_as_closely_as_by_pure_pursuit(figures, pose):
    ours, pursuit = (figures[f"{name}, {pose}"]["largest lateral error (m)"] for name in ("snmpc", "pure pursuit"))
    assert ours <= pursuit / 2


@pytest.mark.parametrize("pose", ["own odometry", "true pose"])
def test_it_stops_at_the_end_of_the_path(figures, pose):
    assert abs(figures[f"snmpc, {pose}"]["past the stop (m)"]) <= 0.2
