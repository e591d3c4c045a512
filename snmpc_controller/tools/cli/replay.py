"""Feed a bag through the controller, faster than real time. Exits with 1 if it departs from a baseline."""

from contextlib import ExitStack
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import build, console, options


def run(
    bag: options.BagPath,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    topics: options.Topics = None,
    baseline: Annotated[
        Path | None, typer.Option(help="A bag of expected commands: BAG itself, or an earlier replay's.")
    ] = None,
    tolerances: Annotated[
        list[str] | None, typer.Option("--tolerance", metavar="FIELD=VALUE", help="Against the baseline. Repeatable.")
    ] = None,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    namespace: options.Namespace = None,
    map_file: options.Map = None,
) -> None:
    from snmpc_controller.controller.parameters.files import dump_parameters
    from snmpc_controller.tools.bags.baseline import Baseline
    from snmpc_controller.tools.bags.reader import Bag
    from snmpc_controller.tools.bags.replay import Replay
    from snmpc_controller.tools.bags.selection import unused
    from snmpc_controller.tools.bags.summary import Summary
    from snmpc_controller.tools.bags.writer import BagWriter
    from snmpc_controller.tools.reports.timeline import Timeline

    parameters = options.parameters(preset, params, settings, namespace)
    chosen = options.pairs("--topic", topics)
    if tolerances and not baseline:
        raise InputError("--tolerance needs a --baseline")
    new_bag = next(path for n in count(1) if not (path := out / f"replay-{n}").exists())
    with ExitStack() as stack:
        bags = [stack.enter_context(Bag(path)) for path in (bag, baseline) if path]
        for each in bags:
            each.refuse_as_folder(out)
        expected = (
            Baseline(bags[1], chosen, options.pairs("--tolerance", tolerances), parameters.vehicle.wheelbase_m)
            if baseline
            else None
        )
        build.solver(parameters)
        replay = Replay(bags[0], parameters, chosen)
        if occupancy := options.occupancy(map_file):
            replay.follower.route.maps.take(occupancy)
        summary = Summary(stack.enter_context(Timeline(out / "replay.csv")), replay.follower)
        with BagWriter(new_bag, replay.format) as writer, console.progress("Replaying") as show:
            for index, tick in enumerate(replay.ticks()):
                summary.add(tick)
                writer.write_outputs(replay.follower, tick.command, tick.stamp_ns, tick.recorded_at_ns)
                if expected and tick.command:
                    expected.check(tick.stamp_ns, tick.command)
                if index % 100 == 0:
                    show(bags[0].share_at(tick.recorded_at_ns))
        if expected:
            expected.finish()
        warnings = list(dict.fromkeys(f"{each.path}: {warning}" for each in bags for warning in each.warnings))
        notes = [*bags[0].notes, *unused(bags[0], replay.topics.values())]
        events = summary.log.events.in_order()
        remarks = console.remarks(notes, warnings)
        if not summary.commands:
            causes = "; ".join(dict.fromkeys(event.text for event in events)) or "no tick fell inside the bag"
            raise InputError(f"{bag}: the controller never started ({causes})")
        report = summary.report(expected)
    for event in events:
        console.note(str(event))
    if report.headline:
        console.note(report.headline)
    results: dict[str, object] = {"commands": summary.commands, "new_bag": str(new_bag)}
    results |= {f"{name}_largest_difference": largest for name, largest, _ in summary.differences()}
    if expected:
        results["first_divergence"] = expected.divergence or None
    met = {"topics": replay.topics, "notes": notes, "warnings": warnings, "events": list(map(asdict, events))}
    console.results(results | met if as_json else results, as_json)
    report.sources(
        {"bag": bag, **{f"{role} topic": topic for role, topic in replay.topics.items()}, **results}, remarks
    )
    report.parameters(dump_parameters(parameters))
    console.note(f"Report: {report.save(out / 'replay.html')}, and its series in replay.csv")
    if expected and expected.divergence:
        console.note(f"snmpc: first divergence: {expected.divergence}")
        raise typer.Exit(1)
