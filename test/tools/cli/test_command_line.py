"""What each command prints, and how it refuses."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rig import ROOT

from snmpc_controller import load_parameters
from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.locations import PACKAGE
from snmpc_controller.controller.native.library import check_cpu
from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.tools.studies import walled_track


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sim --set weights.jrek=1", "unknown parameter weights.jrek (did you mean weights.jerk?)"),
        ("sim --set uncertainty.risk=2", "range: 0.0001 to 1"),
        ("sim --set weights.jerk", "expected NAME=VALUE"),
        ("sim --preset edgra", "did you mean edgar?"),
        ("sim --params absent.yaml", "absent.yaml: No such file"),
        ("sim --track absent.csv", "absent.csv: No such file"),
        ("sim --noise loud", "no such noise"),
        ("replay absent", "absent: no such bag"),
        ("identify absent", "absent: no such bag"),
        ("bench --against .", "not a checkout"),
        ("replay .", "not a rosbag2 recording"),
        ("tune --storage nonsense", "cannot open the study's storage"),
        ("node --ros-args -p weights.jrek:=1.0", "unknown parameter weights.jrek"),
        ("node --ros-args --params-file absent.yaml", "absent.yaml"),
        ("node --activate --set solver.nodes=41", "run `snmpc build`"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(snmpc, words, cause):
    result = snmpc(*words.split())
    (line,) = [line for line in result.err.splitlines() if line.startswith("snmpc: ")]
    assert result.code == 2 and cause in line


def test_the_version_and_the_help_with_its_groups(snmpc):
    assert snmpc("--version").out == f"snmpc {ElementTree.parse(ROOT / 'package.xml').findtext('version')}\n"
    assert "--noise" in snmpc("sim", "-h").out
    listed = snmpc("-h")
    assert listed.code == 0 and re.search(r"Fit it to your car:\n  identify +Describe a car", listed.out)
    runnable = {file.stem for file in (PACKAGE / "tools" / "cli").glob("*.py") if "\ndef run(" in file.read_text()}
    assert set(re.findall(r"^  (\w+)  ", listed.out, re.MULTILINE)) == runnable


def test_a_missing_compiler_is_named(snmpc, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    result = snmpc("build", "--set", "solver.nodes=41")
    assert result.code == 2 and "no compiler found" in result.err


def test_a_cpu_without_avx2_is_refused():
    Path("cpuinfo").write_text("flags\t\t: fpu sse2 avx fma\n")
    with pytest.raises(BuildError, match="lacks AVX2"):
        check_cpu(Path("cpuinfo"), ["avx2", "fma"])


def test_a_build_is_keyed_by_what_shapes_it_and_by_nothing_else():
    def name(overrides):
        return SolverVariant.of(load_parameters(overrides=overrides)).name

    shaping = {"propagation": "coupled", "basis": "legendre", "degree": 1, "samples": 20, "states": "yaw"}
    names = [name({}), name({"solver.nodes": 20}), *(name({f"uncertainty.{k}": v}) for k, v in shaping.items())]
    assert len(set(names)) == len(names)
    assert name({"vehicle.mass_kg": 900, "weights.jerk": 1, "uncertainty.propagation": "none"}) == name({})


def test_sim_is_seeded_and_writes_a_report(snmpc):
    first, again, other = (snmpc("sim", "--laps", 0.05, "--json", "--seed", seed).json for seed in (1, 1, 2))
    assert first["lateral_max_m"] == again["lateral_max_m"] != other["lateral_max_m"]
    assert "data:image/png" in Path("snmpc-output/sim.html").read_text()


def test_sim_exits_non_zero_when_the_drive_is_not_completed(snmpc):
    result = snmpc("sim", "--json", "--noise", "strong", "--set", "supervisor.max_lateral_error_m=0.05")
    assert result.code == 1 and result.json["completed"] is False and "off the path" in result.json["cause"]


@pytest.mark.xdist_group("coupled")
def test_bench_splits_each_step_by_stage_and_measures_the_node(snmpc):
    results = snmpc("bench", "--ticks", 50, "--no-scaling", "--node-seconds", 2, "--against", ROOT, "--json").json
    assert results["failed_solves"] == {"decoupled": 0, "coupled": 0, "none": 0, "with edges": 0, "with a map": 0}
    *stages, step = (times["mean"] for times in results["times_ms"]["decoupled"].values())
    assert sum(stages) == pytest.approx(step) and min(stages) > 0
    assert results["ratios"]["step / other's"] > 0 and results["ratios"]["node's CPU / other's"] > 0
    assert results["ratios"]["watchdog's CPU / node's"] >= 0
    assert results["node"]["memory_max_mb"] > 0 and results["node"]["command_period_ms"]["median"] > 0


def test_reproduce_sets_the_papers_numbers_beside_ours(snmpc):
    result = snmpc("reproduce", "--seeds", 2, "--laps", 0.03, "--authors-jerk")
    assert result.code == 0 and "1.279" in result.out and " to " in result.out
    assert len(list(Path("snmpc-output/reproduce").glob("*.png"))) == 4
    warnings = [line for line in result.err.splitlines() if "may not be kept" in line]
    assert warnings and len(warnings) == len(set(warnings))


def test_a_short_soak_has_no_departure(snmpc):
    result = snmpc("soak", "--km", 3)
    (total,) = [line.split("|") for line in result.out.splitlines() if line.startswith("| all")]
    assert result.code == 0 and float(total[3]) >= 3 and int(total[-2]) == 0


def test_the_films_car_passes_the_box_between_its_walls(snmpc):
    assert snmpc("film").code == 0 and Path("snmpc-output/film.gif").read_bytes().startswith(b"GIF")
    frames = walled_track.frames(walled_track.scenario())
    assert frames[-1].place.real > 25 and frames[-1].prediction.edge_backoff.min() > 0
