"""Read a user's track: TUM-CONTROL JSON, or any table with x and y columns."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.numbers import decimal_mark, parse_number
from ..files.table import plain_name, read_table
from ..files.text import read_text
from ..parameters import Parameters
from .reference import MAX_POINTS, SAME_POINT_M, Reference, looks_like_a_lap
from .speeds import with_fastest_speeds

MAX_MEGABYTES = 50
_SPEEDS = ("vxmps", "refv", "speed", "v", "vx", "vmps", "vms", "velocity", "vel", "speedmps", "speedms", "velocitymps")
_SPEEDS_KMH = tuple(name + unit for name in ("v", "vx", "speed", "velocity") for unit in ("kmh", "kph", "kmph"))
_ALIASES = {
    "x": ("x", "xm", "posx", "posxm", "xpos", "positionx", "xrefm", "xref", "refx", "east", "easting", "eastingm"),
    "y": ("y", "ym", "posy", "posym", "ypos", "positiony", "yrefm", "yref", "refy", "north", "northing", "northingm"),
    "speed": (*_SPEEDS, "longitudinalvelocitymps", *_SPEEDS_KMH),
}


def read_track(path: Path, parameters: Parameters) -> Reference:
    """Headings in the file are not read, since tools disagree on their zero: the points give them.

    A file with no speeds gets the fastest that the limits allow.
    """
    text = read_text(path, MAX_MEGABYTES)
    if text.lstrip().startswith(("{", "[{", "[\n")) or path.suffix.lower() == ".json":
        columns, headings = _json_columns(path, text)
    else:
        table = read_table(path, text, _ALIASES, ("x", "y"), MAX_POINTS)
        columns, headings = table.columns, table.headings
    x, y, speed = columns["x"], columns["y"], columns.get("speed")
    if speed is not None and headings["speed"] in _SPEEDS_KMH:
        speed = speed / 3.6
    try:
        if Reference(x, y, np.zeros(len(x)) if speed is None else speed).is_point:
            raise InputError("a track needs at least two distinct points")
        closed = looks_like_a_lap(x, y, speed)
        end = -1 if closed and math.hypot(x[0] - x[-1], y[0] - y[-1]) <= SAME_POINT_M else None
        if speed is None:
            return with_fastest_speeds(x[:end], y[:end], closed, parameters)
        if not speed.any():
            raise InputError("every speed is zero; remove that column to have speeds computed")
        return Reference(x[:end], y[:end], speed[:end], closed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _json_columns(path: Path, text: str) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    try:
        pairs = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}, line {getattr(error, 'lineno', 1)}: not valid JSON ({getattr(error, 'msg', error)})"
        ) from None
    if not isinstance(pairs, tuple):
        raise InputError(f"{path}, line 1: expected an object with the lists pos_x and pos_y")
    columns, headings = {}, {}
    for name, known in _ALIASES.items():
        found = [(key, values) for key, values in pairs if plain_name(key) in known]
        if not found and name == "speed":
            continue
        if len(found) != 1:
            raise InputError(
                f"{path}, line 1: expected one list for {name} ({', '.join(known[:3])}), found {len(found)}"
            )
        ((key, values),) = found
        line = text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1
        columns[name], headings[name] = _numbers(f"{path}, line {line}: {key}", values), plain_name(key)
    return columns, headings


def _numbers(place: str, values: Any) -> np.ndarray:
    if not isinstance(values, list) or len(values) > MAX_POINTS:
        raise InputError(f"{place} must be a list of at most {MAX_POINTS} numbers")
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
