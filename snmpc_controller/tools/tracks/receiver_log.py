"""Read what a satellite receiver wrote: GPX, or a table with latitude and longitude."""

import math
from collections.abc import Sequence
from pathlib import Path

import gpxpy
import numpy as np
from gpxpy.gpx import GPXException, GPXRoutePoint, GPXTrackPoint

from snmpc_controller.controller.errors import LOG, InputError
from snmpc_controller.controller.files.header import Quantities
from snmpc_controller.controller.files.headings import LENGTHS, SPEEDS, TIMES, Quantity, Unit
from snmpc_controller.controller.files.table import Column, Table, read_table
from snmpc_controller.controller.reference.reference import MAX_POINTS, check_size

ON_THE_GLOBE = ("latitude", "longitude")
_DEGREES = dict.fromkeys(("deg", "degrees", "n", "e"), Unit("°", 1.0))
_SPEED_OVER_S = 1.0  # the positions' noise then gives the speed a σ of 1.4 times their own
_LATEST_S = 1e10  # a stamp without a unit is in the largest that leaves it before the year 2286


def _of_a_receiver(names: str) -> str:
    return " ".join(prefix + name for prefix in ("", "gps", "gnss", "field", "pos") for name in names.split())


QUANTITIES = {
    "latitude": Quantity(_DEGREES, "", _of_a_receiver("latitude lat")),
    "longitude": Quantity(_DEGREES, "", _of_a_receiver("longitude lon lng long")),
    "height": Quantity(LENGTHS, "altitude", _of_a_receiver("altitude height elevation alt ele")),
    "time": Quantity(TIMES, "time", _of_a_receiver("time timestamp t stamp utc datetime")),
}


def read_gpx(path: Path, text: str) -> Table:
    """The points of its one track, or else of its one route."""
    try:
        gpx = gpxpy.parse(text)
    except (GPXException, ValueError) as error:
        raise InputError(f"{path}: not valid GPX ({error})") from None
    tracks = [[point for segment in track.segments for point in segment.points] for track in gpx.tracks]
    routes = [route.points for route in gpx.routes]
    lines: list[Sequence[GPXTrackPoint | GPXRoutePoint]] = [*filter(None, tracks)] or [*filter(None, routes)]
    if len(lines) != 1:
        raise InputError(f"{path}: it has {len(lines)} tracks or routes with points, and must have one")
    points = lines[0]
    check_size(len(points))
    found = {
        "latitude": ("lat", [point.latitude for point in points], None),
        "longitude": ("lon", [point.longitude for point in points], None),
        "height": ("ele", [point.elevation for point in points], None),
        "time": ("time", [point.time and point.time.timestamp() for point in points], TIMES["s"]),
        "speed": ("speed", [_speed_mps(point) for point in points], SPEEDS["mps"]),
    }
    columns = {name: Column(tag, np.array(values, float), unit) for name, (tag, values, unit) in found.items()}
    return _with_a_fix(path, Table(columns, {}, []))


def read_fixes(path: Path, text: str, quantities: Quantities, named: str) -> Table:
    """The times are read only where there is no speed, since receivers write them in many ways."""
    without_times = {name: quantity for name, quantity in quantities.items() if name != "time"}
    table = _with_a_fix(path, read_table(path, text, without_times, ON_THE_GLOBE, MAX_POINTS, named, gaps=True))
    if "speed" in table.columns:
        return table
    return _with_a_fix(path, read_table(path, text, quantities, ON_THE_GLOBE, MAX_POINTS, named, gaps=True), False)


def recorded_speeds_mps(x: np.ndarray, y: np.ndarray, time: Column) -> np.ndarray:
    """From the positions half a second before and after each point, or at its neighbours."""
    times_s = time.in_si()
    while not time.unit and np.abs(times_s).max() > _LATEST_S:
        times_s = times_s / 1e3
    steps_s = np.diff(times_s)
    if len(steps_s) == 0 or steps_s.min() < 0 or not steps_s.any():
        raise InputError(f"the speeds are to come from '{time.heading}', but that goes back or stands still")
    # Some receivers write ten fixes a second under one whole second.
    ticks_s, firsts = np.unique(times_s, return_index=True)
    times_s = np.interp(np.arange(len(x)), firsts, ticks_s)
    half_s = max(_SPEED_OVER_S, np.median(steps_s)) / 2
    before_s = np.maximum(times_s - half_s, times_s[0])
    after_s = np.minimum(times_s + half_s, times_s[-1])
    points = x + 1j * y
    return np.abs(np.interp(after_s, times_s, points) - np.interp(before_s, times_s, points)) / (after_s - before_s)


def _speed_mps(point: object) -> float | None:
    """GPX 1.0 has a field for it, and 1.1 leaves it to each maker's extension."""
    if not isinstance(point, GPXTrackPoint):
        return None
    extended = (each for extension in point.extensions for each in extension.iter() if each.tag.endswith("speed"))
    try:
        return next((float(each.text) for each in extended), point.speed)
    except (TypeError, ValueError):
        return math.nan


def _with_a_fix(path: Path, table: Table, warns: bool = True) -> Table:
    """Without the rows from before the receiver knew where it was. Gaps in the other columns are bridged."""
    latitudes, longitudes = (table.columns[name].values for name in ON_THE_GLOBE)
    has_fix = np.isfinite(latitudes + longitudes) & ((latitudes != 0) | (longitudes != 0))
    if not has_fix.any():
        raise InputError(f"{path}: no row has a position")
    if warns and not has_fix.all():
        LOG.warning(f"{path}: {np.count_nonzero(~has_fix)} rows have no position, and are left out")
    columns = {}
    for name, column in table.columns.items():
        values = column.values[has_fix]
        known = np.flatnonzero(np.isfinite(values))
        if warns and 0 < len(known) < len(values):
            LOG.warning(f"{path}: {len(values) - len(known)} rows lack '{column.heading}', and take their neighbours'")
        if len(known):
            columns[name] = column._replace(values=np.interp(np.arange(len(values)), known, values[known]))
    return table._replace(columns=columns)
