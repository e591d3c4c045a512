"""Which way imports point, what is public, and that the manual matches the product."""

import ast
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from rig import ROOT

import snmpc_controller
from snmpc_controller.cli.main import app
from snmpc_controller.messages.topics import TOPICS
from snmpc_controller.parameters.catalogue import CATALOGUE

PACKAGE = Path(snmpc_controller.__file__).parent
LAYERS = ["files", "vehicle", "uncertainty", "solver", "control", "simulation", "ros", "bags", "cli"]
COMMANDS = typer.main.get_command(app).commands


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level != 1:
            yield from [node.module.split(".")[0]] if node.module else (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    forbidden = {*LAYERS[LAYERS.index(layer) + 1 :], *["rclpy"] * (layer != "ros")}
    files = list((PACKAGE / layer).glob("*.py"))
    assert files and not {(path.name, name) for path in files for name in imports(path) if name in forbidden}


def test_the_python_api_runs_without_ros():
    program = "import sys, snmpc_controller as s; s.Controller().step(None); sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def surface():
    def arguments(function):
        return ", ".join(name for name in inspect.signature(function).parameters if name != "self")

    for name in snmpc_controller.__all__:
        thing = getattr(snmpc_controller, name)
        if name == "State":
            yield from (f"python State.{state.name} = {state.value}" for state in thing)
        else:
            yield f"python {name}({'' if name == 'Parameters' else arguments(thing)})"
    for name, member in vars(snmpc_controller.Controller).items():
        if not name.startswith("_"):
            yield f"python Controller.{name}" + (f"({arguments(member)})" if callable(member) else "")
    for name, command in COMMANDS.items():
        yield f"command {name}"
        yield from (f"flag {name} {flag}" for each in command.params for flag in each.opts + each.secondary_opts)
    yield from (f"topic {topic.name} {name}" for topic in TOPICS.values() for name in sorted(set(topic.types)))
    yield from (f"parameter {name} {entry.kind}{'[]' * entry.is_list}" for name, entry in CATALOGUE.items())


def test_the_public_surface_is_the_released_one():
    """Lines may be added to that file. Changing or removing one breaks users."""
    assert list(surface()) == (ROOT / "test" / "public_surface.txt").read_text().splitlines()


def test_the_reference_page_is_up_to_date():
    generated = subprocess.run([sys.executable, ROOT / "docs" / "generate_reference.py"], capture_output=True).stdout
    assert generated == (ROOT / "docs" / "reference.md").read_bytes(), "run `make docs`"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_the_manual_names_only_what_exists(page):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    groups = "|".join({name.split(".")[0] for name in CATALOGUE})
    assert set(re.findall(rf"(?<![\w/])(?:{groups})\.(?!md|py|launch|c\b)\w+", text)) <= set(CATALOGUE)
    for line in re.findall(r"^snmpc (.*)", text, re.MULTILINE):
        name, *words = shlex.split(line.split("--ros-args")[0], comments=True)
        COMMANDS[name].make_context(name, words)
