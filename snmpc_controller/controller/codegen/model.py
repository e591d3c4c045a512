"""Write the C of the filter and the plant: `python -m snmpc_controller.controller.codegen.model FOLDER`."""

import shutil
import sys
from pathlib import Path
from typing import Any

import casadi as ca

from snmpc_controller.controller.codegen.writer import write_kernels
from snmpc_controller.controller.estimation.filter import correction, layout, prediction
from snmpc_controller.controller.locations import CONTROLLER
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.estimate import LEARNT, Estimate
from snmpc_controller.controller.vehicle.layout import Car, Conditions, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import function, symbol

_USUAL_STEP_S = 0.02  # a tick; on a straight, it has no effect


def _open_loop() -> list[ca.Function]:
    """For `open_loop.c`. Speed and angle are given at both ends of a step."""
    car = symbol(Car)
    conditions = symbol(Conditions)
    speeds = ca.SX.sym("v_lon", 2)
    angles = ca.SX.sym("wheels", 2)
    v_lat, yaw_rate, pull, step_s, speed = map(ca.SX.sym, ("v_lat", "yaw_rate", "pull", "step_s", "speed"))
    pulling = VehicleState._make([0] * len(VehicleState._fields))._replace(acceleration=pull, acceleration_target=pull)

    # The wheels' angle and the pull are given, so the actuators are taken out of the model.
    ideal = car._replace(steering_lag_s=0, steering_gain=1)
    ideal = ideal._replace(drive_lag_s=0, drive_gain=1, brake_gain=1, drive_dead_zone_mps2=0, lift_off_mps2=0)
    first_rad, last_rad = ca.vertsplit(angles)
    state = pulling._replace(
        v_lon=ca.sum1(speeds) / 2, v_lat=v_lat, yaw_rate=yaw_rate, steering_angle=first_rad, steering_target=first_rad
    )
    after = model.step(state, Input(jerk=0, steering_rate=(last_rad - first_rad) / step_s), ideal, conditions, step_s)
    forward = model.forward_acceleration(pulling._replace(v_lon=speed), car, Conditions(), _USUAL_STEP_S)
    cornering_inputs = [v_lat, yaw_rate, speeds, angles, pull, car, conditions, step_s]
    return [
        function("cornering", cornering_inputs, [after.v_lat, after.yaw_rate]),
        function("pulling", [speed, pull, car], [model.delivered(pull, car, speed), forward]),
    ]


def generate(folder: Path) -> None:
    arguments: list[Any] = [symbol(VehicleState), symbol(Input), symbol(Car), symbol(Conditions), ca.SX.sym("step_s")]
    plant = function("plant", arguments, [model.step_with_brakes(*arguments)])
    layouts = [Estimate, layout.Delayed, VehicleState]
    write_kernels(
        folder,
        [*prediction.functions(), *correction.functions(), plant, *_open_loop()],
        {"BELIEF": layout.BELIEF, "STATES": layout.STATES, "CHANNELS": len(CHANNELS), "MOVING": LEARNT.start},
        layouts,
    )
    shutil.copy(CONTROLLER / "vehicle" / "open_loop.c", folder)
    shutil.copy(CONTROLLER / "estimation" / "filter" / "model.c", folder)
    shutil.copy(CONTROLLER / "estimation" / "filter" / "covariance.h", folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
