"""Drive Project Chrono's multi-body vehicles from the wheelbase alone, beside a tuned pure pursuit.

`make chrono` installs Chrono and runs this. It exits with 1 if the controller does not arrive.
"""

import argparse
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from course import Score, course

from snmpc_controller import Controller, Measurement, load_parameters
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.tools.cli import console
from snmpc_controller.tools.simulation import workers
from snmpc_controller.tools.simulation.sensors import NOISES
from snmpc_controller.tools.studies.baselines import Baseline
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds

TICK_S, NOISE = 0.02, NOISES["localiser"]
# The planner's top speed, and its lateral and longitudinal acceleration.
CARS = {"Sedan": (18, 3.0, 1.5), "HMMWV_Full": (16, 3.0, 1.5), "CityBus": (12, 1.5, 0.8), "Gator": (7, 2.0, 0.8)}
PIECES = [(30, 0), (40, math.pi / 2), (60, 0), (110, -1.2), (30, 0), (45, -math.pi / 2), (50, 0)]
LOOK_AHEADS_S = (0.6, 0.9)


def follower(look_ahead_s, parameters, reference, said):
    if look_ahead_s:
        baseline = Baseline("pure pursuit", look_ahead_s, parameters, reference)
        return lambda seen: baseline(seen)[0]
    controller = Controller(parameters)
    controller.set_reference(reference)

    def step(seen):
        command = controller.step(seen)
        said.update(text.split(":")[0][:26] for text in controller.status.warning.split("; ") if text)
        return command

    return step


def drive(task):
    """Without a look-ahead it is the controller that drives."""
    python, name, friction, look_ahead_s = task
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([python, Path(__file__).with_name("chrono_vehicle.py"), name], **pipes) as chrono:

        def advance(angle_rad, acceleration_mps2):
            print(angle_rad, acceleration_mps2, friction, file=chrono.stdin)
            return np.array(chrono.stdout.readline().split(), dtype=float)

        wheelbase_m, lock_rad = map(float, chrono.stdout.readline().split())
        parameters, state = (
            load_parameters("autoware", {"wheel_base": wheelbase_m, "max_steer_angle": lock_rad}),
            advance(0, -1),
        )
        top_mps, lateral_mps2, pull_mps2 = CARS[name]
        planned = {"speed_mps": top_mps, "lateral_mps2": lateral_mps2, "drive_mps2": pull_mps2, "brake_mps2": pull_mps2}
        planner = with_overrides(parameters, {f"limits.{key}": value for key, value in planned.items()})
        reference = with_fastest_speeds(*course(PIECES, 1.0, complex(*state[:2]), state[2]), False, planner)
        said, score = set(), Score(reference.x, reference.y, wheelbase_m)
        step, along_m = follower(look_ahead_s, parameters, reference, said), np.append(0, reference.steps_m().cumsum())
        random, sigmas, errors, speed_errors = np.random.default_rng(0), np.delete(NOISE.sigmas, 4), np.zeros(6), []
        while not score.over and len(speed_errors) < 10_000:
            errors = NOISE.memory * errors + math.sqrt(1 - NOISE.memory**2) * sigmas * random.standard_normal(6)
            x, y, yaw, speed_mps, yaw_rate, angle_rad = (state + errors).tolist()
            time_s, covariance = len(speed_errors) * TICK_S, np.diag(np.square(NOISE.sigmas[:6]))
            command = step(Measurement(time_s, x, y, yaw, speed_mps, None, yaw_rate, angle_rad, covariance))
            state = advance(command.steering_angle, command.acceleration)
            score.add(*state[[0, 1, 3]], TICK_S)
            speed_errors.append(state[3] - np.interp(score.s_m, along_m, reference.speed**2) ** 0.5)
    rms_mps = float(np.sqrt(np.mean(np.square(speed_errors))))
    return score.figures() | {"RMS speed error (m/s)": rms_mps, "said": ", ".join(sorted(said)) or "nothing"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python that has pychrono")
    parser.add_argument("cars", nargs="*", default=list(CARS), help=", ".join(CARS))
    parser.add_argument("--friction", type=float, default=0.8, help="of the road; Chrono's tyres are described for 0.8")
    arguments = parser.parse_args()
    if unknown := set(arguments.cars) - set(CARS):
        parser.error(f"no such vehicle: {', '.join(sorted(unknown))}")
    rows = []
    with workers.pool(workers.cores()) as pool:
        for name in arguments.cars:
            tasks = [(arguments.python, name, arguments.friction, each) for each in (0, *LOOK_AHEADS_S)]
            ours, *pursuits = pool.map(drive, tasks)
            best = min(pursuits, key=lambda figures: figures["largest lateral error (m)"])
            rows += [(name, "snmpc", *ours.values()), (name, "pure pursuit", *best.values())]
    console.table(("vehicle", "follower", *ours), rows)
    return any(abs(row[3]) > 1 for row in rows[::2])


if __name__ == "__main__":
    sys.exit(main())
