"""One HTML file that needs no other. All text is escaped, so names from users stay plain text."""

import base64
import html
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

_STYLE = (
    "body{font:15px sans-serif;max-width:75em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{border-collapse:collapse}td,th{border-bottom:1px solid #ddd;padding:.25em .8em;text-align:left}"
)


def cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


class Report:
    def __init__(self, title: str) -> None:
        self._parts = [f"<!doctype html><meta charset=utf-8><title>{html.escape(title)}</title><style>{_STYLE}</style>"]
        self._add("h1", title)

    def heading(self, text: str) -> None:
        self._add("h2", text)

    def text(self, text: str) -> None:
        self._add("p", text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._parts.append("<table>")
        for tag, row in [("th", header), *(("td", row) for row in rows)]:
            self._parts.append(
                "<tr>" + "".join(f"<{tag}>{html.escape(cell(value))}</{tag}>" for value in row) + "</tr>"
            )
        self._parts.append("</table>")

    def values(self, values: Mapping[str, object]) -> None:
        self.table(("name", "value"), values.items())

    def figure(self, figure: Figure, description: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100, metadata={"Software": None})
        data = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(f'<p><img alt="{html.escape(description)}" src="data:image/png;base64,{data}"></p>')

    def parameters(self, text: str) -> None:
        self.heading("Parameters that differ from the defaults")
        self._add("pre", text)

    def save(self, path: Path) -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(self._parts), encoding="utf-8", errors="replace")
        return path

    def _add(self, tag: str, text: str) -> None:
        self._parts.append(f"<{tag}>{html.escape(text)}</{tag}>")
