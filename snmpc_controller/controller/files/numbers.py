"""Read numbers written with either decimal mark, and with or without digit grouping."""

import re
from collections.abc import Iterable

_ENOUGH_VOTES = 100  # no file has that many stray cells with the other mark
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " "})
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, group in {".": ",", ",": "."}.items()
}


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).strip().lstrip("'")


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(_tidy(cell)) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells prove, or None where they could mean either."""
    votes = {".": 0, ",": 0}
    doubtful_comma = False
    for cell in map(_tidy, cells):
        if _EITHER.fullmatch(cell):
            doubtful_comma = doubtful_comma or "," in cell
            continue
        fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] > _ENOUGH_VOTES:
                break
    if votes[","] > votes["."]:
        return ","
    return None if doubtful_comma and not votes["."] else "."


def parse_number(cell: str, mark: str) -> float:
    """Raises ValueError unless the cell is a number written with that decimal mark."""
    cell = _tidy(cell)
    if not _WRITTEN_WITH[mark].fullmatch(cell):
        raise ValueError(cell)
    return float(re.sub(r"[,' ]", "", cell) if mark == "." else re.sub(r"[.' ]", "", cell).replace(",", "."))
