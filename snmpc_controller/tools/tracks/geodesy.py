"""From latitude and longitude on WGS 84 to the metres of a localiser's frame."""

import re
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from snmpc_controller.controller.errors import InputError

FIRST_POINT = "first"
_WGS84 = "EPSG:4326"
_FARTHEST_M = 100e3  # from an origin. A flat frame is 4 m out there, so the origin is more likely wrong
_BESIDE_THE_ZONE_DEG = 6.0  # one zone; some countries use a single one for all of their width
_UTM = re.compile(r"(?P<number>\d{1,2})[C-X]?|(?P<square_in>\d{1,2})[C-X](?P<column>[A-Z])(?P<row>[A-Z])")
# MGRS names the 100 km squares of a UTM zone by these letters.
_SQUARE_M = 100e3
_COLUMNS = ("ABCDEFGH", "JKLMNPQR", "STUVWXYZ")  # in turn, from zone 1
_ROWS = "ABCDEFGHJKLMNPQRSTUV"  # from the equator, again and again
_FIRST_ROW_OF_EVEN_ZONES = 5


class Fixes(NamedTuple):
    latitude_deg: np.ndarray
    longitude_deg: np.ndarray
    height_m: np.ndarray | None = None


class Projected(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    frame: str  # in words, for the user


class _Origin(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    def __str__(self) -> str:
        return f"{self.latitude_deg:.8f},{self.longitude_deg:.8f}"


def project(fixes: Fixes, origin: str, zone: str) -> Projected:
    """East and north of the `origin`, or on the grid of the `zone`; with both, on that grid from that origin."""
    if np.abs(fixes.latitude_deg).max() > 90 or np.abs(fixes.longitude_deg).max() > 360:
        raise InputError("latitude and longitude must be in decimal degrees, as in 48.2631 and 11.6684")
    if not zone:
        start = _origin(origin or FIRST_POINT, fixes)
        return _near_the_origin(_on_the_tangent_plane(fixes, start))
    grid = _on_the_grid(fixes, zone)
    if not origin:
        return grid
    start = _origin(origin, fixes)
    offset = _on_the_grid(Fixes(np.array([start.latitude_deg]), np.array([start.longitude_deg])), zone)
    return _near_the_origin(Projected(grid.x - offset.x, grid.y - offset.y, f"{grid.frame}, from the origin {start}"))


def _origin(text: str, fixes: Fixes) -> _Origin:
    if text == FIRST_POINT:
        return _Origin(fixes.latitude_deg.item(0), fixes.longitude_deg.item(0))
    try:
        origin = _Origin(*map(float, text.split(",")))
    except (TypeError, ValueError):
        origin = _Origin(np.nan, np.nan)
    if not (abs(origin.latitude_deg) <= 90 and abs(origin.longitude_deg) <= 360 and np.isfinite(origin.height_m)):
        raise InputError(f"--origin {text}: expected LATITUDE,LONGITUDE[,HEIGHT] in degrees and metres, or first")
    return origin


def _on_the_tangent_plane(fixes: Fixes, origin: _Origin) -> Projected:
    """The heights count: 500 m up, a kilometre is 8 cm longer than on the ellipsoid."""
    to_the_plane = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        f"+lat_0={origin.latitude_deg} +lon_0={origin.longitude_deg}"
    )
    heights_m = np.full(len(fixes.latitude_deg), origin.height_m) if fixes.height_m is None else fixes.height_m
    east_m, north_m, _ = to_the_plane.transform(fixes.longitude_deg, fixes.latitude_deg, heights_m)
    return Projected(east_m, north_m, f"metres east and north of the origin {origin}")


def _near_the_origin(points: Projected) -> Projected:
    nearest_m = np.hypot(points.x, points.y).min()
    if not nearest_m < _FARTHEST_M:
        raise InputError(f"the track is {nearest_m / 1e3:.0f} km from --origin, which takes the latitude first")
    return points


def _on_the_grid(fixes: Fixes, zone: str) -> Projected:
    utm = _UTM.fullmatch(zone.upper().replace(" ", ""))
    number = int(utm["number"] or utm["square_in"]) if utm else 0
    # The hemisphere is the track's own, since "32S" may mean the south or the band of latitudes around 36° north.
    first_code = 32600 if fixes.latitude_deg[0] >= 0 else 32700
    try:
        system = CRS(first_code + number if 1 <= number <= 60 else zone)
    except CRSError:
        raise InputError(f"--zone {zone}: expected a UTM zone such as 32N, an MGRS square or an EPSG code") from None
    if not system.is_projected or system.axis_info[0].unit_name != "metre":
        raise InputError(f"--zone {zone}: {system.name} is no grid in metres")
    _check_area(system, fixes, zone)
    x, y = Transformer.from_crs(_WGS84, system, always_xy=True).transform(fixes.longitude_deg, fixes.latitude_deg)
    points = Projected(x, y, f"metres in {system.name}")
    return _in_the_square(points, number, utm["column"], utm["row"]) if utm and utm["row"] else points


def _check_area(system: CRS, fixes: Fixes, zone: str) -> None:
    area = system.area_of_use
    if area is None:
        return
    longitude_deg = fixes.longitude_deg.item(0)
    width_deg = (area.east - area.west) % 360 or 360
    east_of_the_margin_deg = (longitude_deg - area.west + _BESIDE_THE_ZONE_DEG) % 360
    if east_of_the_margin_deg > width_deg + 2 * _BESIDE_THE_ZONE_DEG:
        own = int((longitude_deg + 180) % 360 // 6) + 1
        raise InputError(f"--zone {zone}: the track lies in UTM zone {own}, far from {system.name}")


def _in_the_square(points: Projected, zone: int, column: str, row: str) -> Projected:
    """From the south-west corner of an MGRS square, as Autoware's maps count."""
    columns = _COLUMNS[(zone - 1) % len(_COLUMNS)]
    if column not in columns or row not in _ROWS:
        raise InputError(f"--zone: UTM zone {zone} has no MGRS square {column}{row}")
    first_row = _FIRST_ROW_OF_EVEN_ZONES if zone % 2 == 0 else 0
    x = points.x - (columns.index(column) + 1) * _SQUARE_M
    y = points.y - (_ROWS.index(row) - first_row) * _SQUARE_M
    cycle_m = len(_ROWS) * _SQUARE_M
    y -= round(y.item(0) / cycle_m) * cycle_m
    from_the_middle_m = np.maximum(np.abs(x - _SQUARE_M / 2), np.abs(y - _SQUARE_M / 2))
    if from_the_middle_m.min() > _SQUARE_M / 2:
        raise InputError(f"--zone: no point of the track lies in the MGRS square {column}{row} of zone {zone}")
    return Projected(x, y, f"{points.frame}, from the corner of the MGRS square {column}{row}")
