"""Acceleration limits by speed, and the g-g-v table that they can come from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import LOG, InputError, listed
from snmpc_controller.controller.files.headings import ACCELERATIONS, SPEEDS, Quantity
from snmpc_controller.controller.files.table import Table, read_table
from snmpc_controller.controller.files.text import read_text

LOWEST_LIMIT_MPS2 = 0.1  # less cannot move or stop a car
HIGHEST_LIMIT_MPS2 = 50  # a racing car with wings
_MOST_ROWS = 1000  # ten for each m/s of the highest speed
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


class LimitsTable(NamedTuple):
    """Magnitudes, linear between the speeds and constant beyond them."""

    speed_mps: tuple[float, ...]
    drive_mps2: tuple[float, ...]
    brake_mps2: tuple[float, ...]
    lateral_mps2: tuple[float, ...]


def _table(path: Path) -> Table:
    return read_table(path, read_text(path, max_megabytes=1), _QUANTITIES, ("speed", "drive", "lateral"), _MOST_ROWS)


def log_account(path: Path) -> None:
    """Apart from reading it, which loading the parameters does several times."""
    table = _table(path)
    of_the_brakes = "" if "brake" in table.columns else "; braking equals driving"
    LOG.info(f"{path}: {table.account(_QUANTITIES)}{of_the_brakes}")
    if numeric := table.ignored_numbers():
        names = listed(numeric, "'")
        LOG.warning(f"{path}: {names} is ignored. If it is a limit, name it drive, brake or lateral")


def read_limits_table(path: Path) -> LimitsTable:
    """Without a braking column, as in the raceline optimiser's table, braking equals driving."""
    table = _table(path)
    speed, drive, lateral = (table.columns[name].in_si() for name in ("speed", "drive", "lateral"))
    brake = np.abs(table.columns.get("brake", table.columns["drive"]).in_si())
    order = np.argsort(speed, kind="stable")
    limits = np.array([drive, brake, lateral])
    is_out_of_range = ((limits < LOWEST_LIMIT_MPS2) | (limits > HIGHEST_LIMIT_MPS2)).any(axis=0)
    for faulty, cause in (
        (np.flatnonzero(speed < 0), "the speed is negative"),
        (order[1:][np.diff(speed[order]) == 0], "this speed is listed twice"),
        (np.flatnonzero(is_out_of_range), f"a limit is outside {LOWEST_LIMIT_MPS2} to {HIGHEST_LIMIT_MPS2} m/s²"),
    ):
        if len(faulty):
            raise InputError(f"{path}, line {table.lines[faulty[0]]}: {cause}")
    return LimitsTable(*(tuple(column[order].tolist()) for column in (speed, drive, brake, lateral)))
