"""Write the C of the filter and the plant: `python -m snmpc_controller.codegen.model FOLDER`."""

import shutil
import sys
from pathlib import Path
from typing import Any

import casadi as ca

from ..estimation import correction, layout, prediction
from ..locations import PACKAGE
from ..vehicle import model
from ..vehicle.estimate import LEARNT, Estimate
from ..vehicle.layout import Car, Conditions, Input, VehicleState
from ..vehicle.symbols import function, symbol
from .writer import write_kernels


def generate(folder: Path) -> None:
    arguments: list[Any] = [symbol(VehicleState), symbol(Input), symbol(Car), symbol(Conditions), ca.SX.sym("step_s")]
    plant = function("plant", arguments, [model.step_with_brakes(*arguments)])
    layouts = [Estimate, layout.Delayed, VehicleState]
    write_kernels(
        folder,
        [*prediction.functions(), *correction.functions(), plant],
        {"BELIEF": layout.BELIEF, "STATES": layout.STATES, "CHANNELS": len(layout.CHANNELS), "MOVING": LEARNT.start},
        layouts,
    )
    shutil.copy(PACKAGE / "estimation" / "model.c", folder)
    shutil.copy(PACKAGE / "estimation" / "covariance.h", folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
