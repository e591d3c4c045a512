"""A map, and plots over one time axis, as Plotly figures. `charts.js` makes them zoom together."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative

from snmpc_controller.tools.reports.lane_marks import LaneMarks
from snmpc_controller.tools.reports.timeline import Line, Timeline

_PANEL_PX = 125
_GAP_PX = 62
_SLOW_POINTS = 1500
_MAP_POINTS = 8000
_BREAK_S = 0.5
_BREAK_STEPS = 12
_LIMIT_COLOUR = qualitative.D3[3]
_PALETTE = [each for each in qualitative.D3 if each != _LIMIT_COLOUR]
_LIMIT_IN_VIEW = 4.0  # times the largest value. A farther one would flatten the plot, and waits in the legend


class Panel(NamedTuple):
    """A column with `_sigma` after its name is drawn as a band, and one with `true_` before it as a dotted line."""

    title: str
    lines: Mapping[str, str]  # a label for each column. Those that the drive lacks are left out
    axis: Mapping[str, Any] = {}
    limits: Sequence[float] = ()  # drawn as dashed lines


class Span(NamedTuple):
    lane: str
    text: str
    from_s: float
    until_s: float
    colour: str


def _plain(text: str) -> str:
    """Plotly reads tags in all that it shows."""
    return html.escape(text, quote=False)


def _breaks(time_s: np.ndarray) -> np.ndarray:
    """Where a line must not be drawn through."""
    steps_s = np.diff(time_s)
    return (
        np.flatnonzero(steps_s > max(_BREAK_S, _BREAK_STEPS * np.quantile(steps_s, 0.9))) + 1
        if len(steps_s)
        else steps_s.astype(int)
    )


def _points(line: Line) -> dict[str, np.ndarray]:
    breaks = _breaks(line[0])
    return {axis: np.insert(each, breaks, np.nan).astype(np.float32) for axis, each in zip("xy", line, strict=True)}


def _traces(timeline: Timeline, name: str, label: str, colour: str) -> list[go.Scatter]:
    shared = {"mode": "lines", "legendgroup": name, "name": label}
    if not timeline.has(sigma := f"{name}_sigma"):
        return [go.Scatter(**_points(timeline.line(name)), line={"color": colour, "width": 1.3}, **shared)]
    time_s = np.union1d(*(timeline.line(each, _SLOW_POINTS)[0] for each in (name, sigma)))
    value, spread = (timeline.at(each, time_s).astype(np.float32) for each in (name, sigma))
    time_s = time_s.astype(np.float32)
    quiet = {"showlegend": False, **shared}
    outline = {"x": np.append(time_s, time_s[::-1]), "y": np.append(value + spread, (value - spread)[::-1])}
    hover = {"customdata": spread, "hovertemplate": "%{y:.4~g} ± %{customdata:.2~g}"}
    fill = {"fill": "toself", "fillcolor": f"rgba{(*hex_to_rgb(colour), 0.15)}", "hoverinfo": "skip"}
    traces = [
        go.Scatter(**outline, line={"width": 0}, **fill, **quiet),
        go.Scatter(x=time_s, y=value, line={"color": colour, "width": 1.3}, **hover, **shared),
    ]
    if timeline.has(truth := f"true_{name}"):
        dotted = {"color": colour, "width": 1, "dash": "dot"}
        traces.append(
            go.Scatter(**_points(timeline.line(truth, _SLOW_POINTS)), line=dotted, **quiet | {"name": f"true {label}"})
        )
    return traces


def _span_traces(spans: Sequence[Span]) -> list[go.Scatter]:
    traces = []
    for lane, colour in dict.fromkeys((span.lane, span.colour) for span in spans):
        alike = [span for span in spans if (span.lane, span.colour) == (lane, colour)]
        texts = [_plain(f"{span.from_s:.2f} to {span.until_s:.2f} s: {span.text}") for span in alike]
        traces.append(
            go.Scatter(
                x=[
                    each
                    for span in alike
                    for each in (span.from_s, (span.from_s + span.until_s) / 2, span.until_s, None)
                ],
                y=[lane] * 4 * len(alike),
                hovertext=np.repeat(texts, 4).tolist(),
                hoverinfo="text",
                mode="lines+markers",
                line={"color": colour, "width": 9},
                marker={"symbol": "square", "size": 9},
                showlegend=False,
            )
        )
    return traces


def _colours(panels: Sequence[Panel]) -> dict[str, str]:
    """One for each label throughout the page, and none twice in a plot."""
    colours: dict[str, str] = {}
    for label in dict.fromkeys(label for panel in panels for label in panel.lines.values()):
        beside = {
            colours.get(other) for panel in panels if label in panel.lines.values() for other in panel.lines.values()
        }
        colours[label] = next((each for each in _PALETTE if each not in beside), _PALETTE[-1])
    return colours


def _limit_trace(timeline: Timeline, panel: Panel, names: Sequence[str]) -> go.Scatter:
    time_s = timeline.line("time_s")[0]
    largest = max(timeline.peak(name)[1] for name in names)
    return go.Scatter(
        x=[time_s[0], time_s[-1], None] * len(panel.limits),
        y=[each for limit in panel.limits for each in (limit, limit, None)],
        name="limit",
        mode="lines",
        line={"color": _LIMIT_COLOUR, "width": 1, "dash": "dash"},
        hoverinfo="skip",
        visible=True if min(map(abs, panel.limits)) <= _LIMIT_IN_VIEW * largest else "legendonly",
    )


def time_plots(timeline: Timeline, panels: Sequence[Panel], spans: Sequence[Span], spans_title: str) -> go.Figure:
    rows = [(Panel(spans_title, {}, {"type": "category", "dtick": 1}), _span_traces(spans))] * bool(spans)
    colours = _colours(panels)
    for panel in panels:
        if there := {name: label for name, label in panel.lines.items() if timeline.has(name)}:
            traces = [each for name, label in there.items() for each in _traces(timeline, name, label, colours[label])]
            rows.append((panel, traces + ([_limit_trace(timeline, panel, list(there))] if panel.limits else [])))
    height_px = len(rows) * (_PANEL_PX + _GAP_PX)
    figure = go.Figure()
    time_s = timeline.line("time_s")[0]
    for index, (panel, traces) in enumerate(rows):
        number = str(index + 1) if index else ""
        top = 1 - (_GAP_PX / 2 + index * (_PANEL_PX + _GAP_PX)) / height_px
        time_axis = {"matches": "x"} if index else {"range": [time_s[0], time_s[-1]]}
        figure.layout[f"xaxis{number}"] = {
            "anchor": f"y{number}",
            "ticksuffix": " s",
            "hoverformat": ".2f",
            **time_axis,
        }
        domain = [max(top - _PANEL_PX / height_px, 0.0), top]
        figure.layout[f"yaxis{number}"] = {
            "anchor": f"x{number}",
            "domain": domain,
            "hoverformat": ".4~g",
            **panel.axis,
        }
        above = {"y": top, "yanchor": "bottom"}
        figure.layout[f"legend{number}"] = {
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "bgcolor": "rgba(0,0,0,0)",
            **above,
        }
        figure.add_annotation(text=f"<b>{panel.title}</b>", x=0, xref="paper", yref="paper", showarrow=False, **above)
        figure.add_traces(
            [each.update(xaxis=f"x{number}", yaxis=f"y{number}", legend=f"legend{number}") for each in traces]
        )
    margin = {"l": 85, "r": 10, "t": 25, "b": 5}
    return figure.update_layout(template="plotly_white", height=height_px + 30, margin=margin, hovermode="x unified")


def track_map(
    timeline: Timeline,
    reference: tuple[np.ndarray, np.ndarray] | None = None,
    lane: LaneMarks | None = None,
    events: Sequence[Span] = (),
) -> go.Figure:
    """Its first trace has the times. The next two are the stretch in view, and the place under the cursor."""
    time_s = np.union1d(*(timeline.line(name, _MAP_POINTS)[0] for name in ("x_m", "y_m")))
    place = {"x": timeline.at("x_m", time_s), "y": timeline.at("y_m", time_s), "customdata": time_s}
    hover = {"hovertemplate": "%{customdata:.2f} s<br>x %{x:.2f} m<br>y %{y:.2f} m<extra></extra>"}
    figure = go.Figure(
        [
            go.Scatter(**place, **hover, name="driven", mode="lines", line={"color": qualitative.D3[0], "width": 1.5}),
            go.Scatter(
                name="zoomed in on", mode="lines", line={"color": qualitative.D3[1], "width": 4}, hoverinfo="skip"
            ),
            go.Scatter(mode="markers", marker={"color": "black", "size": 10}, hoverinfo="skip", showlegend=False),
        ]
    )
    if reference:
        x, y = (each[:: len(each) // _MAP_POINTS + 1] for each in reference)
        grey = {"color": "#ddd", "width": 7}
        figure.add_scatter(x=x, y=y, name="reference", mode="lines", line=grey, hoverinfo="skip", zorder=-1)
    if lane:
        quiet = {"mode": "lines", "hoverinfo": "skip", "zorder": -1}
        outlines = lane.outlines()
        edges = lane.edges()
        swept = {"fill": "toself", "fillcolor": "rgba(31,119,180,0.15)", "line": {"width": 0}}
        figure.add_scatter(x=outlines.real, y=outlines.imag, name="outline", **swept, **quiet)
        figure.add_scatter(x=edges.real, y=edges.imag, name="edges", line={"color": _LIMIT_COLOUR, "width": 1}, **quiet)
        line = lane.line()
        dashed = {"color": qualitative.D3[2], "width": 1, "dash": "dash"}
        figure.add_scatter(x=line.real, y=line.imag, name="line", line=dashed, **quiet)
        if len(cells := lane.obstacles()):
            marks = quiet | {"mode": "markers", "marker": {"color": "#444", "size": 2, "symbol": "square"}}
            figure.add_scatter(x=cells.real, y=cells.imag, name="map", **marks)
    if events:
        began_s = np.array([each.from_s for each in events])
        figure.add_scatter(
            x=timeline.at("x_m", began_s),
            y=timeline.at("y_m", began_s),
            name="events",
            mode="markers",
            marker={"color": [each.colour for each in events], "symbol": "diamond", "size": 10},
            hovertext=[_plain(f"{each.from_s:.1f} s: {each.text}") for each in events],
            hoverinfo="text",
        )
    return figure.update_layout(
        template="plotly_white",
        height=480,
        margin={"l": 60, "r": 10, "t": 50, "b": 40},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom"},
        xaxis={"title": "x (m)", "exponentformat": "none"},
        yaxis={"title": "y (m)", "exponentformat": "none", "scaleanchor": "x"},
    )
