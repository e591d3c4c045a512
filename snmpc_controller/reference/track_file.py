"""Read a user's track: TUM-CONTROL JSON, or any table with x and y columns."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import LOG, InputError, listed
from ..files.headings import LENGTHS, SPEEDS, Quantity, plain_name
from ..files.json_table import read_json_table
from ..files.table import Table, read_table
from ..files.text import read_text
from ..parameters import Parameters
from .reference import MAX_POINTS, SAME_POINT_M, Reference, looks_like_a_lap
from .speeds import with_fastest_speeds

MAX_MEGABYTES = 50


def _axis(letter: str, compass: str) -> Quantity:
    first = "{0} {0}m pos{0} pos{0}m {0}pos position{0} {0}refm {0}ref ref{0} {1} {1}ing {1}ingm"
    stems = "{0} pos{0} {1}ing {1} {0}pos position{0} {0}position {0}ref ref{0} poseposition{0} utm{0} map{0} local{0}"
    return Quantity(LENGTHS, first.format(letter, compass), stems.format(letter, compass))


_IN_KMH = " ".join(name + unit for name in ("v", "vx", "speed", "velocity") for unit in ("kmh", "kph", "kmph"))
_MEANT = " ".join(
    f"{word}{name} {name}{word}"
    for word in ("target", "ref", "reference", "desired", "des", "planned", "set", "cmd")
    for name in ("speed", "v", "vx", "vel", "velocity")
)
_QUANTITIES = {
    "x": _axis("x", "east"),
    "y": _axis("y", "north"),
    "speed": Quantity(
        SPEEDS,
        f"vxmps refv speed v vx vmps vms velocity vel speedmps speedms velocitymps longitudinalvelocitymps {_IN_KMH}",
        f"speed v velocity vx vel spd vlon longitudinalvelocity longitudinalspeed linearvelocity {_MEANT}",
    ),
}
_LIKE_A_SPEED = re.compile("spe?e?d|vel|^v|kmh|kph|mph|mps$|pace|geschw|tempo")
_NO_SPEED = re.compile(
    "(ref|pos|position)?(z|s|t|id|idx|index|n|yaw|psi|theta|heading|kappa|curvature|time|timestamp|stamp|dist|distance|"
    "alt|altitude|height|elevation|lat|lon|latitude|longitude|pitch|roll|ax|ay|acc|q[xyzw]|w?tr(left|right)|width|"
    ".*flag)(m|s|rad|deg|radpm|mps2)?"
)


def read_track(path: Path, parameters: Parameters, speed_unit: str = "") -> Reference:
    """Headings in the file are not read, since tools disagree on their zero: the points give them.

    A file with no speeds gets the fastest that the limits allow.
    """
    text = read_text(path, MAX_MEGABYTES)
    is_json = re.match(r"\s*(\{|\[[{\n])", text) or path.suffix.lower() == ".json"
    table = (read_json_table if is_json else read_table)(path, text, _QUANTITIES, ("x", "y"), MAX_POINTS)
    try:
        table = _with_speed_unit(table, speed_unit) if speed_unit else table
        x, y, *speed = (column.in_si() for column in table.columns.values())
        reference = _reference(x, y, speed[0] if speed else None, parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    LOG.info(
        f"{path}: {table.account(_QUANTITIES)}" + "; the speeds are the fastest that the limits allow" * (not speed)
    )
    for doubt in _doubts(table, parameters.limits.speed_mps):
        LOG.warning(f"{path}: {doubt}")
    return reference


def _reference(x: np.ndarray, y: np.ndarray, speed: np.ndarray | None, parameters: Parameters) -> Reference:
    if Reference(x, y, np.zeros(len(x)) if speed is None else speed).is_point:
        raise InputError("a track needs at least two distinct points")
    closed = looks_like_a_lap(x, y, speed)
    end = -1 if closed and math.hypot(x[0] - x[-1], y[0] - y[-1]) <= SAME_POINT_M else None
    if speed is None:
        return with_fastest_speeds(x[:end], y[:end], closed, parameters)
    if not speed.any():
        raise InputError("every speed is zero; remove that column to have speeds computed")
    return Reference(x[:end], y[:end], speed[:end], closed)


def _with_speed_unit(table: Table, name: str) -> Table:
    if (unit := SPEEDS.get(plain_name(name))) is None:
        raise InputError(f"--speed-unit {name}: choose m/s, km/h or mph")
    if (column := table.columns.get("speed")) is None:
        raise InputError(f"--speed-unit is given, but no column is the speed ({table.account(_QUANTITIES)})")
    if column.unit and column.unit != unit:
        raise InputError(f"--speed-unit is {unit.name}, but the file gives '{column.heading}' in {column.unit.name}")
    return table._replace(columns=table.columns | {"speed": column._replace(unit=unit)})


def _doubts(table: Table, top_mps: float) -> Iterator[str]:
    speed, numeric = table.columns.get("speed"), table.ignored_numbers()
    if speed:
        suspects = [name for name in numeric if _LIKE_A_SPEED.search(plain_name(name))]
    else:
        suspects = [name for name in numeric if not _NO_SPEED.fullmatch(plain_name(name))]
    if suspects:
        yield listed(suspects, "'") + " is ignored. If it is the speed to drive, make it the only column named speed"
    # Autoware's old waypoint files give a bare `velocity` in km/h.
    if speed and not speed.unit and (plain_name(speed.heading) == "velocity" or speed.values.max() > 1.05 * top_mps):
        fastest = np.abs(speed.values).max()
        yield f"'{speed.heading}' is read as m/s, up to {fastest:g}, but may be km/h. --speed-unit settles it"
