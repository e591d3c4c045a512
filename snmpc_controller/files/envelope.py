"""Acceleration limits by speed, and the g-g-v table that they can come from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import LOG, InputError, listed
from .headings import ACCELERATIONS, SPEEDS, Quantity
from .table import Table, read_table
from .text import read_text

_QUANTITIES = {
    "speed": Quantity(
        SPEEDS, "velmaxmps vmps speed speedmps v vxmps velocity velmps", "speed v velocity vx vel velmax vmax vlon"
    ),
    "drive": Quantity(
        ACCELERATIONS,
        "axmaxmps2 axmax drive drivemps2",
        "axmax drive accel acceleration acc accelmax accmax maxaccel maxacc maxacceleration accelerationmax "
        "axmaxmachines amax alonmax traction driving",
    ),
    "brake": Quantity(
        ACCELERATIONS,
        "axminmps2 axmin brake brakemps2",
        "axmin brake braking brakes decel deceleration dec brakemax maxbrake brakingmax maxbraking decelmax maxdecel "
        "maxdeceleration decelerationmax minaccel minacc accelmin accmin minacceleration amin alonmin axbrake",
    ),
    "lateral": Quantity(
        ACCELERATIONS,
        "aymaxmps2 aymax lateral lateralmps2",
        "aymax lateral ay alat alatmax latacc lataccel lateralaccel lateralacceleration maxlateral lateralmax "
        "maxlatacc maxlataccel maxlateralaccel maxlateralacceleration cornering",
    ),
}


class Envelope(NamedTuple):
    """Magnitudes, linear between the speeds and constant beyond them."""

    speed_mps: tuple[float, ...]
    drive_mps2: tuple[float, ...]
    brake_mps2: tuple[float, ...]
    lateral_mps2: tuple[float, ...]


def _table(path: Path) -> Table:
    return read_table(path, read_text(path, 1), _QUANTITIES, ("speed", "drive", "lateral"), max_rows=1000)


def log_account(path: Path) -> None:
    """Apart from reading it, which loading the parameters does several times."""
    table = _table(path)
    LOG.info(f"{path}: {table.account(_QUANTITIES)}" + "; braking equals driving" * ("brake" not in table.columns))
    if numeric := table.ignored_numbers():
        names = listed(numeric, "'")
        LOG.warning(f"{path}: {names} is ignored. If it is a limit, name it drive, brake or lateral")


def read_envelope(path: Path) -> Envelope:
    """Without a braking column, as in the raceline optimiser's table, braking equals driving."""
    table = _table(path)
    speed, drive, lateral = (table.columns[name].in_si() for name in ("speed", "drive", "lateral"))
    brake = np.abs(table.columns.get("brake", table.columns["drive"]).in_si())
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
