"""Find named columns of numbers in delimited text, and say what was made of it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError, listed
from snmpc_controller.controller.files.header import (
    HEADER_WITHIN_LINES,
    Quantities,
    column_places,
    find_layout,
    named_layout,
    units_row,
)
from snmpc_controller.controller.files.headings import Unit
from snmpc_controller.controller.files.numbers import decimal_mark, looks_numeric, parse_number
from snmpc_controller.controller.files.rows import Line, cells, is_comment, rows

_GAPS = ("", "nan", "na", "n/a", "null", "none")
_TELLING_ROWS = 10  # that show which of the ignored columns hold numbers


class Column(NamedTuple):
    heading: str
    values: np.ndarray  # as they stand in the file
    unit: Unit | None  # where the file names one

    def in_si(self) -> np.ndarray:
        return self.values / self.unit.per_si if self.unit else self.values


class Table(NamedTuple):
    """The columns that were found, by the names of their quantities."""

    columns: dict[str, Column]
    ignored: dict[str, bool]  # by heading: whether it holds numbers
    lines: list[int]  # of each row, in the file

    def ignored_numbers(self) -> list[str]:
        return [heading for heading, holds_numbers in self.ignored.items() if holds_numbers]

    def account(self, quantities: Quantities) -> str:
        """Which columns were used, in which unit, and which were ignored."""
        used = ", ".join(
            f"{name} from '{column.heading}' in {(column.unit or quantities[name].si).name}"
            for name, column in self.columns.items()
        )
        return f"{used}; ignored: " + listed(self.ignored, "'") if self.ignored else used


class _Rows(NamedTuple):
    """The part of the body that is used."""

    lines: list[int]
    cells: dict[str, list[str]]  # by quantity
    numeric_places: set[int]  # at which the first rows hold numbers


def read_table(
    path: Path,
    text: str,
    quantities: Quantities,
    required: Sequence[str],
    max_rows: int,
    named: str | None = None,
    gaps: bool = False,
) -> Table:
    """A table with no header is accepted when it has exactly the required columns, or when they are `named`.

    That is the text of --columns, or None for a reader that has no such option. With `gaps`, an empty cell is NaN.
    """
    lines = rows(path, text, max_rows + HEADER_WITHIN_LINES, max_rows)
    if named:
        layout = named_layout(named, path, lines, quantities, required)
    else:
        layout = find_layout(path, lines, quantities, required, can_be_named=named is not None)
    separator = layout.separator
    body = layout.body
    if layout.headings is None:
        headings = [f"column {place + 1}" for place in range(len(required))]
        places = {name: place for place, name in enumerate(required)}
    else:
        headings = layout.headings
        places = column_places(path, layout.header_line, headings, quantities)

    units = {name: quantities[name].unit_in(headings[place]) for name, place in places.items()}
    below = units_row(path, body[0], separator, places, quantities) if layout.headings and body else None
    if below is not None:
        units_line = body[0]
        units = _agreed(f"{path}, line {units_line.number}", units, below)
        body = [line for line in body if line.text != units_line.text]  # joined files repeat it

    used = _used_rows(path, body, separator, headings, places)
    mark = _decimal_mark(path, body, separator)
    columns = {
        name: Column(headings[place].strip("# "), _numbers(path, used, name, mark, gaps), units[name])
        for name, place in places.items()
    }
    ignored = {
        heading or f"column {place + 1}": place in used.numeric_places
        for place, heading in enumerate(headings)
        if place not in places.values() and (heading or place in used.numeric_places)
    }
    return Table(columns, ignored, used.lines)


def _used_rows(path: Path, body: list[Line], separator: str, headings: list[str], places: Mapping[str, int]) -> _Rows:
    used = _Rows([], {name: [] for name in places}, set())
    for number, text in body:
        if is_comment(text):
            continue
        row = cells(path, number, text, separator)
        if row == headings:  # joined files repeat it
            continue
        if any(row[len(headings) :]):
            raise InputError(
                f"{path}, line {number}: {len(row)} values for {len(headings)} columns; "
                "a decimal comma needs quotes or another separator"
            )
        if len(used.lines) < _TELLING_ROWS:
            used.numeric_places.update(place for place, cell in enumerate(row) if looks_numeric(cell))
        used.lines.append(number)
        for name, place in places.items():
            used.cells[name].append(row[place] if place < len(row) else "")
    if not used.lines:
        raise InputError(f"{path}: no rows below the header")
    return used


def _numbers(path: Path, used: _Rows, name: str, mark: str, gaps: bool) -> np.ndarray:
    def value(line: int, cell: str) -> float:
        return math.nan if gaps and cell.lower() in _GAPS else _number(path, line, name, cell, mark)

    return np.array([value(line, cell) for line, cell in zip(used.lines, used.cells[name], strict=True)])


def _agreed(place: str, above: Mapping[str, Unit | None], below: Mapping[str, Unit]) -> dict[str, Unit | None]:
    for name, unit in below.items():
        other = above[name]
        if other and other != unit:
            raise InputError(f"{place}: {name} is in {unit.name} here, but in {other.name} by its heading")
    return {**above, **below}


def _decimal_mark(path: Path, body: list[Line], separator: str) -> str:
    """Every column may prove it. The rows are split anew, so that a wide table is never held whole."""

    def marked() -> Iterator[tuple[int, str]]:
        for number, line in body:
            if not is_comment(line):
                yield from (
                    (number, cell) for cell in cells(path, number, line, separator) if "." in cell or "," in cell
                )

    if mark := decimal_mark(cell for _, cell in marked()):
        return mark
    number, cell = next((number, cell) for number, cell in marked() if "," in cell and looks_numeric(cell))
    raise InputError(f"{path}, line {number}: '{cell}' may be a fraction or thousands; use a decimal point")


def _number(path: Path, line: int, column: str, cell: str, mark: str) -> float:
    try:
        value = parse_number(cell, mark)
    except ValueError:
        value = _date_s(cell) if column == "time" else math.nan
    if not math.isfinite(value):
        found = f"'{cell[:40]}', not a finite number" if cell else "missing"
        raise InputError(f"{path}, line {line}: {column} is {found}")
    return value


def _date_s(cell: str) -> float:
    """Of a date and time in ISO 8601, or else NaN."""
    try:
        return datetime.fromisoformat(cell.replace("Z", "+00:00")).timestamp()
    except (ValueError, OverflowError):
        return math.nan
