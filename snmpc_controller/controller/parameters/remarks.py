"""Tell the user where one of their values overrides another, or has no effect."""

from collections.abc import Sequence
from pathlib import Path

from snmpc_controller.controller.errors import LOG, listed
from snmpc_controller.controller.files.limits_table import log_account
from snmpc_controller.controller.parameters import effects, road_car
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, flatten
from snmpc_controller.controller.parameters.layers import Layer, usual_values
from snmpc_controller.controller.parameters.schema import Parameters

_IN_A_DUMP = 60  # parameters. Nobody writes that many by hand
_LIKE_EDGAR = 0.15  # as a share of its wheelbase; that spans the vans and the large cars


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


def of_the_values(parameters: Parameters) -> None:
    """Say how a table of limits was read, which stated values have no effect, and which do not go together."""
    if parameters.limits.table_file:
        log_account(Path(parameters.limits.table_file))
    usual = usual_values(parameters)
    values = flatten(parameters)
    stated = [name for name in parameters.origin.stated if name in values]
    effects.say_what_has_none(parameters, [name for name in stated if values[name] != usual[name]])
    _of_a_borrowed_mass(parameters)


def _of_a_borrowed_mass(parameters: Parameters) -> None:
    car = parameters.vehicle
    edgar = Parameters().vehicle
    is_of_another_size = abs(car.wheelbase_m / edgar.wheelbase_m - 1) > _LIKE_EDGAR
    if is_of_another_size and car.mass_kg == edgar.mass_kg and car.yaw_inertia_kgm2 == edgar.yaw_inertia_kgm2:
        LOG.warning(
            f"the wheelbase is {car.wheelbase_m:.3g} m, but the mass of {car.mass_kg:g} kg and the inertia are "
            "EDGAR's: state them, or set vehicle.defaults to road_car for a guess from the wheelbase"
        )
