"""Tune the weights by multi-objective Bayesian optimisation. Run it again to resume."""

from typing import Annotated

import typer

from snmpc_controller.controller.parameters import promises
from snmpc_controller.tools.cli import build, console, options

_UNSEEN_CIRCUIT = 7
_UNSEEN_SEEDS = (1001, 1002, 1003)


def run(
    track: options.Track = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    noise: options.NoiseName = "",
    trials: Annotated[int, typer.Option(min=1, help="Finished trials that the study should reach.")] = 60,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="Drives in each trial.")] = 1,
    laps: options.Laps = 1.0,
    storage: Annotated[
        str | None, typer.Option(metavar="URL", help="A database to share. By default, a file in --out.")
    ] = None,
    study: Annotated[str, typer.Option(help="Its name in the storage.")] = "snmpc",
    processes: options.Workers = 0,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    car: options.Car = None,
    speed_unit: options.SpeedUnit = "",
    namespace: options.Namespace = None,
    columns: options.Columns = "",
    friction: options.Friction = None,
) -> None:
    from snmpc_controller.controller.parameters.files import dump_parameters
    from snmpc_controller.tools.simulation import workers
    from snmpc_controller.tools.tuning.report import tuning_report
    from snmpc_controller.tools.tuning.search import Tuner, score, with_parameters

    start = options.parameters(preset, params, settings, namespace)
    promises.say_what_is_at_risk(start)
    unseen = [
        options.scenario(start, options.TrackChoice(circuit=_UNSEEN_CIRCUIT), noise, seed, laps, car, friction)
        for seed in _UNSEEN_SEEDS
    ]
    out.mkdir(parents=True, exist_ok=True)
    build.solver(start)
    tuner = Tuner(
        storage or f"sqlite:///{(out / 'tune.db').absolute()}",
        study,
        start,
        lambda stated: [
            options.scenario(stated, options.TrackChoice(track, speed_unit, columns), noise, seed, laps, car, friction)
            for seed in range(seeds)
        ],
    )
    if tuner.from_another_release:
        console.note("Resuming a study of an earlier release. Its trials are kept, with the scores that they had then")
    try:
        with console.progress("Tuning") as show:
            tuner.run(trials, processes or workers.cores(), show)
    except KeyboardInterrupt:
        console.note(f"Stopped with {len(tuner.finished())} trials kept. The same command resumes.")
        raise typer.Exit(130) from None

    chosen = tuner.front()[0]
    if not tuner.feasible(chosen):
        console.note("Warning: no trial stayed inside the acceleration limits; this is the one that came closest")
    tuned = tuner.parameters(chosen.params)
    (out / "tuned.yaml").write_text(dump_parameters(tuned), encoding="utf-8")
    with workers.pool(2) as pool:
        scores = dict(zip(("start", "tuned"), pool.map(score, [unseen, with_parameters(unseen, tuned)]), strict=True))
    results: dict[str, object] = {"trials": len(tuner.finished()), "parameter_file": str(out / "tuned.yaml")}
    results |= {
        f"unseen_{name}_{figure}": value for name, each in scores.items() for figure, value in each._asdict().items()
    }
    console.results(results, as_json)
    report = tuning_report(
        tuner,
        scores,
        {
            "track": track or "generated circuit",
            "noise": noise or options.usual_noise(start),
            "study": study,
            "trials": results["trials"],
        },
    )
    report.parameters(dump_parameters(tuned))
    console.note(f"Report: {report.save(out / 'tune.html')}")
