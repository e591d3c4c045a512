"""Cut delimited text into rows, and a row into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.files.numbers import looks_numeric

_LONGEST_LINE = 100_000  # characters; thousands of columns, and below the limit of Python's csv
_LINES_IN_A_CELL = 50  # a quoted note is shorter
_FILLED = re.compile(r"^[ \t\xa0,;|]*[^ \t\xa0,;|\n].*", re.MULTILINE)
_NOTHING = ' \t\xa0,;|"'
_OPENS_A_QUOTE = re.compile(r'(^|[,;|\t ])"[^"]*$')
_CLOSES_A_QUOTE = re.compile(r'[^"]*" *($|[,;|\t ])')
_SPREADSHEET_ERROR = re.compile(r'#[A-Z/0#]+[!?]?"?[;,|\t ]+"?[-+.\d#]')  # such as #N/A, before the next cell


class Line(NamedTuple):
    number: int  # in the file
    text: str


def rows(path: Path, text: str, most: int, limit: int) -> list[Line]:
    """Those that hold anything. One whose quoted cell has a line break is put back together."""
    lines = list(islice(_lines(path, text), most + 1))
    if len(lines) > most:
        raise InputError(f"{path}: more than the limit of {limit} rows")
    whole = []
    index = 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        while more := _rest_of_a_quote(line, lines, index):
            line = " ".join([line, *more])
            index += len(more)
        if line.strip(_NOTHING):
            whole.append(Line(number, line))
    return whole


def is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the name before it
        return re.sub(r"(?<=[^\s\])])\s+(?=[\[(])", "", line).replace('"', "").split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from error


def _lines(path: Path, text: str) -> Iterator[Line]:
    number = 1
    counted = 0
    for found in _FILLED.finditer(text):
        number += text.count("\n", counted, found.start())
        counted = found.start()
        if found.end() - found.start() > _LONGEST_LINE:
            raise InputError(f"{path}, line {number}: longer than the limit of {_LONGEST_LINE} characters")
        line = found.group()
        if line.strip(_NOTHING) or _has_a_lone_quote(line):
            yield Line(number, line)


def _has_a_lone_quote(line: str) -> bool:
    return line.count('"') % 2 == 1


def _starts_with_two_numbers(line: str) -> bool:
    words = re.split(r"[,;|\t ]+", line.strip(), maxsplit=2)[:2]
    return len(words) == 2 and all(map(looks_numeric, words))


def _rest_of_a_quote(line: str, lines: list[Line], index: int) -> list[str]:
    """A quote that is never closed must not swallow the rows below it."""
    if not _has_a_lone_quote(line) or len(line) > _LONGEST_LINE or not _OPENS_A_QUOTE.search(line.replace('""', "")):
        return []
    rest = []
    for _, following in lines[index : index + _LINES_IN_A_CELL]:
        if _starts_with_two_numbers(following):
            break
        rest.append(following)
        unescaped = following.replace('""', "")
        if '"' in unescaped:
            return rest if _CLOSES_A_QUOTE.match(unescaped) else []
    return []
