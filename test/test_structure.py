"""What is public, and the rules of the code's shape that import-linter and ruff cannot hold."""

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
from snmpc_controller.controller.locations import CONTROLLER
from snmpc_controller.controller.native.variant import SOURCES
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.tools.cli.main import app

pytestmark = pytest.mark.quick

PACKAGE = Path(snmpc_controller.__file__).parent
MODULES = sorted(path for path in PACKAGE.rglob("*.py") if path.parent.name != "msg")
ON_THE_CAR = [path for path in MODULES if path.relative_to(PACKAGE).parts[0] in ("controller", "node")]
COMMANDS = typer.main.get_command(app).commands


def nodes_of(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    """The files of our own that it imports."""
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("snmpc_controller."):
            source = PACKAGE.parent.joinpath(*node.module.split("."))
            for alias in node.names:
                candidates = (source / f"{alias.name}.py", source.with_suffix(".py"), source / "__init__.py")
                yield next(each for each in candidates if each in MODULES)


def places(paths, is_wrong):
    return [f"{path}:{node.lineno}" for path in paths for node in nodes_of(path) if is_wrong(node)]


def test_importing_and_stepping_the_controller_loads_nothing_of_the_other_wings():
    program = """
import sys, snmpc_controller as s
controller = s.Controller()
controller.set_reference(s.Reference([0, 50, 100], [0, 0, 0], [5, 5, 0]))
controller.step(s.Measurement(0, 0, 0, 0, 5, 0, 0))
assert controller.status.state is s.State.DRIVING
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True).stdout.split()
    assert {name.split(".")[1] for name in loaded if name.startswith("snmpc_controller.")} == {"controller"}
    assert not {"rclpy", "matplotlib", "plotly", "rosbags", "optuna", "typer"} & set(loaded)


def test_nothing_outside_a_class_uses_what_is_private_to_it():
    def is_private_to_another(node):
        of_named_tuples = {"_fields", "_make", "_replace", "_asdict", "_field_defaults"}
        is_private = isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr)
        return is_private and node.attr not in of_named_tuples and ast.unparse(node.value) not in ("self", "super()")

    assert len(MODULES) > 80 and not places(MODULES, is_private_to_another)


def test_the_code_on_the_car_assigns_one_thing_at_a_time():
    def is_parallel(node):
        return isinstance(node, ast.Assign) and all(isinstance(side, ast.Tuple) for side in (*node.targets, node.value))

    assert len(ON_THE_CAR) > 80 and not places(ON_THE_CAR, is_parallel)


@pytest.mark.parametrize("generator", SOURCES)
def test_a_builds_key_covers_exactly_the_sources_of_its_code(generator):
    """All that the generator imports or copies, but for what only holds run-time values and places."""
    found = set()
    pending = [f"codegen/{generator}.py"]
    while pending:
        module = pending.pop()
        found.add(module)
        imported = {str(path.relative_to(CONTROLLER)) for path in imports(CONTROLLER / module)}
        pending += {name for name in imported if not name.startswith(("param", "locations"))} - found
        copied = re.findall(r'CONTROLLER((?: / "[\w.]+")+)', (CONTROLLER / module).read_text())
        found |= {"/".join(re.findall(r'"(.+?)"', parts)) for parts in copied}
    every_build = {"codegen/build.py", "native/inline_math.h", "native/variant.py", "parameters/tyres.py"}
    assert set(SOURCES[generator]) == found | every_build


def test_the_messages_and_what_a_launch_file_imports_need_none_of_our_libraries():
    """In a workspace, ROS's tools run on the system's Python."""
    absent = ["pydantic", "scipy", "typer", "casadi"]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import snmpc_controller.msg; "
    assert (
        subprocess.run([sys.executable, "-c", program + "from snmpc_controller.ros import loopback, topics"]).returncode
        == 0
    )
    launching = {str(path.relative_to(PACKAGE)) for path in imports(PACKAGE / "node" / "ros" / "launching.py")}
    assert launching == {"controller/locations.py", "node/messages/topics.py"}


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
