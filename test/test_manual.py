"""That the manual matches the product, and that its tutorial runs as written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from rig import NOTICES, ROOT

from snmpc_controller import load_parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.tools.cli.main import app

pytestmark = pytest.mark.quick

COMMANDS = typer.main.get_command(app).commands


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def shell(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    ran = subprocess.run(
        ["bash", "-euc", block], env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=900
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout + ran.stderr


def test_the_reference_page_is_up_to_date():
    generated = subprocess.run([sys.executable, ROOT / "docs" / "generate_reference.py"], capture_output=True).stdout
    assert generated == (ROOT / "docs" / "reference.md").read_bytes(), "run `make docs`"


def test_the_example_of_the_python_api_runs(capsys):
    exec(blocks("reference.md", "python")[0], {})
    assert len(capsys.readouterr().out.split()) == 3


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_the_manual_names_only_what_exists(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
        target = page.parent / link if link else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{link}#{anchor}"
    groups = "|".join({name.split(".")[0] for name in CATALOGUE})
    assert set(re.findall(rf"(?<![\w/])(?:{groups})\.(?!md|py|launch|c\b)\w+", text)) <= set(CATALOGUE)
    for line in re.findall(r"^snmpc (.*)", text, re.MULTILINE):
        name, *words = shlex.split(re.split(r"--ros-args|\|\|", line)[0], comments=True)
        COMMANDS[name].make_context(name, words)


def test_troubleshooting_lists_exactly_the_causes_and_warnings_that_exist_each_with_advice():
    page = (ROOT / "docs" / "troubleshooting.md").read_text("utf-8")
    listed = dict(
        re.findall(r"^\| `(.*?)` \| (.*) \|$", page[page.index("## Causes") : page.index("## Only")], re.MULTILINE)
    )
    assert set(listed) == {re.sub("{.*?}", "…", text) for text in NOTICES.values()}
    assert all(len(advice.split()) > 3 for advice in listed.values())


@pytest.mark.long_drive
@pytest.mark.xdist_group("tutorial")
def test_the_tutorial_runs_as_written_and_shows_what_it_says():
    steps = blocks("tutorial.md", "sh")
    said = [shell(block) for block in steps if "ros2 " not in block]
    assert len(said) == 5 and "lateral_max_m" in said[0] and "95% interval" in said[3]
    assert said[4].count("first divergence") == 1 and "It differs" in said[4]
    assert "steered softly" not in Path("snmpc-output/sim.html").read_text("utf-8")


@pytest.mark.long_drive
@pytest.mark.xdist_group("tutorial")
def test_the_tutorials_step_with_ros2():
    if (
        not shutil.which("ros2")
        or subprocess.run(["ros2", "pkg", "prefix", "snmpc_controller"], capture_output=True).returncode
    ):
        pytest.skip("it needs the `ros2` command, and this package built in a workspace")
    said = [shell(block) for block in blocks("tutorial.md", "sh")[2:5]]
    assert "Set parameter successful" in said[-1] and re.search(r"completed +\| True", said[-1])
    assert load_parameters("my_car.yaml").weights.steering_rate == 400


def test_the_reading_order_names_real_files_and_about_their_length():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\| \d \| (.+?) \| (\d+) \|", page, re.MULTILINE)
    assert steps
    for names, stated in steps:
        paths = [ROOT / "snmpc_controller" / name for name in re.findall("`(.+?)`", names)]
        files = [file for path in paths for file in (path.glob("*.py") if path.is_dir() else [path])]
        assert sum(len(file.read_text().splitlines()) for file in files) == pytest.approx(int(stated), rel=0.2)


def test_the_methods_example_runs(capsys):
    exec(blocks("method.md", "python")[0], {})
    assert 0 < float(capsys.readouterr().out.split()[0]) < 1
