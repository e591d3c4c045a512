"""Describe a car from a bag of an ordinary drive, and write it as a parameter file."""

from . import console, options

_READING = 0.4  # of the work


def run(
    bag: options.BagPath,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    topics: options.Topics = None,
    as_json: options.Json = False,
    out: options.Out = options.OUTPUT,
    namespace: options.Namespace = None,
) -> None:
    from ..bags.reader import Bag
    from ..bags.selection import unused
    from ..bags.signals import read_signals
    from ..parameters.files import dump_parameters
    from ..reports.timeline import Timeline
    from ..studies.identification import page
    from ..studies.identification.identify import identify

    start = options.parameters(preset, params, settings, namespace)
    with Bag(bag) as recording, console.progress("Identifying") as show:
        recording.refuse_as_folder(out)
        signals = read_signals(recording, options.pairs("--topic", topics), lambda share: show(_READING * share))
        found = identify(signals, start, lambda share: show(_READING + (1 - _READING) * share))
    notes = [*recording.notes, *unused(recording, signals.topics.values())]
    warnings = [f"{recording.path}: {each}" for each in (*recording.warnings, *found.recording.warnings)]
    if "vehicle.front_axle_m" in start.origin.guessed and "wheel_base" not in start.origin.stated:
        warnings.append(
            f"the wheelbase is taken to be {start.vehicle.wheelbase_m:g} m: state it with --set wheel_base=…"
        )
    remarks = console.remarks(notes, warnings)
    with Timeline(out / "identify.csv") as timeline:
        report = page.identification_report(found, timeline)
    (file := out / "identified.yaml").write_text(dump_parameters(found.parameters, start.origin.use_sim_time), "utf-8")
    if as_json:
        values = {name: each._asdict() for name, each in found.findings.items()}
        scores = {name: {"before": before, "identified": after} for name, (before, after) in found.scores().items()}
        met = {"topics": signals.topics, "notes": notes, "warnings": warnings}
        console.results({"parameter_file": str(file), "values": values, "held_out_rms": scores, **met}, as_json)
    else:
        console.table(page.HEADER, page.table(found))
        console.table(page.SCORES_HEADER, page.score_table(found))
    console.remarks((sentence.text for sentence in page.sentences(found) if not sentence.good), ())
    report.sources({"bag": bag, **{f"{role} topic": topic for role, topic in signals.topics.items()}}, remarks)
    report.parameters(file.read_text("utf-8"))
    console.note(f"Parameters: {file}\nReport: {report.save(out / 'identify.html')}, and its series in identify.csv")
