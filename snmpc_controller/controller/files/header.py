"""Find a table's separator and its header, and the units that a row below it may give."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.files.headings import Quantity, Unit, plain_name
from snmpc_controller.controller.files.numbers import looks_numeric
from snmpc_controller.controller.files.rows import Line, cells, is_comment

HEADER_WITHIN_LINES = 100  # loggers write shorter preambles
_SEPARATORS = (";", "\t", "|", ",", " ")  # in this order, since a cell may hold the later ones
_MOST_NAMED = 12  # headings in one message, so that it fits a few lines
_GEOGRAPHIC_WITHIN_LINES = 3  # a title, and then the header

Quantities = Mapping[str, Quantity]


class Layout(NamedTuple):
    """How a table is written."""

    separator: str
    headings: list[str] | None  # None where there is no header
    header_line: int
    body: list[Line]


def named_layout(named: str, path: Path, lines: list[Line], quantities: Quantities, required: Sequence[str]) -> Layout:
    """Of a table with no header, whose columns the user has named."""
    headings = [name.strip() for name in named.split(",")]
    for name in required:
        if not quantities[name].best(headings):
            raise InputError(f"--columns {named}: no name stands for {name} ({quantities[name].examples})")
    body = [line for line in lines if not is_comment(line.text)]
    for separator, first in _first_rows(path, body):
        if len(first) == len(headings) and any(map(looks_numeric, first)):
            return Layout(separator, headings, body[0].number, body)
    raise InputError(
        f"{path}, line {body[0].number if body else 1}: --columns names {len(headings)} columns, but this line is not "
        "that many numbers. That option is for a file with no header"
    )


def find_layout(
    path: Path, lines: list[Line], quantities: Quantities, required: Sequence[str], can_be_named: bool
) -> Layout:
    """The first line that names all required columns is the header. Exactly that many numbers need none."""
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        if not re.search("[a-zA-Z]", line.text):
            continue
        for separator in _SEPARATORS:
            headings = _heading_cells(path, line, separator)
            names_them_all = all(quantities[name].best(list(set(headings))) for name in required)
            if names_them_all and not _is_followed_by_a_header(lines, index, quantities):
                return Layout(separator, headings, line.number, lines[index + 1 :])
    body = [line for line in lines if not is_comment(line.text)]
    for separator, first in _first_rows(path, body):
        if not all(map(looks_numeric, first)):
            continue
        if len(first) == len(required):
            return Layout(separator, None, body[0].number, body)
        if can_be_named and len(first) > len(required):
            names = list(quantities)[: len(required) + 1]
            example = ",".join(names + ["-"] * (len(first) - len(names)))
            raise InputError(
                f"{path}, line {body[0].number}: no header names the columns, and there are {len(first)}. "
                f"Say what they are, as in --columns {example}, with - for one that is to be ignored"
            )
    wanted = " and ".join(f"{name} ({quantities[name].examples})" for name in required)
    hint = "; latitude and longitude are read only in a track that has both" if _names_a_latitude(lines) else ""
    raise InputError(f"{path}, line {lines[0].number if lines else 1}: no header names the columns {wanted}{hint}")


def column_places(path: Path, line: int, headings: list[str], quantities: Quantities) -> dict[str, int]:
    """Of each quantity that a heading names."""
    places = {}
    for name, quantity in quantities.items():
        found = quantity.best(headings)
        if len(found) > 1:
            both = " and ".join(f"'{headings[place]}'" for place in found[:_MOST_NAMED])
            raise InputError(f"{path}, line {line}: {both} could each be the {name} column; rename one")
        if found:
            places[name] = found[0]
    return places


def units_row(
    path: Path, line: Line, separator: str, places: Mapping[str, int], quantities: Quantities
) -> dict[str, Unit] | None:
    """The units that this row gives, if it is a row of units. A dash stands for none."""
    row = _heading_cells(path, line, separator)
    written = {name: row[place] for name, place in places.items() if place < len(row) and plain_name(row[place])}
    units = {name: unit for name, cell in written.items() if (unit := quantities[name].units.get(plain_name(cell)))}
    has_only_dashes = "-" in line.text and not written
    if not (units or has_only_dashes) or any(map(looks_numeric, written.values())):
        return None
    unknown = next((name for name in written if name not in units), None)
    if unknown is None:
        return units
    if is_comment(line.text):
        return None
    known = ", ".join(dict.fromkeys(unit.name for unit in quantities[unknown].units.values()))
    raise InputError(f"{path}, line {line.number}: '{written[unknown][:40]}' is no unit of {unknown}; use {known}")


def _first_rows(path: Path, body: list[Line]) -> Iterator[tuple[str, list[str]]]:
    """Each separator, with the cells that it makes of the first row."""
    for separator in _SEPARATORS if body else ():
        yield separator, cells(path, body[0].number, body[0].text, separator)


def _heading_cells(path: Path, line: Line, separator: str) -> list[str]:
    """A header or a row of units may be written as a comment."""
    return cells(path, line.number, line.text.strip(" ").lstrip("#%"), separator)


def _is_followed_by_a_header(lines: list[Line], index: int, quantities: Quantities) -> bool:
    """A title such as `x y of lap 2` can look like a header itself."""
    words = re.split(r"[;,|\t]", lines[index + 1].text) if index + 1 < len(lines) else []
    named = [quantity for quantity in quantities.values() if quantity.best(words)]
    return len(named) > 1


def _names_a_latitude(lines: list[Line]) -> bool:
    words = " ".join(line.text for line in lines[:_GEOGRAPHIC_WITHIN_LINES]).lower().replace("_", " ")
    return re.search(r"\b(lat|latitude)\b", words) is not None
