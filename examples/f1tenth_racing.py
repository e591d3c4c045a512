"""Race two laps of each published raceline in F1TENTH's own simulator, between the walls of its map.

    .venv/bin/pip install numba
    .venv/bin/python examples/f1tenth_racing.py GYM TRACKS [NAME ...]

GYM is a checkout of f1tenth/f1tenth_gym, and TRACKS one of f1tenth/f1tenth_racetracks. The controller gets the
track's map. Nominal NMPC gets it too, and keeps only its clearance.
Pure pursuit knows no walls, and tries three look-aheads.
"""

import argparse
import importlib
import math
import sys
import types
import warnings
from functools import cache
from pathlib import Path

import numpy as np

from snmpc_controller import Controller, Measurement, Reference, State, load_parameters
from snmpc_controller.controller.reference.path.path import Path as Line
from snmpc_controller.tools.cli import console
from snmpc_controller.tools.simulation import workers
from snmpc_controller.tools.tracks.map_file import read_map_file

TICK_S = 0.02
STEPS_PER_TICK = 2
WHEELBASE_M = 0.3302
LOOK_AHEADS_M = (0.82, 1.2, 0.6)  # in the order in which they are tried; the first is that of the gym's own example
# The car that the gym makes by default.
TYRES = {"mu": 1.0489, "C_Sf": 4.718, "C_Sr": 5.4562}
BODY = {"lf": 0.15875, "lr": 0.17145, "h": 0.074, "m": 3.74, "I": 0.04712, "width": 0.31, "length": 0.58}
STEERING = {"s_min": -0.4189, "s_max": 0.4189, "sv_min": -3.2, "sv_max": 3.2}
DRIVE = {"v_switch": 7.319, "a_max": 9.51, "v_min": -5.0, "v_max": 20.0}


@cache
def simulator(gym):
    """Its package would import a renderer and an old `gym`, so only the folder with the physics is made known."""
    for package in ("f110_gym", "f110_gym.envs"):
        sys.modules[package] = module = types.ModuleType(package)
        module.__path__ = [str(gym.joinpath("gym", *package.split(".")))]
    warnings.filterwarnings("ignore", "Chosen integrator")
    return importlib.import_module("f110_gym.envs.base_classes").Simulator(TYRES | BODY | STEERING | DRIVE, 1, 0)


def controller_driver(raceline, map_file, overrides):
    controller, occupancy = Controller(load_parameters("f1tenth", overrides)), read_map_file(map_file)
    controller.set_reference(raceline)
    controller.set_map(
        occupancy.cells, occupancy.resolution_m, (occupancy.corner.real, occupancy.corner.imag, occupancy.yaw)
    )

    def drive(seen, _):
        command = controller.step(seen, now=seen.time)
        return command.steering_angle, 0.0 if controller.status.state >= State.STOPPING else command.speed

    return drive


def pursuit_driver(raceline, line, look_ahead_m):
    def drive(seen, s_m):
        aim = (line.point(s_m + look_ahead_m) - complex(seen.x, seen.y)) * np.exp(-1j * seen.yaw)
        speed_mps = np.interp((s_m + look_ahead_m) % line.length_m, line.point_s[:-1], raceline.speed)
        return math.atan(2 * WHEELBASE_M * aim.imag / abs(aim) ** 2), speed_mps

    return drive


def second_lap_s(world, line, own_s, drive):
    """Infinite unless both laps are clean."""
    start = line.point(0.0)
    world.reset(np.array([[start.real, start.imag, line.headings(np.zeros(1))[0] % math.tau]]))
    s_m, passed_s = 0.0, []
    for tick in range(round(3 * own_s / TICK_S)):
        x, y, _, speed_mps, yaw, yaw_rate, _ = world.agents[0].state.tolist()
        s_m = line.project(x, y, s_m).s_m
        beyond_m = s_m - (len(passed_s) + 1) * line.length_m
        if beyond_m >= 0:
            passed_s.append(tick * TICK_S - beyond_m / speed_mps)
        if len(passed_s) == 2:
            return passed_s[1] - passed_s[0]
        action = np.array([drive(Measurement(tick * TICK_S, x, y, yaw, speed_mps, 0.0, yaw_rate), s_m)])
        if any(world.step(action)["collisions"][0] for _ in range(STEPS_PER_TICK)):
            break
    return math.inf


def race(task):
    gym, folder = task
    _, x, y, _, _, speeds_mps, _ = np.loadtxt(next(folder.glob("*_raceline.csv")), delimiter=";")[:-1].T
    raceline, line = Reference(x, y, speeds_mps, closed=True), Line(x, y, True, WHEELBASE_M)
    own_s, map_file = float(np.sum(np.diff(line.point_s) / speeds_mps)), next(folder.glob("*_map.yaml"))
    world = simulator(gym)
    world.set_map(str(map_file), ".png")
    ours_s, nominal_s = (
        second_lap_s(world, line, own_s, controller_driver(raceline, map_file, overrides))
        for overrides in ({}, {"uncertainty.propagation": "none"})
    )
    pursued_s = (second_lap_s(world, line, own_s, pursuit_driver(raceline, line, each)) for each in LOOK_AHEADS_M)
    return folder.name, own_s, ours_s, nominal_s, next((each for each in pursued_s if each < math.inf), math.inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("gym", type=Path)
    parser.add_argument("tracks", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default, every track with a raceline")
    parser.add_argument("--workers", type=int, default=workers.cores())
    arguments = parser.parse_args()
    folders = [arguments.tracks / name for name in arguments.names]
    folders = folders or sorted(file.parent for file in arguments.tracks.glob("*/*_raceline.csv"))
    if not folders or not all(any(folder.glob("*_raceline.csv")) for folder in folders):
        parser.error(f"{arguments.tracks} lacks such a track with a raceline")
    with workers.pool(arguments.workers) as pool:
        rows = list(pool.imap(race, [(arguments.gym, folder) for folder in folders]))
    clean = [sum(row[column] < math.inf for row in rows) for column in (2, 3, 4)]
    shown = [
        (name, *(f"{lap_s:.2f}" if lap_s < math.inf else "not clean" for lap_s in laps_s)) for name, *laps_s in rows
    ]
    header = ("track", "the line (s)", "this controller (s)", "nominal NMPC (s)", "pure pursuit (s)")
    console.table(header, [*shown, ("clean", "", *clean)])


if __name__ == "__main__":
    main()
