"""The entry point."""

import sys
from collections.abc import Sequence

import typer

from ..errors import BuildError, InputError
from . import (
    bench,
    build,
    console,
    demo,
    identify,
    loopback,
    node,
    play,
    replay,
    reproduce,
    sim,
    simulator,
    soak,
    track,
    tune,
)

app = typer.Typer(
    help="Stochastic nonlinear MPC for trajectory following.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for module in (
    demo,
    node,
    sim,
    build,
    replay,
    identify,
    tune,
    reproduce,
    bench,
    soak,
    simulator,
    track,
    play,
    loopback,
):
    app.command(module.__name__.rpartition(".")[2], help=module.__doc__)(module.run)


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
