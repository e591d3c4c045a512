"""The page of a simulated or replayed drive."""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from snmpc_controller.controller.parameters import Limits
from snmpc_controller.tools.reports import charts, verdict
from snmpc_controller.tools.reports.charts import Panel, Span
from snmpc_controller.tools.reports.diagnosis import Diagnosis, diagnose
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.report import Report, Sentence

_COLOURS = {"bound": "#9467bd", "DRIVING": "#2ca02c", "STOPPING": "#d62728", "STOPPED": "#d62728", "warning": "#ff7f0e"}
_LONGEST_TEXT = 160
_ON_THE_MAP = ("cause", "warning")


def _sources(name: str) -> dict[str, str]:
    return {f"{source}_{name}": source for source in ("reported", "recorded", "applied", "commanded")}


def _both_ways(limit: float) -> tuple[float, float]:
    return -limit, limit


def _driving(limits: Limits) -> list[Panel]:
    """Where a limit varies with the speed, its largest value is drawn."""
    envelope = limits.everyday
    speeds = _sources("speed_mps") | {"reference_speed_mps": "reference", "speed_limit_mps": "lowered limit"}
    lateral = {"reported_lateral_mps2": "reported", "true_lateral_mps2": "true", "lateral_limit_mps2": "lowered limit"}
    pedals = _sources("acceleration_mps2") | {"true_acceleration_mps2": "true"}
    accelerations = sorted({-limits.hardest_braking_mps2, -max(envelope.brake_mps2), max(envelope.drive_mps2)})
    rooms = {"room_left_m": "left", "room_right_m": "right", "edge_backoff_m": "back-off"}
    return [
        Panel("Lateral error (m)", {"lateral_error_m": "estimated", "true_lateral_error_m": "true"}),
        Panel("Room to the lane's edges (m)", rooms, limits=[0.0]),
        Panel("Heading error (rad)", {"heading_error_rad": "estimated"}),
        Panel("Speed error (m/s)", {"speed_error_mps": "estimated", "true_speed_error_mps": "true"}),
        Panel("Speed (m/s)", speeds, limits=[limits.speed_mps]),
        Panel("Behind the place that is due (m)", {"behind_the_plan_m": "estimated"}),
        Panel("Gap to the car ahead (m)", {"true_gap_m": "true"}, limits=[0.0]),
        Panel("Lateral acceleration (m/s²)", lateral, limits=_both_ways(max(envelope.lateral_mps2))),
        Panel("Steering angle (rad)", _sources("steering_rad"), limits=_both_ways(limits.steering_angle_rad)),
        Panel("Steering rate (rad/s)", _sources("steering_rate_radps"), limits=_both_ways(limits.steering_rate_radps)),
        Panel("Acceleration (m/s²)", pedals, limits=accelerations),
        Panel("Jerk (m/s³)", _sources("jerk_mps3"), limits=[limits.jerk_min_mps3, limits.jerk_max_mps3]),
        Panel(
            "Margin to the acceleration limit",
            {"constraint_margin": "estimated", "true_constraint_margin": "true", "constraint_backoff": "back-off"},
            limits=[0.0],
        ),
    ]


_ESTIMATES = (
    Panel("Friction ± σ", {"friction": "estimated", "friction_at_least": "at least"}, {"range": [0, 1.5]}),
    Panel(
        "σ_w",
        {
            "sigma_w_v_lon_mps": "v_lon (m/s)",
            "sigma_w_v_lat_mps": "v_lat (m/s)",
            "sigma_w_yaw_rate_radps": "yaw rate (rad/s)",
        },
        {"type": "log"},
    ),
    Panel("Localiser's σ across the path (m)", {"position_sigma_m": "estimated"}, {"rangemode": "tozero"}),
    Panel("Steering's delay ± σ (s)", {"steering_dead_time_s": "dead time", "steering_lag_s": "lag"}),
    Panel("Drive's delay ± σ (s)", {"drive_dead_time_s": "dead time", "drive_lag_s": "lag"}),
    Panel("Sensors' delay ± σ (s)", {"latency_s": "odometry", "yaw_rate_delay_s": "yaw rate"}),
    Panel(
        "Gains ± σ",
        {
            "steering_gain": "steering",
            "drive_gain": "throttle",
            "brake_gain": "brakes",
            "speed_scale": "speed",
            "steering_report_gain": "report",
        },
    ),
    Panel(
        "Drivetrain ± σ (m/s²)",
        {"drive_dead_zone_mps2": "dead zone", "lift_off_mps2": "lift-off", "engine_mps2": "engine's limit"},
    ),
    Panel("Engine's power (W/kg)", {"engine_power_wpkg": "estimated"}),
    Panel("Stiffness over load ± σ (1/rad)", {"front_stiffness_per_rad": "front", "rear_stiffness_per_rad": "rear"}),
    Panel(
        "Offsets ± σ (rad)",
        {
            "steering_offset_rad": "steering",
            "steering_report_offset_rad": "report",
            "heading_bias_rad": "heading",
            "twist_skew_rad": "twist",
            "yaw_rate_bias_radps": "yaw rate (rad/s)",
        },
    ),
    Panel(
        "Others ± σ",
        {
            "load_transfer": "load transfer",
            "pose_ahead_m": "pose ahead (m)",
            "steering_rate_limit_radps": "steering rate limit (rad/s)",
        },
    ),
    Panel("Softening of the steering", {"caution": "factor on the steering rate's weight"}, {"type": "log"}),
    Panel("Step time (ms)", {"step_time_ms": "whole step"}, {"rangemode": "tozero"}),
)


def _in_order(panels: list[Panel], diagnosis: Diagnosis | None) -> list[Panel]:
    """Those that show the cause come first."""
    columns = diagnosis.cause.value.shown_by if diagnosis and diagnosis.cause else ()
    first = [next(panel for panel in panels if column in panel.lines) for column in columns]
    return first + [panel for panel in panels if panel not in first]


def drive_report(
    title: str, log: Logbook, first: Sequence[Sentence], reference: tuple[np.ndarray, np.ndarray] | None = None
) -> Report:
    """The likeliest cause of any trouble; the verdict, which begins with `first`; the charts; and the events."""
    report = Report(title)
    events = log.events.in_order()
    diagnosis = diagnose(log)
    if diagnosis:
        report.lead(str(diagnosis))
    report.verdict([*first, *verdict.sentences(log)])
    lanes = [
        *((each.kind, each) for each in log.events.states),
        *(("warning" if each.kind == "warning" else "cause", each) for each in events),
        *(("speed bound", each) for spells in log.events.bounds.values() for each in spells),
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
    panels = [*_driving(log.parameters.limits), *_ESTIMATES]
    report.charts(
        charts.track_map(log.timeline, reference, log.lane, [span for span in spans if span.lane in _ON_THE_MAP]),
        charts.time_plots(log.timeline, _in_order(panels, diagnosis), spans, "States and warnings"),
    )
    report.text(f"A long drive is thinned here, and keeps its peaks. Every tick is in {log.timeline.path.name}.")
    report.heading("Events")
    report.table(("state", "ticks"), log.events.ticks.most_common())
    if events:
        report.table(("fault or warning", "what", "from (s)", "until (s)", "ticks"), map(astuple, events))
    if bounds := log.events.bounds:
        report.text("In these ticks a bound lowered the solver's acceleration.")
        rows = [(name, spells[0].from_s, sum(each.ticks for each in spells)) for name, spells in bounds.items()]
        report.table(("speed bound", "first at (s)", "ticks"), rows)
    return report
