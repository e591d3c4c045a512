"""Real Gazebo, where `.ci/gazebo` has installed it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from rig import ROOT

PREFIX = os.environ.get("GAZEBO_ENV", "")


@pytest.mark.skipif(not PREFIX, reason="it needs Gazebo: run .ci/gazebo")
def test_the_stock_car_is_driven_twice_as_closely_as_by_pure_pursuit():
    example = [sys.executable, ROOT / "examples" / "gazebo_car.py", PREFIX, "--json"]
    figures = json.loads(subprocess.run(example, stdout=subprocess.PIPE, check=True, timeout=1200).stdout)
    ours, pursuit = (figures[name]["largest lateral error (m)"] for name in ("snmpc", "pure pursuit"))
    assert ours <= pursuit / 2 and abs(figures["snmpc"]["past the stop (m)"]) <= 0.2
    assert Path("snmpc-output/replay.html").exists()
