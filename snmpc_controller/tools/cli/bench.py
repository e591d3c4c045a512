"""Time a step of each propagation on the same inputs, then measure the running node."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.cli import build, console, options

if TYPE_CHECKING:
    from snmpc_controller.tools.benchmarks.checkout import Checkout

_LONGEST_EXTRA_S = 60.0  # of the further runs of the node


def run(
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    ticks: Annotated[int, typer.Option(min=25, help="Steps to time, up to a lap.")] = 3000,
    scaling: Annotated[
        bool, typer.Option("--scaling/--no-scaling", help="Also a long reference, more nodes, samples and faults.")
    ] = True,
    node_seconds: Annotated[float, typer.Option(min=0, help="How long to run the node; 0 leaves it out.")] = 20.0,
    as_json: options.Json = False,
    namespace: options.Namespace = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="CHECKOUT", help="Also run the step and the node of another checkout beside ours."),
    ] = None,
) -> None:
    from snmpc_controller.node.ros import loopback
    from snmpc_controller.tools.benchmarks import steps as benchmark
    from snmpc_controller.tools.benchmarks import worst_tick
    from snmpc_controller.tools.benchmarks.checkout import Checkout, arguments_for

    parameters = options.parameters(preset, params, settings, namespace)
    other = Checkout.at(against) if against else None
    contenders = benchmark.variants(parameters, scaling)
    for each in (parameters, *contenders.values()):
        build.solver(each)
    if other:
        other.build([*arguments_for(parameters), "--messages" if node_seconds else "--no-messages"])
    with console.progress("Timing steps") as show:
        results = benchmark.measure_steps(contenders, ticks, show)
    with console.progress("Timing ticks with faults") as show:
        worst = worst_tick.measure(len(worst_tick.FAULTS) if scaling else 1, show)
    results["times_ms"]["CPU, with faults"] = {"tick": worst}
    results["ratios"]["worst tick / median"] = worst["max"] / worst["median"]
    if other:
        with console.progress("Timing steps side by side") as show:
            results["step side by side"] = steps = benchmark.compare_steps(parameters, other, ticks, show)
        results["ratios"]["step / other's"] = steps["this"]["mean"] / steps["other"]["mean"]
    if node_seconds:
        build.messages()
        os.environ.update(loopback.environment(loopback.claim_domain()))
        _measure_nodes(parameters, other, node_seconds, results)
    if as_json:
        console.results(results, as_json)
    else:
        _print(results)


def _measure_nodes(parameters: Parameters, other: "Checkout | None", seconds: float, results: dict[str, Any]) -> None:
    from snmpc_controller.tools.benchmarks.checkout import Checkout
    from snmpc_controller.tools.benchmarks.running_node import LONG_AND_NOISY, USUAL, measure_nodes

    shorter_s = min(seconds, _LONGEST_EXTRA_S)
    for name, planner, lasting_s in (
        ("node", USUAL, seconds),
        ("node, 10,000 noisy points", LONG_AND_NOISY, shorter_s),
    ):
        with console.progress(f"Running the {name}") as show:
            (results[name],) = measure_nodes(
                parameters, [Checkout()], planner, lasting_s, show, watched=planner is USUAL
            )
    results["ratios"]["watchdog's CPU / node's"] = (
        results["node"]["watchdog_cpu_percent"] / results["node"]["cpu_percent"]
    )
    if other:
        with console.progress("Running both nodes") as show:
            ours, theirs = measure_nodes(parameters, [Checkout(), other], USUAL, shorter_s, show)
        results |= {"node side by side": ours, "other's node": theirs}
        results["ratios"]["node's CPU / other's"] = ours["cpu_percent"] / theirs["cpu_percent"]


def _print(results: dict[str, Any]) -> None:
    groups = results["times_ms"] | {name: each for name, each in results.items() if "node" in name or "side" in name}
    entries = [(group, name, value) for group, values in groups.items() for name, value in values.items()]
    spreads = [(group, name, *value.values()) for group, name, value in entries if isinstance(value, dict)]
    console.table(("variant", "stage", "mean (ms)", "median", "p99", "max"), spreads)
    figures = results["ratios"] | {f"failed solves, {name}": count for name, count in results["failed_solves"].items()}
    console.results(
        figures | {f"{group} {name}": value for group, name, value in entries if not isinstance(value, dict)}, False
    )
