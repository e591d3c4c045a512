"""The entry point."""

import importlib
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from snmpc_controller.controller.errors import BuildError, InputError
from snmpc_controller.controller.locations import version
from snmpc_controller.tools.cli import console

# Each is a module here.
COMMANDS = {
    "Try it": ("demo", "sim", "film"),
    "Run it in ROS": ("build", "check", "node", "watchdog", "track", "simulator", "loopback"),
    "Fit it to your car": ("identify", "tune"),
    "Look into a recording": ("replay", "play"),
    "Measure it": ("bench", "soak", "cars", "edges", "causes", "reproduce"),
}


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, names in COMMANDS.items():
            with formatter.section(purpose):
                formatter.write_dl(
                    [(f"{name:{width}}", (self.commands[name].help or "").split(". ")[0].rstrip(".")) for name in names]
                )


def _print_version(asked: bool) -> None:
    if asked:
        print(f"snmpc {version()}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Stochastic nonlinear MPC for trajectory following. `snmpc COMMAND -h` explains a command."""


app = typer.Typer(
    cls=_Grouped,
    callback=_options,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for name in (name for names in COMMANDS.values() for name in names):
    module = importlib.import_module(f".{name}", __package__)
    app.command(name, help=module.__doc__)(module.run)


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    ros_from = words.index("--ros-args") if "--ros-args" in words else len(words)
    try:
        with console.showing_the_log():
            app(words[:ros_from], prog_name="snmpc", obj=words[ros_from:])
    except (InputError, BuildError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
        print(f"snmpc: {' '.join(cause.split())}", file=sys.stderr)
        sys.exit(2)
