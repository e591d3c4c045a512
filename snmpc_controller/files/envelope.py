"""Acceleration limits by speed, and the g-g-v table that they can come from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .table import read_table
from .text import read_text

_ALIASES = {
    "speed": ("velmaxmps", "vmps", "speed", "speedmps", "v", "vxmps", "velocity", "velmps"),
    "drive": ("axmaxmps2", "axmax", "drive", "drivemps2"),
    "brake": ("axminmps2", "axmin", "brake", "brakemps2"),
    "lateral": ("aymaxmps2", "aymax", "lateral", "lateralmps2"),
}


class Envelope(NamedTuple):
    """Magnitudes, linear between the speeds and constant beyond them."""

    speed_mps: tuple[float, ...]
    drive_mps2: tuple[float, ...]
    brake_mps2: tuple[float, ...]
    lateral_mps2: tuple[float, ...]


def read_envelope(path: Path) -> Envelope:
    """Without a braking column, as in the raceline optimiser's table, braking equals driving."""
    table = read_table(path, read_text(path, 1), _ALIASES, ("speed", "drive", "lateral"), max_rows=1000)
    speed, drive, lateral = (table.columns[name] for name in ("speed", "drive", "lateral"))
    brake = np.abs(table.columns.get("brake", drive))
    order = np.argsort(speed, kind="stable")
    limits = np.array([drive, brake, lateral])
    for faulty, cause in (
        (np.flatnonzero(speed < 0), "the speed is negative"),
        (order[1:][np.diff(speed[order]) == 0], "this speed is listed twice"),
        (np.flatnonzero(((limits < 0.1) | (limits > 50)).any(axis=0)), "a limit is outside 0.1 to 50 m/s²"),
    ):
        if len(faulty):
            raise InputError(f"{path}, line {table.lines[faulty[0]]}: {cause}")
    return Envelope(*(tuple(column[order].tolist()) for column in (speed, drive, brake, lateral)))
