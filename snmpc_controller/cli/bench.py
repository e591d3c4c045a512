"""Time a step of each propagation on the same inputs, then measure the running node."""

import os
from typing import Annotated

import typer

from . import build, console, options


def run(
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    ticks: Annotated[int, typer.Option(min=25, help="Steps to time, up to a lap.")] = 3000,
    scaling: Annotated[
        bool, typer.Option("--scaling/--no-scaling", help="Also a long reference, more nodes and more samples.")
    ] = True,
    node_seconds: Annotated[float, typer.Option(min=0, help="How long to run the node; 0 leaves it out.")] = 20.0,
    as_json: options.Json = False,
    namespace: options.Namespace = None,
) -> None:
    from ..ros import loopback
    from ..studies import benchmark

    parameters = options.parameters(preset, params, settings, namespace)
    contenders = benchmark.variants(parameters, scaling)
    for each in (parameters, *contenders.values()):
        build.solver(each)
    with console.progress("Timing steps") as show:
        results = benchmark.measure_steps(contenders, ticks, show)
    if node_seconds:
        build.messages()
        os.environ.update(loopback.environment(loopback.claim_domain()))
        from ..studies.node_benchmark import measure_node

        with console.progress("Running the node") as show:
            results["node"] = measure_node(parameters, node_seconds, show)
    if as_json:
        console.results(results, as_json)
        return
    spreads = [
        (name, stage, *times.values())
        for name, stages in results["times_ms"].items()
        for stage, times in stages.items()
    ]
    spreads += [
        ("node", name, *value.values()) for name, value in results.get("node", {}).items() if isinstance(value, dict)
    ]
    console.table(("variant", "stage", "mean (ms)", "median", "p99", "max"), spreads)
    figures = results["ratios"] | {f"failed solves, {name}": count for name, count in results["failed_solves"].items()}
    console.results(
        figures
        | {f"node {name}": value for name, value in results.get("node", {}).items() if not isinstance(value, dict)},
        False,
    )
