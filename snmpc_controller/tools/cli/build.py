"""Build the solver and the message types. With no options, builds what every preset needs."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from snmpc_controller.controller.codegen.build import ensure_built, ensure_solver
from snmpc_controller.controller.native.variant import SolverVariant, Variant
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import presets
from snmpc_controller.tools.cli import console, options


def solver(parameters: Parameters) -> str:
    return str(ensure_solver(parameters, console.note))


def messages() -> Path | None:
    from snmpc_controller.node.ros.interfaces import ensure_messages

    return ensure_messages(console.note)


def side_by_side(cars: Iterable[Parameters], with_messages: bool = True) -> Path | None:
    """The filter, their solvers and the messages, whose folder it returns. Each alone would leave cores idle."""
    variants = dict.fromkeys([Variant(), *map(SolverVariant.of, cars)])
    with ThreadPoolExecutor() as pool:
        building = [pool.submit(ensure_built, variant, console.note) for variant in variants]
        prefix = messages() if with_messages else None
    for each in building:
        each.result()
    return prefix


def papers_solver_on_first_use(parameters: Parameters) -> None:
    """`make demo` builds the solver that all other presets share. Only this one, which is not for driving, differs."""
    if parameters.origin.preset == "paper":
        solver(parameters)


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
    cars = {name: options.parameters(name, params, settings, namespace) for name in names}
    prefix = side_by_side(cars.values(), with_messages)
    for name, parameters in cars.items():
        print(f"{name}: {solver(parameters)}")
    if prefix:
        print(f"messages: {prefix}")
