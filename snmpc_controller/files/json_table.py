"""Find named lists of numbers in a JSON object."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .numbers import decimal_mark, parse_number
from .table import Column, Quantities, Table

_MOST_VALUES = 5_000_000


def read_json_table(path: Path, text: str, quantities: Quantities, required: Sequence[str], max_rows: int) -> Table:
    if sum(map(text.count, ",[{:")) > _MOST_VALUES:
        raise InputError(f"{path}: more than the limit of {_MOST_VALUES} values")
    try:
        pairs = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}, line {getattr(error, 'lineno', 1)}: not valid JSON ({getattr(error, 'msg', error)})"
        ) from None
    if not isinstance(pairs, tuple):
        raise InputError(f"{path}, line 1: expected an object with a list each for {' and '.join(required)}")
    columns, keys = {}, [key for key, _ in pairs]
    for name, quantity in quantities.items():
        if len(found := quantity.best(keys)) > 1 or (not found and name in required):
            raise InputError(f"{path}, line 1: expected one list for {name} ({quantity.examples}), found {len(found)}")
        for key, values in (pairs[place] for place in found):
            line = text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1
            numbers = _numbers(f"{path}, line {line}: {key}", values, max_rows)
            columns[name] = Column(key, numbers, quantity.unit_in(key))
    used = {column.heading for column in columns.values()}
    return Table(columns, {key: isinstance(values, list) for key, values in pairs if key not in used}, [])


def _numbers(place: str, values: Any, most: int) -> np.ndarray:
    if not isinstance(values, list) or len(values) > most:
        raise InputError(f"{place} must be a list of at most {most} numbers")
    mark, numbers = decimal_mark(value for value in values if isinstance(value, str)), []
    for index, value in enumerate(values):
        try:
            number = parse_number(value, mark) if isinstance(value, str) and mark else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise InputError(f"{place}[{index}] is {str(value)[:40]}, not a finite number")
        numbers.append(number)
    return np.array(numbers)
