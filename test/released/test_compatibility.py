"""What users stored or wrote with a release still opens, whole. The files beside this one are never edited."""

import ast
import importlib
import re
import shutil
from pathlib import Path

import optuna
import pytest
import yaml
from rig import ROOT

from snmpc_controller import load_parameters
from snmpc_controller.controller.parameters.catalogue import flatten
from snmpc_controller.controller.parameters.files import load_layers

RELEASES = [Path(__file__).with_name(name) for name in ("801c66b", "23a9540", "15a9fe4")]
TUNE = ["tune", "--preset", "autoware", "--noise", "localiser", "--laps", "0.1", "--workers", "1", "--out", "."]


def stored(pattern):
    files = [file for release in RELEASES for file in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("file", files, ids=lambda file: str(file.relative_to(RELEASES[0].parent)))


@pytest.mark.parametrize("under", [[], ["edgar"], ["autoware"]], ids=str)
@stored("*.yaml")
def test_a_parameter_file_loads_with_every_value(file, under):
    (section,) = yaml.safe_load(file.read_text()).values()
    groups = {group: values for group, values in section["ros__parameters"].items() if isinstance(values, dict)}
    kept = {f"{group}.{field}": value for group, values in groups.items() for field, value in values.items()}
    loaded = flatten(load_layers([*under, file], {}) if under else load_parameters(file))
    assert len(kept) > 10 and {name: loaded[name] for name in kept} == kept


@stored("bag")
def test_the_bag_replays(snmpc, file):
    result = snmpc("replay", file, "--preset", "autoware", "--json")
    assert result.code == 0 and result.json["commands"] == 79 and "Warning" not in result.err
    assert result.json["steering_angle_largest_difference"] < 0.01


@stored("tune.db")
def test_the_study_resumes_with_its_trials(snmpc, file):
    def trials():
        return [trial.values for trial in optuna.load_study(study_name="snmpc", storage="sqlite:///tune.db").trials]

    shutil.copy(file, ".")
    before = trials()
    assert snmpc(*TUNE, "--trials", 5).code == 0
    assert len(before) == 4 and trials()[:4] == before and len(trials()) == 5
    assert "was started with other parameters" in snmpc(*TUNE, "--set", "weights.jerk=3").err


@stored("*.msg")
def test_a_message_keeps_its_fields(file):
    def fields(folder):
        lines = (folder / file.name).read_text().splitlines()
        return [words for line in lines if (words := line.split("#")[0].split())]

    assert fields(ROOT / "msg") == fields(file.parent)


@stored("launch/*.py")
def test_what_a_copied_launch_file_imports_is_still_there(file):
    """`launching` needs ROS's launch tools, so without them its source is read. `test_launch.py` runs these files."""
    text = file.read_text()
    for module, names in re.findall(r"^from (snmpc_controller\S*) import (.*)", text, re.MULTILINE):
        for name in names.split(", "):
            used = set(re.findall(rf"\b{name}\.(\w+)", text))
            if name == "launching":
                source = ast.parse(Path(importlib.util.find_spec(f"{module}.{name}").origin).read_text())
                assert used and used <= {getattr(node, "name", None) for node in source.body}
            else:
                assert used <= set(dir(getattr(__import__(module, fromlist=[name]), name)))
