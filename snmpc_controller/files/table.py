"""Find named columns of numbers in delimited text."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from .numbers import decimal_mark, looks_numeric, parse_number

_SEPARATORS = (";", "\t", "|", ",", " ")
_HEADER_WITHIN_LINES = 100
_SPREADSHEET_ERROR = re.compile(r'#[A-Z/0#]+[!?]?"?[;,|\t ]+"?[-+.\d#]')  # such as #N/A, before the next cell

Aliases = Mapping[str, Sequence[str]]
_Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    columns: dict[str, np.ndarray]
    headings: dict[str, str]  # the alias that each column was found under
    lines: list[int]  # of each row, in the file


def plain_name(heading: str) -> str:
    """A heading without case, spaces and punctuation: `X [m]` and `x_m` both give `xm`."""
    heading = heading.lower().replace("²", "2").replace("m/s", "mps").replace("km/h", "kmh")
    return re.sub(r"[^a-z0-9]", "", heading)


def read_table(path: Path, text: str, aliases: Aliases, required: Sequence[str], max_rows: int) -> Table:
    """Read the columns whose headings `aliases` lists, by their plain names.

    A table with no header is accepted when it has exactly the required columns.
    """
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0,;|"')]
    if len(lines) > max_rows + _HEADER_WITHIN_LINES:
        raise InputError(f"{path}: more than the limit of {max_rows} rows")
    separator, header, body = _find_header(path, lines, aliases, required)
    places = _places(path, header, aliases) if header else {name: i for i, name in enumerate(required)}
    rows = [(n, _split(path, n, line, separator)) for n, line in body if not _is_comment(line)]
    if header:
        rows = [row for row in rows if row[1] != header[1]]  # files joined end to end repeat it
    if not rows:
        raise InputError(f"{path}: no rows below the header")
    width = len(header[1]) if header else len(required)
    for n, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {n}: {len(cells)} values for {width} columns; "
                "a decimal comma needs quotes or another separator"
            )
        cells += [""] * (width - len(cells))
    mark = decimal_mark(cell for _, cells in rows for cell in cells)
    if mark is None:
        n, cell = next((n, cell) for n, cells in rows for cell in cells if "," in cell)
        raise InputError(f"{path}, line {n}: '{cell}' may be a fraction or thousands; use a decimal point")
    columns = {
        name: np.array([_number(path, n, name, cells[place], mark) for n, cells in rows])
        for name, place in places.items()
    }
    headings = {name: plain_name(header[1][place]) if header else name for name, place in places.items()}
    return Table(columns, headings, [n for n, _ in rows])


def _is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _split(path: Path, number: int, line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r"\s+(?=[\[(])", "", line).replace('"', "").split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from error


def _find_header(
    path: Path, lines: list[_Line], aliases: Aliases, required: Sequence[str]
) -> tuple[str, tuple[int, list[str]] | None, list[_Line]]:
    """The separator, the header's line number and cells if there is one, and the lines below."""
    for index, (n, line) in enumerate(islice(lines, _HEADER_WITHIN_LINES)):
        for separator in _SEPARATORS:
            cells = _split(path, n, line.strip(" ").lstrip("#%"), separator)
            names = set(map(plain_name, cells))
            below = lines[index + 1 :]
            if all(names.intersection(aliases[name]) for name in required) and not _is_title(below, aliases):
                return separator, (n, cells), below
    data = [(n, line) for n, line in lines if not _is_comment(line)]
    for separator in _SEPARATORS if data else ():
        cells = _split(path, *data[0], separator)
        if len(cells) == len(required) and all(map(looks_numeric, cells)):
            return separator, None, data
    wanted = " and ".join(f"{name} ({', '.join(aliases[name][:3])})" for name in required)
    raise InputError(f"{path}, line {lines[0][0] if lines else 1}: no header names the columns {wanted}")


def _is_title(below: list[_Line], aliases: Aliases) -> bool:
    """Whether the real header follows: a title such as `x y of lap 2` can look like one."""
    known = {alias for names in aliases.values() for alias in names}
    return any(len(known.intersection(map(plain_name, re.split(r"[;,|\t]", line)))) > 1 for _, line in below[:1])


def _places(path: Path, header: tuple[int, list[str]], aliases: Aliases) -> dict[str, int]:
    n, cells = header
    places = {}
    for name, known in aliases.items():
        found = [i for i, cell in enumerate(cells) if plain_name(cell) in known]
        if len(found) > 1:
            both = " and ".join(f"'{cells[i]}'" for i in found)
            raise InputError(f"{path}, line {n}: {both} could each be the {name} column; rename one")
        if found:
            places[name] = found[0]
    return places


def _number(path: Path, line: int, column: str, cell: str, mark: str) -> float:
    try:
        value = parse_number(cell, mark)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        found = f"'{cell[:40]}', not a finite number" if cell else "missing"
        raise InputError(f"{path}, line {line}: {column} is {found}")
    return value
