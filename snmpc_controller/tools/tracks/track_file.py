"""Read a user's track: JSON, GPX, a bag, or any table with x and y or with latitude and longitude."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import LOG, InputError, listed
from snmpc_controller.controller.files.header import HEADER_WITHIN_LINES
from snmpc_controller.controller.files.headings import LENGTHS, SPEEDS, Quantity, plain_name
from snmpc_controller.controller.files.table import Table, read_table
from snmpc_controller.controller.files.text import read_text
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import MAX_POINTS, SAME_POINT_M, Reference, looks_like_a_lap
from snmpc_controller.tools.tracks import receiver_log
from snmpc_controller.tools.tracks.geodesy import Fixes, Projected, project
from snmpc_controller.tools.tracks.json_table import read_json_table
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds

MAX_MEGABYTES = 50
# Some 200 km, with points 100 m apart
_WIDEST_DEG = 2.0
_LONGEST_STEP_DEG = 0.001
_LONGEST_HEADER = 100_000  # characters; the table's reader refuses a longer line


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
        "speed v velocity vx vel spd vlon gpsspeed groundspeed sog "
        f"longitudinalvelocity longitudinalspeed linearvelocity {_MEANT}",
    ),
    **{
        f"{side} width": Quantity(LENGTHS, f"wtr{side}m", f"wtr{side} width{side} {side}width d{side} w{side}")
        for side in ("left", "right")
    },
}
_OF_A_RECEIVER = {**receiver_log.QUANTITIES, "speed": _QUANTITIES["speed"]}
_ALL_QUANTITIES = _QUANTITIES | _OF_A_RECEIVER
_LIKE_A_SPEED = re.compile("spe?e?d|vel|^v|kmh|kph|mph|mps$|pace|geschw|tempo")
_NO_SPEED = re.compile(
    "(ref|pos|position)?(z|s|t|id|idx|index|n|yaw|psi|theta|heading|kappa|curvature|time|timestamp|stamp|dist|distance|"
    "alt|altitude|height|elevation|lat|lon|latitude|longitude|pitch|roll|ax|ay|acc|q[xyzw]|w?tr(left|right)|width|"
    ".*flag)(m|s|rad|deg|radpm|mps2)?"
)


class Reading(NamedTuple):
    """How a track file is to be read. Each field is the text of the option of its name."""

    speed_unit: str = ""
    columns: str = ""
    origin: str = ""
    zone: str = ""
    needs_a_frame: bool = False  # a real localiser has its own origin, which we must not guess


def read_track(path: Path, parameters: Parameters, speed_unit: str = "", columns: str = "") -> Reference:
    return read_track_as(path, parameters, Reading(speed_unit, columns))


def read_track_as(path: Path, parameters: Parameters, how: Reading) -> Reference:
    """Headings in the file are not read, since tools disagree on their zero: the points give them.

    A file with no speeds gets the fastest that the limits allow. One with widths gets edges.
    """
    key = ""
    if not path.exists() and "#" in str(path):
        name, _, key = str(path).rpartition("#")
        path = Path(name)
    table = _read(path, key, how, parameters)
    try:
        table = _with_speed_unit(table, how.speed_unit) if how.speed_unit else table
        values = {name: column.in_si() for name, column in table.columns.items()}
        account = [table.account(_ALL_QUANTITIES)]
        if "latitude" in values:
            values["x"], values["y"], frame = _in_metres(values, how)
            account.append(f"it is laid out in {frame}")
        elif how.origin or how.zone:
            raise InputError("--origin and --zone are for latitude and longitude, and this track has x and y")
        if "speed" not in values and "time" in values:
            values["speed"] = receiver_log.recorded_speeds_mps(values["x"], values["y"], table.columns["time"])
            account.append(f"the speeds are the recorded ones, up to {values['speed'].max():.3g} m/s")
        elif "speed" not in values:
            account.append("the speeds are the fastest that the limits allow")
        reference = _with_edges(_reference(values["x"], values["y"], values.get("speed"), parameters), values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if stops := sum(each.start > 0 and each.stop < len(reference.x) for each in reference.standstills):
        account.append(f"stops on the way, which are made and then left: {stops}")
    LOG.info(f"{path}: {'; '.join(account)}")
    for doubt in _doubts(table, parameters.limits.speed_mps):
        LOG.warning(f"{path}: {doubt}")
    return reference


def _read(path: Path, key: str, how: Reading, parameters: Parameters) -> Table:
    """`key` chooses among the lines in JSON, or the odometries in a bag."""
    is_bag = (path / "metadata.yaml").exists() or path.suffix in (".mcap", ".db3")
    text = "" if is_bag else read_text(path, MAX_MEGABYTES)
    is_json = bool(re.match(r"\s*(\{|\[[{\n])", text)) or path.suffix.lower() == ".json"
    is_gpx = bool(re.match(r"\s*<(\?xml|gpx)", text)) or path.suffix.lower() == ".gpx"
    if how.columns and (is_bag or is_json or is_gpx):
        raise InputError(f"{path}: --columns is for a table, and not for JSON, GPX or a bag")
    if key and not (is_bag or is_json):
        raise InputError(f"{path}: #{key} is for JSON or a bag")
    if is_bag:
        from snmpc_controller.tools.tracks.recorded_drive import read_drive

        return read_drive(path, key, parameters.sensors.pose_ahead_m)
    if is_json:
        return read_json_table(path, text, _QUANTITIES, ("x", "y"), MAX_POINTS, key)
    if is_gpx:
        return receiver_log.read_gpx(path, text)
    if _is_on_the_globe(text, how):
        return receiver_log.read_fixes(path, text, _OF_A_RECEIVER, how.columns)
    return read_table(path, text, _QUANTITIES, ("x", "y"), MAX_POINTS, how.columns)


def _is_on_the_globe(text: str, how: Reading) -> bool:
    """A table that has x and y as well is read by those, unless a frame is stated."""
    lines = [how.columns] if how.columns else text.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]
    lines = [line[:_LONGEST_HEADER] for line in lines]
    headers = [re.split(separators, line) for line in lines for separators in (r"[;,|\t]", r"\s+")]

    def has(*names: str) -> bool:
        return any(all(_ALL_QUANTITIES[name].best(header) for name in names) for header in headers)

    return has(*receiver_log.ON_THE_GLOBE) and (bool(how.origin or how.zone) or not has("x", "y"))


def _in_metres(values: dict[str, np.ndarray], how: Reading) -> Projected:
    if how.needs_a_frame and not (how.origin or how.zone):
        raise InputError(
            "it has latitude and longitude, so say where the localiser's frame lies: --origin LATITUDE,LONGITUDE "
            "for east and north of that place, --origin first for its own first point, or --zone such as 32N for UTM"
        )
    return project(Fixes(values["latitude"], values["longitude"], values.get("height")), how.origin, how.zone)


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
        hint = "if these are latitude and longitude, name the columns so" if on_the_globe else "check its unit"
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
    if speed or "time" in table.columns:
        suspects = [name for name in numeric if _LIKE_A_SPEED.search(plain_name(name))]
    else:
        suspects = [name for name in numeric if not _NO_SPEED.fullmatch(plain_name(name))]
    if suspects:
        yield listed(suspects, "'") + " is ignored. If it is the speed to drive, make it the only column named speed"
    # Autoware's old waypoint files give a bare `velocity` in km/h.
    if speed and not speed.unit and (plain_name(speed.heading) == "velocity" or speed.values.max() > 1.05 * top_mps):
        fastest = np.abs(speed.values).max()
        yield f"'{speed.heading}' is read as m/s, up to {fastest:g}, but may be km/h. --speed-unit settles it"
