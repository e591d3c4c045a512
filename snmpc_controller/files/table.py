"""Find named columns of numbers in delimited text, and say what was made of it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listed
from .headings import Quantity, Unit, plain_name
from .numbers import decimal_mark, looks_numeric, parse_number
from .rows import Line, cells, is_comment, rows

_SEPARATORS = (";", "\t", "|", ",", " ")
_HEADER_WITHIN_LINES = 100
_MOST_NAMED = 12
_GAPS = ("", "nan", "na", "n/a", "null", "none")

Quantities = Mapping[str, Quantity]


class Column(NamedTuple):
    heading: str
    values: np.ndarray  # as they stand in the file
    unit: Unit | None  # where the file names one

    def in_si(self) -> np.ndarray:
        return self.values / self.unit.per_si if self.unit else self.values


class Table(NamedTuple):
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
    lines = rows(path, text, max_rows + _HEADER_WITHIN_LINES, max_rows)
    find = partial(_named_header, named) if named else partial(_find_header, named is not None)
    separator, header, body = find(path, lines, quantities, required)
    headings = header[1] if header else [f"column {i + 1}" for i in range(len(required))]
    places = _places(path, header, quantities) if header else {name: i for i, name in enumerate(required)}
    units = {name: quantities[name].unit_in(headings[place]) for name, place in places.items()}
    if header and body and (below := _units_row(path, body[0], separator, places, quantities)) is not None:
        n, units_line = body[0]
        units = _agreed(f"{path}, line {n}", units, below)
        body = [each for each in body if each[1] != units_line]

    numbers, kept, numeric = _used_cells(path, body, separator, headings, list(places.values()))
    mark = _decimal_mark(path, body, separator)
    columns = {
        name: Column(
            headings[place].strip("# "),
            np.array(
                [
                    math.nan if gaps and row[i].lower() in _GAPS else _number(path, n, name, row[i], mark)
                    for n, row in zip(numbers, kept, strict=True)
                ]
            ),
            units[name],
        )
        for i, (name, place) in enumerate(places.items())
    }
    others = [i for i, heading in enumerate(headings) if i not in places.values() and (heading or i in numeric)]
    return Table(columns, {headings[i] or f"column {i + 1}": i in numeric for i in others}, numbers)


def _used_cells(
    path: Path, body: list[Line], separator: str, headings: list[str], places: list[int]
) -> tuple[list[int], list[list[str]], set[int]]:
    """Each row's line number and its cells at those places; and the places at which the first rows hold numbers."""
    numbers: list[int] = []
    kept, numeric = [], set()
    for n, line in body:
        if not is_comment(line) and (row := cells(path, n, line, separator)) != headings:  # joined files repeat it
            if any(row[len(headings) :]):
                raise InputError(
                    f"{path}, line {n}: {len(row)} values for {len(headings)} columns; "
                    "a decimal comma needs quotes or another separator"
                )
            if len(numbers) < 10:
                numeric |= {place for place, cell in enumerate(row) if looks_numeric(cell)}
            numbers.append(n)
            kept.append([row[place] if place < len(row) else "" for place in places])
    if not kept:
        raise InputError(f"{path}: no rows below the header")
    return numbers, kept, numeric


def _named_header(
    named: str, path: Path, lines: list[Line], quantities: Quantities, required: Sequence[str]
) -> tuple[str, tuple[int, list[str]] | None, list[Line]]:
    headings, data = [name.strip() for name in named.split(",")], [each for each in lines if not is_comment(each[1])]
    if missing := [name for name in required if not quantities[name].best(headings)]:
        raise InputError(f"--columns {named}: no name stands for {missing[0]} ({quantities[missing[0]].examples})")
    for separator in _SEPARATORS if data else ():
        first = cells(path, *data[0], separator)
        if len(first) == len(headings) and any(map(looks_numeric, first)):
            return separator, (data[0][0], headings), data
    raise InputError(
        f"{path}, line {data[0][0] if data else 1}: --columns names {len(headings)} columns, but this line is not "
        "that many numbers. That option is for a file with no header"
    )


