"""Which way imports point, and what is public."""

import ast
import inspect
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest
import typer
from rig import ROOT

import snmpc_controller
from snmpc_controller.controller.native.variant import SOURCES
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.tools.cli.main import app

PACKAGE = Path(snmpc_controller.__file__).parent
LAYERS = [
    *(
        "errors",
        "locations",
        "notices",
        "types",
        "files",
        "uncertainty",
        "parameters",
        "vehicle",
        "native",
        "solver",
        "reference",
    ),
    *(
        "estimation",
        "safety",
        "codegen",
        "control",
        "simulation",
        "messages",
        "reports",
        "ros",
        "bags",
        "identification",
        "studies",
        "cli",
    ),
    *("__init__", "__main__"),
]
MODULES = sorted(str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py") if path.parent.name != "msg")
COMMANDS = typer.main.get_command(app).commands


def imports(module):
    """Ours as paths in the package, and others by their top-level name."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            source = Path(module).parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                candidates = (f"{source / alias.name}.py", f"{source}.py", f"{source}/__init__.py")
                yield next(each for each in candidates if each in MODULES)


def layer(module):
    return LAYERS.index(Path(Path(module).parts[0]).stem)


def test_imports_point_one_way_in_every_module():
    assert len(MODULES) > 80
    pairs = [(module, other) for module in MODULES for other in imports(module)]
    assert not [(module, other) for module, other in pairs if other in MODULES and layer(other) > layer(module)]
    assert {Path(module).parts[0] for module, other in pairs if other == "rclpy"} == {"ros"}


def test_the_envelope_imports_nothing_of_the_filter_the_tracker_or_the_solver():
    found, pending = set(), [module for module in MODULES if module.startswith("safety/envelope/")]
    while pending:
        found.add(module := pending.pop())
        pending += {name for name in imports(module) if name in MODULES} - found
    assert not [module for module in found if module.startswith(("estimation/", "solver/", "control/"))]
    of_the_reference = {Path(module).stem for module in found if module.startswith("reference/")}
    assert of_the_reference == {"reference", "edges", "plan_times"}


def test_nothing_outside_a_class_uses_what_is_private_to_it():
    named_tuples = {"_fields", "_make", "_replace", "_asdict", "_field_defaults"}
    uses = [
        (module, node.attr)
        for module in MODULES
        for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr) and ast.unparse(node.value) != "self"
    ]
    assert uses and not [use for use in uses if use[1] not in named_tuples]


@pytest.mark.parametrize("generator", SOURCES)
def test_a_builds_key_covers_exactly_the_sources_of_its_code(generator):
    """All that the generator imports or copies, but for what only holds run-time values and places."""
    found, pending = set(), [f"codegen/{generator}.py"]
    while pending:
        found.add(module := pending.pop())
        shaping = {name for name in imports(module) if name in MODULES and not name.startswith(("param", "locations"))}
        pending += shaping - found
        found |= set(map("/".join, re.findall(r'PACKAGE / "(\w+)" / "(\w+\.[ch])"', (PACKAGE / module).read_text())))
    every_build = {"codegen/build.py", "native/inline_math.h", "native/variant.py", "parameters/tyres.py"}
    assert set(SOURCES[generator]) == found | every_build


def test_the_python_api_runs_without_ros():
    program = "import sys, snmpc_controller as s; s.Controller().step(None); sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_messages_and_what_a_launch_file_imports_need_none_of_our_libraries():
    """In a workspace, ROS's tools run on the system's Python."""
    absent = ["pydantic", "scipy", "typer", "casadi"]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import snmpc_controller.msg; "
    assert (
        subprocess.run([sys.executable, "-c", program + "from snmpc_controller.ros import loopback, topics"]).returncode
        == 0
    )
    assert {each for each in imports("ros/launching.py") if each in MODULES} == {"locations.py", "messages/topics.py"}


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


def test_the_public_surface_is_the_listed_one():
    """Lines may be added to that file. Changing or removing one breaks users."""
    assert list(surface()) == (ROOT / "test" / "public_surface.txt").read_text().splitlines()


@pytest.mark.parametrize("release", ["801c66b", "23a9540", "15a9fe4"])
def test_the_released_surface_is_still_covered(release):
    """Against a frozen copy, so that editing the list cannot hide a break. Optional arguments may follow."""
    today = set(surface())
    for line in (ROOT / "test" / "released" / release / "public_surface.txt").read_text().splitlines():
        if line in today:
            continue
        (longer,) = [each for each in today if each.startswith(line.removesuffix(")") + ", ")]
        name, added = line.split()[1].split("(")[0], longer[len(line) + 1 : -1].split(", ")
        arguments = inspect.signature(attrgetter(name)(snmpc_controller)).parameters
        assert name != "Status" and all(arguments[each].default is not inspect.Parameter.empty for each in added)
