"""Build the solver and the message types. With no options, builds what every preset needs."""

from pathlib import Path
from typing import Annotated

import typer

from snmpc_controller.controller.codegen.build import ensure_solver
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import presets
from snmpc_controller.tools.cli import console, options


def solver(parameters: Parameters) -> str:
    return str(ensure_solver(parameters, console.note))


def messages() -> Path | None:
    from snmpc_controller.node.ros.interfaces import ensure_messages

    return ensure_messages(console.note)


def run(
    preset: Annotated[str | None, typer.Option("--preset", help=options.PRESETS)] = None,
    params: options.Params = None,
    settings: options.Set = None,
    with_messages: Annotated[
        bool, typer.Option("--messages/--no-messages", help="Also the missing message types.")
    ] = True,
    namespace: options.Namespace = None,
) -> None:
    names = [preset or "edgar"] if preset or params or settings else list(presets())
    for name, parameters in [(name, options.parameters(name, params, settings, namespace)) for name in names]:
        print(f"{name}: {solver(parameters)}")
    if with_messages and (prefix := messages()):
        print(f"messages: {prefix}")
