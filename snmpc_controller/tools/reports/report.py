"""One HTML file that needs no other. All text is escaped, so names from users stay plain text."""

import base64
import html
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import plotly.graph_objects as go
    from matplotlib.figure import Figure

_STYLE = (
    "body{font:15px sans-serif;max-width:95em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{border-collapse:collapse;margin:1.2em 0}"
    "td,th{border-bottom:1px solid #ddd;padding:.25em .8em;text-align:left}"
    ".good,.bad{border-left:.3em solid #2ca02c;padding-left:.6em;margin:.4em 0}.bad{border-color:#d62728}"
    ".lead{font-size:1.2em;background:#fdeeee;padding:.7em 1em}"
    ".charts{display:grid;grid-template-columns:minmax(0,1fr) minmax(0,2fr);align-items:start}"
    "#map{position:sticky;top:0}"
)
# Whatever is in the page, the browser fetches nothing for it.
_OFFLINE = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Sentence(NamedTuple):
    good: bool
    text: str


def cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)


class Report:
    def __init__(self, title: str) -> None:
        self.headline = ""
        self._parts = [
            f'<!doctype html><meta charset=utf-8><meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">',
            f'<link rel=icon href="data:,"><title>{html.escape(title)}</title><style>{_STYLE}</style>',
        ]
        self._add("h1", title)

    def heading(self, text: str) -> None:
        self._add("h2", text)

    def text(self, text: str) -> None:
        self._add("p", text)

    def lead(self, text: str) -> None:
        self.headline = text
        self._parts.append(f'<p class="lead">{html.escape(text)}</p>')

    def verdict(self, sentences: Iterable[Sentence]) -> None:
        for good, text in sentences:
            self._parts.append(f'<p class="{"good" if good else "bad"}">{html.escape(text)}</p>')

    def charts(self, track_map: "go.Figure", time_plots: "go.Figure") -> None:
        """From `charts.py`, once a page."""
        from plotly.offline import get_plotlyjs

        driven = track_map.data[0]
        places = {
            name: each.round(3).tolist()
            for name, each in zip("txy", (driven.customdata, driven.x, driven.y), strict=True)
        }
        data = {"map-figure": track_map.to_json(), "plots-figure": time_plots.to_json(), "places": json.dumps(places)}
        self.text("Drag over a plot or the map to zoom them all, and double-click to see the whole drive again.")
        self._parts.append('<div class="charts"><div id="map"></div><div id="plots"></div></div>')
        for name, text in data.items():
            text = text.replace("<", r"\u003c")  # so that nothing in it can end the script
            self._parts.append(f'<script type="application/json" id="{name}">{text}</script>')
        for script in (get_plotlyjs(), Path(__file__).with_name("charts.js").read_text(encoding="utf-8")):
            self._parts.append(f"<script>{script}</script>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._parts.append("<table>")
        for tag, row in [("th", header), *(("td", row) for row in rows)]:
            self._parts.append(
                "<tr>" + "".join(f"<{tag}>{html.escape(cell(value))}</{tag}>" for value in row) + "</tr>"
            )
        self._parts.append("</table>")

    def values(self, values: Mapping[str, object]) -> None:
        self.table(("name", "value"), values.items())

    def figure(self, figure: "Figure", description: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100, metadata={"Software": None})
        data = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(f'<p><img alt="{html.escape(description)}" src="data:image/png;base64,{data}"></p>')

    def sources(self, values: Mapping[str, object], remarks: Iterable[str] = ()) -> None:
        self.heading("This run")
        self.values(values)
        for line in remarks:
            self.text(line)

    def parameters(self, text: str) -> None:
        self.heading("Parameters that differ from the defaults")
        self._add("pre", text)

    def save(self, path: Path) -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(self._parts), encoding="utf-8", errors="replace")
        return path

    def _add(self, tag: str, text: str) -> None:
        self._parts.append(f"<{tag}>{html.escape(text)}</{tag}>")
