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


def _open_loop() -> list[ca.Function]:
    """For `open_loop.c`. Speed and angle are given at both ends of a step."""
    car, conditions, ends = symbol(Car), symbol(Conditions), [ca.SX.sym(name, 2) for name in ("v_lon", "wheels")]
    v_lat, yaw_rate, pull, step_s, speed = map(ca.SX.sym, ("v_lat", "yaw_rate", "pull", "step_s", "speed"))
    state = VehicleState(0, 0, 0, ca.sum1(ends[0]) / 2, v_lat, yaw_rate, ends[1][0], pull, ends[1][0], pull)
    ideal = car._replace(steering_lag_s=0, drive_lag_s=0, steering_gain=1, drive_gain=1, brake_gain=1)
    ideal = ideal._replace(drive_dead_zone_mps2=0, lift_off_mps2=0)
    after = model.step(state, Input(0, (ends[1][1] - ends[1][0]) / step_s), ideal, conditions, step_s)
    straight = VehicleState(0, 0, 0, speed, 0, 0, 0, pull, 0, pull)
    forward = model.forward_acceleration(straight, car, Conditions(), 0.02)
    return [
        function("cornering", [v_lat, yaw_rate, *ends, pull, car, conditions, step_s], [after.v_lat, after.yaw_rate]),
        function("pulling", [speed, pull, car], [model.delivered(pull, car, speed), forward]),
    ]


def generate(folder: Path) -> None:
    arguments: list[Any] = [symbol(VehicleState), symbol(Input), symbol(Car), symbol(Conditions), ca.SX.sym("step_s")]
    plant = function("plant", arguments, [model.step_with_brakes(*arguments)])
    layouts = [Estimate, layout.Delayed, VehicleState]
    write_kernels(
        folder,
        [*prediction.functions(), *correction.functions(), plant, *_open_loop()],
        {"BELIEF": layout.BELIEF, "STATES": layout.STATES, "CHANNELS": len(layout.CHANNELS), "MOVING": LEARNT.start},
        layouts,
    )
    shutil.copy(PACKAGE / "vehicle" / "open_loop.c", folder)
    shutil.copy(PACKAGE / "estimation" / "model.c", folder)
    shutil.copy(PACKAGE / "estimation" / "covariance.h", folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
