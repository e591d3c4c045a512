"""Tell the user where one of their values overrides another, or has no effect."""

from collections.abc import Collection, Sequence
from pathlib import Path

from snmpc_controller.controller.errors import LOG, listed
from snmpc_controller.controller.files.limits_table import log_account
from snmpc_controller.controller.parameters import road_car
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.controller.parameters.layers import Layer
from snmpc_controller.controller.parameters.schema import Parameters

_LISTS = ("limits.at_speeds_mps", "limits.drive_mps2", "limits.brake_mps2", "limits.lateral_mps2")
_IN_A_DUMP = 60  # parameters. Nobody writes that many by hand


def of_a_dump(source: str, dump: Layer, below: Sequence[Layer]) -> None:
    """Warn where a file with every parameter sets a preset's values back to the defaults."""
    preset = next((layer for layer in below if layer.preset), None)
    if preset is None or len(dump.values) < _IN_A_DUMP:
        return
    own = [name for name, value in preset.values.items() if name in CATALOGUE and value != CATALOGUE[name].default]
    if preset.values.get("vehicle.defaults") == "road_car":  # it leaves these to follow from the wheelbase
        own += road_car.guesses(Parameters(), ())
    if undone := [name for name in own if dump.values.get(name) == CATALOGUE[name].default]:
        LOG.warning(
            f"{source} is a full dump, and undoes the {preset.preset} preset: "
            f"it sets {listed(undone)} back to EDGAR's. Remove the lines that you do not mean"
        )


def of_the_limits(parameters: Parameters) -> None:
    """Say how a table of limits was read, and which stated lists it overrides."""
    if parameters.limits.table_file:
        log_account(Path(parameters.limits.table_file))
        changed = [
            name
            for name in _LISTS
            if list(getattr(parameters.limits, name.removeprefix("limits."))) != CATALOGUE[name].default
        ]
        if warning := without_effect(parameters, set(changed) & set(parameters.origin.stated)):
            LOG.warning(warning)


def without_effect(parameters: Parameters, changed: Collection[str]) -> str:
    """A warning, or nothing."""
    overridden = [name for name in _LISTS if name in changed and parameters.limits.table_file]
    return f"{', '.join(overridden)} has no effect while limits.table_file is set" if overridden else ""
