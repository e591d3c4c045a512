"""Feed a bag through the controller, faster than real time. Exits with 1 if it departs from a baseline."""

from contextlib import ExitStack
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from . import build, console, options


def run(
    bag: Annotated[Path, typer.Argument(help="A rosbag2 folder, or one .mcap or .db3 file.")],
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
) -> None:
    from ..bags.baseline import Baseline
    from ..bags.reader import Bag
    from ..bags.replay import Replay
    from ..bags.selection import unused
    from ..bags.summary import Summary
    from ..bags.writer import BagWriter
    from ..messages.conversion import write_command
    from ..parameters.files import dump_parameters
    from ..reports.report import Report

    parameters, chosen = options.parameters(preset, params, settings, namespace), options.pairs("--topic", topics)
    if tolerances and not baseline:
        raise InputError("--tolerance needs a --baseline")
    new_bag = next(path for n in count(1) if not (path := out / f"replay-{n}").exists())
    with ExitStack() as stack:
        bags = [stack.enter_context(Bag(path)) for path in (bag, baseline) if path]
        if any(out.resolve().is_relative_to(each.path.resolve()) for each in bags):
            raise InputError(f"--out {out} is inside a bag, and a bag is never modified")
        expected = Baseline(bags[1], chosen, options.pairs("--tolerance", tolerances)) if baseline else None
        build.solver(parameters)
        replay, summary = Replay(bags[0], parameters, chosen), Summary()
        writer = stack.enter_context(BagWriter(new_bag, replay.generation))
        show = stack.enter_context(console.progress("Replaying"))
        for tick in replay.ticks():
            summary.add(tick)
            if tick.command:
                writer.write(
                    "command", tick.recorded_at_ns, write_command(tick.command, tick.stamp_ns, replay.generation)
                )
                if expected:
                    expected.check(tick.stamp_ns, tick.command)
                if summary.commands % 100 == 0:
                    show(bags[0].share_at(tick.recorded_at_ns))
        if expected:
            expected.finish()

    warnings = list(dict.fromkeys(f"{each.path}: {warning}" for each in bags for warning in each.warnings))
    notes = [*bags[0].notes, *unused(bags[0], replay.topics.values())]
    events = summary.events.in_order()
    remarks = [*notes, *(f"Warning: {warning}" for warning in warnings)]
    for line in remarks:
        console.note(line)
    if not summary.commands:
        causes = "; ".join(dict.fromkeys(event.text for event in events)) or "no tick fell inside the bag"
        raise InputError(f"{bag}: the controller never started ({causes})")
    for event in events:
        console.note(str(event))
    results: dict[str, object] = {"commands": summary.commands, "new_bag": str(new_bag)}
    results |= {f"{name}_largest_difference": largest for name, largest, _ in summary.differences()}
    if expected:
        results["first_divergence"] = expected.divergence or None
    met = {"topics": replay.topics, "notes": notes, "warnings": warnings, "events": list(map(asdict, events))}
    console.results(results | met if as_json else results, as_json)

    report = Report("Replay")
    report.values({"bag": bag, **{f"{role} topic": topic for role, topic in replay.topics.items()}, **results})
    for line in remarks:
        report.text(line)
    summary.add_to(report)
    report.parameters(dump_parameters(parameters))
    console.note(f"Report: {report.save(out / 'replay.html')}")
    if expected and expected.divergence:
        console.note(f"snmpc: first divergence: {expected.divergence}")
        raise typer.Exit(1)
