"""Find a table of numbers in JSON: named lists, or a list of records, at the top or nested."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from snmpc_controller.controller.errors import LOG, InputError, listed
from snmpc_controller.controller.files.header import Quantities
from snmpc_controller.controller.files.headings import Quantity
from snmpc_controller.controller.files.numbers import decimal_mark, parse_number
from snmpc_controller.controller.files.table import Column, Table

_MOST_VALUES = 5_000_000
_DEEPEST = 6
_RACELINE = "global_traj_wpnts_iqp"  # in ForzaETH's global_waypoints.json, beside the centre line and others

Pairs = tuple[tuple[str, Any], ...]  # an object, with its repeated keys kept


def read_json_table(
    path: Path, text: str, quantities: Quantities, required: Sequence[str], max_rows: int, chosen: str = ""
) -> Table:
    """`chosen` is the key above the table, where there are several."""
    if sum(map(text.count, ",[{:")) > _MOST_VALUES:
        raise InputError(f"{path}: more than the limit of {_MOST_VALUES} values")
    try:
        top = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}, line {getattr(error, 'lineno', 1)}: not valid JSON ({getattr(error, 'msg', error)})"
        ) from None
    pairs = _choose(path, dict(_tables(top, [quantities[name] for name in required], ())), chosen) or top
    if not isinstance(pairs, tuple):
        raise InputError(f"{path}, line 1: expected an object with a list each for {' and '.join(required)}")
    columns = {}
    keys = [key for key, _ in pairs]
    for name, quantity in quantities.items():
        if len(found := quantity.best(keys)) > 1 or (not found and name in required):
            raise InputError(f"{path}, line 1: expected one list for {name} ({quantity.examples}), found {len(found)}")
        for key, values in (pairs[place] for place in found):
            line = text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1
            numbers = _numbers(f"{path}, line {line}: {key}", values, max_rows)
            columns[name] = Column(key, numbers, quantity.unit_in(key))
    used = {column.heading for column in columns.values()}
    return Table(columns, {key: isinstance(values, list) for key, values in pairs if key not in used}, [])


def _tables(node: Any, required: Sequence[Quantity], keys: tuple[str, ...]) -> Iterator[tuple[str, Pairs]]:
    """Each as named lists, under the keys that lead to it."""
    if isinstance(node, list) and node and all(isinstance(each, tuple) for each in node):
        if all(quantity.best([key for key, _ in node[0]]) for quantity in required):
            records = list(map(dict, node))
            yield "/".join(keys), tuple((key, [each.get(key) for each in records]) for key, _ in node[0])
    elif isinstance(node, tuple):
        if all(quantity.best([key for key, value in node if isinstance(value, list)]) for quantity in required):
            yield "/".join(keys), node
        elif len(keys) < _DEEPEST:
            for key, value in node:
                yield from _tables(value, required, (*keys, key))


def _choose(path: Path, tables: dict[str, Pairs], chosen: str) -> Pairs | None:
    fitting = [name for name in tables if f"/{chosen or _RACELINE}/" in f"/{name}/"]
    if not (fitting or chosen) and len(tables) < 2:
        return next(iter(tables.values()), None)
    if len(fitting) != 1:
        how = f"choose one as in {path.name}#{next(iter(tables), 'KEY').split('/')[0]}"
        raise InputError(f"{path}: its lines are {listed(tables) or 'none'}; {how}")
    if others := [name for name in tables if name != fitting[0]]:
        LOG.info(f"{path}: the line {fitting[0]} is read, and not {listed(others)}. {path.name}#KEY chooses another")
    return tables[fitting[0]]


def _numbers(place: str, values: Any, most: int) -> np.ndarray:
    if not isinstance(values, list) or len(values) > most:
        raise InputError(f"{place} must be a list of at most {most} numbers")
    mark = decimal_mark(value for value in values if isinstance(value, str))
    numbers = []
    for index, value in enumerate(values):
        try:
            number = parse_number(value, mark) if isinstance(value, str) and mark else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise InputError(f"{place}[{index}] is {str(value)[:40]}, not a finite number")
        numbers.append(number)
    return np.array(numbers)
