"""Read a user's track: JSON, or any table with x and y columns."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from snmpc_controller.controller.errors import LOG, InputError, listed
from snmpc_controller.controller.files.headings import LENGTHS, SPEEDS, Quantity, plain_name
from snmpc_controller.controller.files.table import Table, read_table
from snmpc_controller.controller.files.text import read_text
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import MAX_POINTS, SAME_POINT_M, Reference, looks_like_a_lap
from snmpc_controller.tools.tracks.json_table import read_json_table
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds

MAX_MEGABYTES = 50
# Some 200 km, with points 100 m apart
_WIDEST_DEG = 2.0
_LONGEST_STEP_DEG = 0.001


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
    **{
        f"{side} width": Quantity(LENGTHS, f"wtr{side}m", f"wtr{side} width{side} {side}width d{side} w{side}")
        for side in ("left", "right")
    },
}
_LIKE_A_SPEED = re.compile("spe?e?d|vel|^v|kmh|kph|mph|mps$|pace|geschw|tempo")
_NO_SPEED = re.compile(
    "(ref|pos|position)?(z|s|t|id|idx|index|n|yaw|psi|theta|heading|kappa|curvature|time|timestamp|stamp|dist|distance|"
    "alt|altitude|height|elevation|lat|lon|latitude|longitude|pitch|roll|ax|ay|acc|q[xyzw]|w?tr(left|right)|width|"
    ".*flag)(m|s|rad|deg|radpm|mps2)?"
)


def read_track(path: Path, parameters: Parameters, speed_unit: str = "", columns: str = "") -> Reference:
    """Headings in the file are not read, since tools disagree on their zero: the points give them.

    A file with no speeds gets the fastest that the limits allow. One with widths gets edges.
    """
    path, line = (
        (path, "")
        if path.exists() or "#" not in path.name
        else (path.with_name(path.name.rpartition("#")[0]), path.name.rpartition("#")[2])
    )
    text = read_text(path, MAX_MEGABYTES)
    is_json = re.match(r"\s*(\{|\[[{\n])", text) or path.suffix.lower() == ".json"
    if (columns and is_json) or (line and not is_json):
        raise InputError(
            f"{path}: " + ("--columns is for a table, and not for JSON" if is_json else f"#{line} is for JSON")
        )
    table = (read_json_table if is_json else read_table)(
        path, text, _QUANTITIES, ("x", "y"), MAX_POINTS, line or columns
    )
    try:
        table = _with_speed_unit(table, speed_unit) if speed_unit else table
        values = {name: column.in_si() for name, column in table.columns.items()}
        reference = _with_edges(_reference(values["x"], values["y"], values.get("speed"), parameters), values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    LOG.info(
        f"{path}: {table.account(_QUANTITIES)}"
        + "; the speeds are the fastest that the limits allow" * ("speed" not in values)
    )
    for doubt in _doubts(table, parameters.limits.speed_mps):
        LOG.warning(f"{path}: {doubt}")
    return reference


def _reference(x: np.ndarray, y: np.ndarray, speed: np.ndarray | None, parameters: Parameters) -> Reference:
    if Reference(x, y, np.zeros(len(x)) if speed is None else speed).is_point:
        raise InputError("a track needs at least two distinct points")
    _check_metres(x, y, parameters.vehicle.wheelbase_m)
    closed = looks_like_a_lap(x, y, speed)
    end = -1 if closed and math.hypot(x[0] - x[-1], y[0] - y[-1]) <= SAME_POINT_M else None
    if speed is None:
        return with_fastest_speeds(x[:end], y[:end], closed, parameters)
    if not speed.any():
        raise InputError("every speed is zero; remove that column to have speeds computed")
    return Reference(x[:end], y[:end], speed[:end], closed)


def _check_metres(x: np.ndarray, y: np.ndarray, wheelbase_m: float) -> None:
    extent = math.hypot(np.ptp(x), np.ptp(y))
    step = float(np.median(np.hypot(np.diff(x), np.diff(y))))
    on_the_globe = max(np.abs(x).max(), np.abs(y).max()) <= 180
    if extent < wheelbase_m / 2 or (on_the_globe and extent < _WIDEST_DEG and 0 < step < _LONGEST_STEP_DEG):
        hint = "latitude and longitude must first be converted to metres" if on_the_globe else "check its unit"
        raise InputError(f"read as metres it spans {extent:.2g} m, for a wheelbase of {wheelbase_m:.3g} m: {hint}")


def _with_edges(reference: Reference, values: dict[str, np.ndarray]) -> Reference:
    """Widths count from the file's own points, square to the line through their neighbours."""
    sides = [side for side in ("left", "right") if f"{side} width" in values]
    if not sides:
        return reference
    points = values["x"] + 1j * values["y"]
    kept = np.flatnonzero(np.abs(points - np.roll(points, 1)) > SAME_POINT_M)
    kept = np.append(kept, kept[0]) if reference.closed else np.union1d(0, kept)
    padded = points[np.concatenate([kept[-2:-1], kept, kept[1:2]] if reference.closed else [kept[:1], kept, kept[-1:]])]
    leftwards = 1j * np.exp(1j * np.angle(padded[2:] - padded[:-2]))
    edges = {}
    for side in sides:
        if (widths_m := values[f"{side} width"][kept]).min() < 0:
            raise InputError(f"the {side} width is negative at point {kept[widths_m.argmin()] + 1}")
        edge = points[kept] + (1 if side == "left" else -1) * widths_m * leftwards
        edges[side] = np.column_stack([edge.real, edge.imag]) if widths_m.any() else None  # zeros stand for none
    return Reference(reference.x, reference.y, reference.speed, reference.closed, **edges)


def _with_speed_unit(table: Table, name: str) -> Table:
    if (unit := SPEEDS.get(plain_name(name))) is None:
        raise InputError(f"--speed-unit {name}: choose m/s, km/h or mph")
    if (column := table.columns.get("speed")) is None:
        raise InputError(f"--speed-unit is given, but no column is the speed ({table.account(_QUANTITIES)})")
    if column.unit and column.unit != unit:
        raise InputError(f"--speed-unit is {unit.name}, but the file gives '{column.heading}' in {column.unit.name}")
    return table._replace(columns=table.columns | {"speed": column._replace(unit=unit)})


def _doubts(table: Table, top_mps: float) -> Iterator[str]:
    speed = table.columns.get("speed")
    numeric = table.ignored_numbers()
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
