"""The page of a simulated or replayed drive."""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from . import charts, verdict
from .charts import Panel, Span
from .logbook import Logbook
from .report import Report, Sentence

_COLOURS = {"DRIVING": "#2ca02c", "STOPPING": "#d62728", "STOPPED": "#d62728", "warning": "#ff7f0e"}
_LONGEST_TEXT = 160


def _sources(name: str) -> dict[str, str]:
    return {f"{source}_{name}": source for source in ("reported", "recorded", "applied", "commanded")}


_PANELS = (
    Panel("Lateral error (m)", {"lateral_error_m": "estimated", "true_lateral_error_m": "true"}),
    Panel("Heading error (rad)", {"heading_error_rad": "estimated"}),
    Panel("Speed error (m/s)", {"speed_error_mps": "estimated", "true_speed_error_mps": "true"}),
    Panel("Speed (m/s)", _sources("speed_mps")),
    Panel("Steering angle (rad)", _sources("steering_rad")),
    Panel("Steering rate (rad/s)", _sources("steering_rate_radps")),
    Panel("Acceleration (m/s²)", _sources("acceleration_mps2") | {"true_acceleration_mps2": "true"}),
    Panel("Jerk (m/s³)", _sources("jerk_mps3")),
    Panel(
        "σ_w",
        {
            "sigma_w_v_lon_mps": "v_lon (m/s)",
            "sigma_w_v_lat_mps": "v_lat (m/s)",
            "sigma_w_yaw_rate_radps": "yaw rate (rad/s)",
        },
        {"type": "log"},
    ),
    Panel("Back-off from the acceleration limit", {"constraint_backoff": "at the first node"}),
    Panel("Margin to the acceleration limit", {"constraint_margin": "estimated", "true_constraint_margin": "true"}),
    Panel(
        "Steering's delay ± σ (s)",
        {"steering_dead_time_s": "dead time", "steering_lag_s": "lag", "latency_s": "odometry's latency"},
    ),
    Panel("Drive's delay ± σ (s)", {"drive_dead_time_s": "dead time", "drive_lag_s": "lag"}),
    Panel(
        "Gains ± σ",
        {"steering_gain": "steering", "drive_gain": "drive", "speed_scale": "speed", "steering_report_gain": "report"},
    ),
    Panel("Stiffness over load ± σ (1/rad)", {"front_stiffness_per_rad": "front", "rear_stiffness_per_rad": "rear"}),
    Panel("Offsets ± σ (rad)", {"steering_offset_rad": "steering", "heading_bias_rad": "heading"}),
    Panel(
        "Others ± σ",
        {
            "load_transfer": "load transfer",
            "drive_dead_zone_mps2": "dead zone (m/s²)",
            "steering_rate_limit_radps": "steering rate limit (rad/s)",
        },
    ),
    Panel("Caution", {"caution": "factor on the steering rate's weight"}, {"type": "log"}),
    Panel("Step time (ms)", {"step_time_ms": "whole step"}, {"rangemode": "tozero"}),
)


def drive_report(
    title: str, log: Logbook, first: Sequence[Sentence], reference: tuple[np.ndarray, np.ndarray] | None = None
) -> Report:
    """The verdict, which opens with `first`; the charts; and the events."""
    report, events = Report(title), log.events.in_order()
    report.verdict([*first, *verdict.sentences(log)])
    lanes = [
        *((each.kind, each) for each in log.events.states),
        *(("warning" if each.kind == "warning" else "cause", each) for each in events),
    ]
    spans = [
        Span(
            lane,
            textwrap.shorten(each.text, _LONGEST_TEXT),
            each.from_s,
            each.until_s,
            _COLOURS.get(each.kind, "#7f7f7f"),
        )
        for lane, each in lanes
    ]
    report.charts(
        charts.track_map(log.timeline, reference),
        charts.time_plots(log.timeline, _PANELS, spans, "States and warnings"),
    )
    report.text(f"A long drive is thinned here, and keeps its peaks. Every tick is in {log.timeline.path.name}.")
    report.heading("Events")
    report.table(("state", "ticks"), log.events.ticks.most_common())
    if events:
        report.table(("fault or warning", "what", "from (s)", "until (s)", "ticks"), map(astuple, events))
    return report
