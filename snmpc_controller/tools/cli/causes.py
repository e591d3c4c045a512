"""Measure how often a page's headline names the cause of a bad drive. Each drive is given one of a dozen."""

from collections import Counter
from typing import Annotated

import typer

from snmpc_controller.tools.cli import build, console, options


def run(
    drives: Annotated[int, typer.Option(min=1, help="Of up to 70 s each. Every thirteenth is sound.")] = 108,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Of the first drive.")] = 0,
    processes: options.Workers = 0,
    as_json: options.Json = False,
) -> None:
    from snmpc_controller.controller.parameters.files import load_parameters
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.studies.bad_drives import SOUND, UNCLEAR, Named, named

    build.solver(load_parameters("autoware"))
    results: list[Named] = []
    with console.progress("Driving") as show, workers.pool(processes or workers.cores()) as pool:
        for result in pool.imap(named, range(seed, seed + drives)):
            results.append(result)
            show(len(results) / drives)
    bad = [each for each in results if each.injected != SOUND]
    sound = [each for each in results if each.injected == SOUND]
    figures = {
        "bad_drives": len(bad),
        "named": sum(each.headline == each.injected for each in bad),
        "unclear": sum(each.headline == UNCLEAR for each in bad),
        "no_headline": sum(each.headline == SOUND for each in bad),
        "wrong": sum(each.headline not in (each.injected, UNCLEAR, SOUND) for each in bad),
        "sound_drives": len(sound),
        "sound_but_blamed": sum(each.headline != SOUND for each in sound),
    }
    if not as_json:
        console.table((*Named._fields, "drives"), ((*each, count) for each, count in sorted(Counter(results).items())))
    console.results(figures, as_json)
