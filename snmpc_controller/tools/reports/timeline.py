"""Series over time: whole in a CSV file, and in bounded memory for a page, with every peak."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

MOST_POINTS = 20_000  # of one line on a page
_FINEST_S = 0.04
_EXACT = ("time_s", "stamp_s", "x_m", "y_m", "true_x_m", "true_y_m")

Line = tuple[np.ndarray, np.ndarray]  # times and values


def thinned(line: Line, most: int) -> Line:
    """The lowest and the highest value of each span of time. Spans only double, so thinning twice loses no more."""
    (time_s, values) = line
    span_s = _FINEST_S
    if len(time_s) <= most:
        return line
    while 2 * (1 + np.count_nonzero(np.diff(time_s // span_s))) > most:
        span_s *= 2
    spans = np.cumsum(np.diff(time_s // span_s, prepend=-np.inf) != 0)
    order = np.lexsort((values, spans))
    firsts = np.flatnonzero(np.diff(spans, prepend=0))
    kept = np.union1d(order[firsts], order[np.append(firsts[1:], len(order)) - 1])
    return time_s[kept], values[kept]


class Timeline:
    """Use it in a `with` block. The file appears only if that ends well."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._partial = path.with_name(f".{path.name}.partial")
        self._lines: dict[str, Line] = {}

    def __enter__(self) -> "Timeline":
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._partial.open("w", newline="", encoding="utf-8", errors="replace")
        self._table = csv.writer(self._file)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._file.close()
        if error:
            self._partial.unlink()
        else:
            self._partial.replace(self.path)

    def extend(self, numbers: Mapping[str, np.ndarray], texts: Mapping[str, Sequence[str]]) -> None:
        """The same columns each time, `time_s` among them. NaN is an empty cell."""
        if not self._lines:
            self._table.writerow([*numbers, *texts])
        cells = []
        for name, values in numbers.items():
            style = "%.14g" if name in _EXACT else "%.6g"
            cells.append([style % value if value == value else "" for value in values.tolist()])
            self._keep(name, numbers["time_s"], values)
        self._table.writerows(zip(*cells, *texts.values(), strict=True))

    def _keep(self, name: str, time_s: np.ndarray, values: np.ndarray) -> None:
        known = np.isfinite(values)
        old_s, old = self._lines.get(name, (np.zeros(0), np.zeros(0)))
        line = np.append(old_s, time_s[known]), np.append(old, values[known])
        self._lines[name] = thinned(line, MOST_POINTS) if len(line[0]) > 2 * MOST_POINTS else line

    def has(self, name: str) -> bool:
        return name in self._lines and len(self._lines[name][0]) > 0

    def line(self, name: str, most: int = MOST_POINTS) -> Line:
        return thinned(self._lines[name], most)

    def at(self, name: str, time_s: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(time_s, *self._lines[name]))

    def peak(self, name: str) -> tuple[float, float]:
        """When it was farthest from zero, and how far."""
        time_s, values = self._lines[name]
        index = np.argmax(np.abs(values))
        return float(time_s[index]), abs(float(values[index]))


class TimelineInMemory(Timeline):
    """It keeps every tick, and writes no file."""

    def __init__(self) -> None:
        super().__init__(Path("memory"))
        self._chunks: list[dict[str, np.ndarray]] = []

    def extend(self, numbers: Mapping[str, np.ndarray], texts: Mapping[str, Sequence[str]]) -> None:
        for name, values in numbers.items():
            self._keep(name, numbers["time_s"], values)
        self._chunks.append({**numbers, **{name: np.array(each, object) for name, each in texts.items()}})

    def columns(self) -> dict[str, np.ndarray]:
        return {name: np.concatenate([chunk[name] for chunk in self._chunks]) for name in self._chunks[0]}