def _find_header(
    can_be_named: bool, path: Path, lines: list[Line], quantities: Quantities, required: Sequence[str]
) -> tuple[str, tuple[int, list[str]] | None, list[Line]]:
    """The separator, the header's line number and cells if there is one, and the lines below."""
    for index, (n, line) in enumerate(islice(lines, _HEADER_WITHIN_LINES)):
        for separator in _SEPARATORS if re.search("[a-zA-Z]", line) else ():
            headings = _heading_cells(path, n, line, separator)
            named = all(quantities[name].best(list(set(headings))) for name in required)
            if named and not _is_title(below := lines[index + 1 :], quantities):
                return separator, (n, headings), below
    data = [(n, line) for n, line in lines if not is_comment(line)]
    for separator in _SEPARATORS if data else ():
        first = cells(path, *data[0], separator)
        if len(first) == len(required) and all(map(looks_numeric, first)):
            return separator, None, data
        if can_be_named and len(first) > len(required) and all(map(looks_numeric, first)):
            example = ",".join(
                [*quantities, *"-" * len(first)][: len(required) + 1] + ["-"] * (len(first) - len(required) - 1)
            )
            raise InputError(
                f"{path}, line {data[0][0]}: no header names the columns, and there are {len(first)}. "
                f"Say what they are, as in --columns {example}, with - for one that is to be ignored"
            )
    wanted = " and ".join(f"{name} ({quantities[name].examples})" for name in required)
    raise InputError(
        f"{path}, line {lines[0][0] if lines else 1}: no header names the columns {wanted}{_geographic(lines)}"
    )


def _geographic(lines: list[Line]) -> str:
    found = any(re.search(r"\b(lat|latitude)\b", line.lower().replace("_", " ")) for _, line in lines[:3])
    return "; latitude and longitude must first be converted to metres" * found


def _heading_cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    """A header or a row of units may be written as a comment."""
    return cells(path, number, line.strip(" ").lstrip("#%"), separator)


def _is_title(below: list[Line], quantities: Quantities) -> bool:
    """Whether the real header follows: a title such as `x y of lap 2` can look like one."""
    words = re.split(r"[;,|\t]", below[0][1]) if below else []
    return sum(bool(quantity.best(words)) for quantity in quantities.values()) > 1


def _places(path: Path, header: tuple[int, list[str]], quantities: Quantities) -> dict[str, int]:
    (n, headings), places = header, {}
    for name, quantity in quantities.items():
        if len(found := quantity.best(headings)) > 1:
            both = " and ".join(f"'{headings[i]}'" for i in found[:_MOST_NAMED])
            raise InputError(f"{path}, line {n}: {both} could each be the {name} column; rename one")
        if found:
            places[name] = found[0]
    return places


def _units_row(
    path: Path, line: Line, separator: str, places: Mapping[str, int], quantities: Quantities
) -> dict[str, Unit] | None:
    """The units that this row gives, if it is a row of units. A dash stands for none."""
    row = _heading_cells(path, *line, separator)
    written = {name: row[place] for name, place in places.items() if place < len(row) and plain_name(row[place])}
    units = {name: unit for name, cell in written.items() if (unit := quantities[name].units.get(plain_name(cell)))}
    if not (units or ("-" in line[1] and not written)) or any(map(looks_numeric, written.values())):
        return None
    for name in written:
        if name not in units and is_comment(line[1]):
            return None
        if name not in units:
            known = ", ".join(dict.fromkeys(unit.name for unit in quantities[name].units.values()))
            raise InputError(f"{path}, line {line[0]}: '{written[name][:40]}' is no unit of {name}; use {known}")
    return units


def _agreed(place: str, above: Mapping[str, Unit | None], below: Mapping[str, Unit]) -> dict[str, Unit | None]:
    for name, unit in below.items():
        if (other := above[name]) and other != unit:
            raise InputError(f"{place}: {name} is in {unit.name} here, but in {other.name} by its heading")
    return {**above, **below}


def _decimal_mark(path: Path, body: list[Line], separator: str) -> str:
    """Every column may prove it. The rows are split anew, so that a wide table is never held whole."""

    def marked() -> Iterator[tuple[int, str]]:
        for n, line in body:
            if not is_comment(line):
                yield from ((n, cell) for cell in cells(path, n, line, separator) if "." in cell or "," in cell)

    if mark := decimal_mark(cell for _, cell in marked()):
        return mark
    n, cell = next((n, cell) for n, cell in marked() if "," in cell and looks_numeric(cell))
    raise InputError(f"{path}, line {n}: '{cell}' may be a fraction or thousands; use a decimal point")


def _number(path: Path, line: int, column: str, cell: str, mark: str) -> float:
    try:
        value = parse_number(cell, mark)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        found = f"'{cell[:40]}', not a finite number" if cell else "missing"
        raise InputError(f"{path}, line {line}: {column} is {found}")
    return value
