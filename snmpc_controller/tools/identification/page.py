"""What an identification found, in words, as a table and as charts."""

import math
from collections.abc import Iterator

import numpy as np

from snmpc_controller.tools.identification.findings import CONFIDENCE
from snmpc_controller.tools.identification.identify import Identified
from snmpc_controller.tools.identification.models import ACCELERATION, YAW_RATE
from snmpc_controller.tools.identification.recording import ROW_S, rows
from snmpc_controller.tools.identification.unknowns import MANOEUVRES, WANTED
from snmpc_controller.tools.reports import charts
from snmpc_controller.tools.reports.charts import Panel, Span
from snmpc_controller.tools.reports.report import Report, Sentence
from snmpc_controller.tools.reports.timeline import Timeline

HEADER = ("", "unit", "before", "identified", f"{CONFIDENCE:.0%} interval")
SCORES_HEADER = ("RMS error on what the fit did not use", "before", "identified")
_MOST_SPANS = 1000
_CLEARLY = 1.1  # times an error


def table(found: Identified) -> Iterator[tuple[object, ...]]:
    for each in found.findings.values():
        interval = "left as it was" if each.why_not else f"{each.low:.4g} to {each.high:.4g}"
        yield each.label, each.unit, each.before, each.value, interval


def score_table(found: Identified) -> list[tuple[object, ...]]:
    return [(name, *score) for name, score in found.scores().items()]


def sentences(found: Identified) -> Iterator[Sentence]:
    if flaws := found.flaws():
        yield Sentence(False, f"The fit is poor, so check this log before you use its values. {'. '.join(flaws)}.")
    if found.pose_ahead_m:
        how = f"{abs(found.pose_ahead_m):.2g} m {'ahead of' if found.pose_ahead_m > 0 else 'behind'}"
        yield Sentence(False, f"The pose seems to lie {how} where it is said to be: see sensors.pose_ahead_m.")
    left: dict[str, list[str]] = {}
    vague: dict[str, list[str]] = {}
    for name, wanted in WANTED.items():
        left.setdefault(found.findings[name].why_not, []).append(wanted.label)
        if found.findings[name].only_in_a_sum:
            vague.setdefault(MANOEUVRES[wanted.shown_by], []).append(wanted.label)
    shown = left.pop("", [])
    scores = found.scores()
    what = f"{len(shown)} of the car's {len(WANTED)} values" if shown else "nothing of the car"
    yield Sentence(bool(shown), f"{ROW_S * len(found.held_out):.0f} s of recording show {what}.")
    for why_not, labels in left.items():
        yield Sentence(False, f"Left as it was: {', '.join(labels)}. {why_not}.")
    for manoeuvre, labels in vague.items():
        yield Sentence(False, f"Known well only as part of a sum in the table: {', '.join(labels)}. {manoeuvre}.")
    gains = {name: before / max(after, 1e-12) for name, (before, after) in scores.items()}
    if better := [
        f"{name} from {scores[name][0]:.2g} to {scores[name][1]:.2g}" for name in gains if gains[name] > _CLEARLY
    ]:
        yield Sentence(True, f"On the fifth that the fit did not use, the error fell: {', '.join(better)}.")
    if worse := [name for name in gains if gains[name] < 1 / _CLEARLY]:
        yield Sentence(
            False, f"On the fifth that the fit did not use, it does worse than before in {', '.join(worse)}."
        )
    if len(manual := _stretches(found, found.disobeyed)):
        lasted_s = ROW_S * found.disobeyed.sum()
        first_s = manual[0][0]
        yield Sentence(
            False,
            f"For {lasted_s:.0f} s, first at {first_s:.0f} s, the commands cannot be taken to have steered the car.",
        )
    for turning in (each for each in found.comparisons if each.name == YAW_RATE and each.usable.any()):
        errors = np.abs(turning.after - turning.measured) * turning.usable
        when_s = found.recording.row_s[errors.argmax()]
        yield Sentence(True, f"The model's yaw rate is off by {errors.max():.2g} rad/s at most, at {when_s:.1f} s.")


def _stretches(found: Identified, mask: np.ndarray) -> np.ndarray:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2) - np.arange(2)
    return found.recording.row_s[edges[:_MOST_SPANS]]


def _column(output: str, kind: str) -> str:
    name, unit = output.rstrip(")").split(" (")
    return f"{kind} {name} {unit}".replace("/", "p").replace("²", "2").replace(" ", "_")


def _series(found: Identified) -> dict[str, np.ndarray]:
    drive = found.recording
    nothing = np.full(len(found.held_out), math.nan)
    series = {
        "time_s": drive.row_s,
        "x_m": rows(drive.x),
        "y_m": rows(drive.y),
        "reported_speed_mps": rows(drive.speed),
    }
    series["reported_steering_rad"] = (
        nothing if drive.report is None else np.where(drive.reported, rows(drive.report), nothing)
    )
    for index, name in enumerate(("commanded_steering_rad", "commanded_acceleration_mps2")):
        sent = drive.command
        series[name] = np.interp(drive.row_s, sent.time_s, sent.values[index], math.nan, math.nan) if sent else nothing
    for each in found.comparisons:
        series[_column(each.name, "measured")] = np.where(drive.whole, each.measured, nothing)
        for kind, values in (
            ("before", each.before),
            ("identified", each.after),
            ("error", each.after - each.measured),
        ):
            series[_column(each.name, kind)] = np.where(each.usable, values, nothing)
    return series | {"held_out": 1.0 * found.held_out}


def identification_report(found: Identified, timeline: Timeline) -> Report:
    report = Report("Identification")
    report.verdict(sentences(found))
    report.table(HEADER, table(found))
    report.table(SCORES_HEADER, score_table(found))
    timeline.extend(_series(found), {})
    panels = [
        Panel("Speed (m/s)", {"reported_speed_mps": "reported"}),
        Panel("Steering angle (rad)", {"reported_steering_rad": "reported", "commanded_steering_rad": "commanded"}),
    ]
    for each in found.comparisons:
        lines = {_column(each.name, kind): kind for kind in ("measured", "before", "identified", "error")}
        lines |= {"commanded_acceleration_mps2": "commanded"} if each.name == ACCELERATION else {}
        panels.append(Panel(each.name.capitalize(), lines))
    lanes = {
        "fitted": (found.recording.whole & ~found.held_out, "#2ca02c"),
        "held out": (found.recording.whole & found.held_out, "#1f77b4"),
        "not obeyed": (found.disobeyed, "#ff7f0e"),
    }
    spans = [
        Span(lane, lane, from_s, until_s, colour)
        for lane, (mask, colour) in lanes.items()
        for from_s, until_s in _stretches(found, mask).tolist()
    ]
    report.charts(charts.track_map(timeline), charts.time_plots(timeline, panels, spans, "Use of the drive"))
    report.text(f"A model is drawn only where it was compared. Every row is in {timeline.path.name}.")
    return report
