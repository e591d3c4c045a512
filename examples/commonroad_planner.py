"""Close the loop with CommonRoad's reactive planner, which plans in time, on random cars that are not described.

    .venv/bin/pip install commonroad-reactive-planner
    .venv/bin/python examples/commonroad_planner.py SCENARIO.xml ...

It exits with 1 if a drive ends in a collision or a controlled stop, or does not reach the scenario's goal.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
from commonroad_clcs.pycrccosy import CurvilinearProjectionDomainLongitudinalError
from commonroad_dc.pycrcc import RectOBB, TimeVariantCollisionObject
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.state import ReactivePlannerState
from commonroad_rp.utility.config import ReactivePlannerConfiguration
from commonroad_rp.utility.general import load_scenario_and_planning_problem
from commonroad_rp.utility.utils_coordinate_system import create_coordinate_system, create_initial_ref_path

from snmpc_controller import Controller, Reference, State, load_parameters
from snmpc_controller.controller.notices import without_numbers
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.tools.simulation.plant import Plant
from snmpc_controller.tools.simulation.random_car import random_car, random_drivetrain
from snmpc_controller.tools.simulation.sensors import NOISES, Sensors

TICK_S = 0.02
STEP_S = 0.1  # of the scenarios and the plans
TICKS_PER_STEP = 5
STEPS_PER_PLAN = 3
LONGEST_S = 30
MARGIN_M = 0.3  # that the planner keeps around the car, as any must that drives a real one
# The planner swerves harder than Autoware's gate would allow, and there is no gate here.
BRISK = {"limits.lateral_jerk_mps3": 0.0, "limits.lateral_mps2": [7.0]}


def planner_for(scenario_file):
    configuration = ReactivePlannerConfiguration()
    configuration.planning.time_steps_computation = 30
    configuration.debug.multiproc = False
    scenario, problem, _ = load_scenario_and_planning_problem(str(scenario_file))
    configuration.update(scenario, problem)
    configuration.vehicle.width += 2 * MARGIN_M
    configuration.vehicle.length += 2 * MARGIN_M
    planner = ReactivePlanner(configuration)
    route = create_initial_ref_path(scenario.lanelet_network, problem)
    planner.set_reference_path(coordinate_system=create_coordinate_system(route))
    return planner


def set_start(planner, start):
    parts = {"collision_checker": planner.collision_checker, "coordinate_system": planner.coordinate_system}
    planner.reset(initial_state_cart=start, **parts)


def new_plan(planner):
    """Its states, or nothing if the planner finds none."""
    planner.set_desired_velocity(current_speed=planner.x_0.velocity)
    try:
        found = planner.plan()
    except CurvilinearProjectionDomainLongitudinalError:  # a sample has run off the end of the map
        return None
    return found[0].state_list if found else None


def as_measured(planned, seen):
    """The planned state, at the measured pose and speed."""
    return ReactivePlannerState(
        time_step=planned.time_step,
        position=np.array([seen.x, seen.y]),
        orientation=planned.orientation + np.angle(np.exp(1j * (seen.yaw - planned.orientation))),
        velocity=max(seen.v_lon, 0.0),
        acceleration=planned.acceleration,
        steering_angle=planned.steering_angle,
        yaw_rate=planned.yaw_rate,
    )


def as_reference(states):
    x, y = np.transpose([state.position for state in states])
    time_s = [STEP_S * state.time_step for state in states]
    accelerations = [state.acceleration for state in states]
    return Reference(x, y, [state.velocity for state in states], time=time_s, acceleration=accelerations)


def rear_axle(plant, car):
    state = plant.state
    return np.array([state.x, state.y]) - car.vehicle.rear_axle_m * np.array([np.cos(state.yaw), np.sin(state.yaw)])


def collides(planner, step, position, yaw):
    vehicle = planner.vehicle_params
    centre = position + vehicle.wb_rear_axle * np.array([np.cos(yaw), np.sin(yaw)])
    outline = TimeVariantCollisionObject(step)
    outline.append_obstacle(RectOBB(vehicle.length / 2 - MARGIN_M, vehicle.width / 2 - MARGIN_M, yaw, *centre))
    return planner.collision_checker.collide(outline)


def drive(scenario_file, seed, from_the_pose):
    """How it ended, the largest distance from the place that was due, and the warnings."""
    planner = planner_for(scenario_file)
    parameters = load_parameters("autoware", {"wheel_base": float(planner.vehicle_params.wheelbase)} | BRISK)
    car, states = random_car(parameters, seed), [planner.x_0]
    controller = Controller(parameters)
    first = states[0]
    centre = first.position + car.vehicle.pose_behind_m * np.array(
        [np.cos(first.orientation), np.sin(first.orientation)]
    )
    start = VehicleState(*centre, first.orientation, first.velocity, *[0.0] * 6)
    plant = Plant(car, start, random_drivetrain(parameters, seed))
    sensors, farthest_m, said = Sensors(car, NOISES["localiser"], seed), 0.0, set()
    for step in range(round(LONGEST_S / STEP_S)):
        due = states[min(step - states[0].time_step, len(states) - 1)]
        for tick in range(TICKS_PER_STEP):
            seen = sensors.measure(plant, STEP_S * step + TICK_S * tick)
            if tick == 0:
                farthest_m = max(farthest_m, np.hypot(*(due.position - rear_axle(plant, car))))
                set_start(planner, as_measured(due, seen))
                if collides(planner, step, rear_axle(plant, car), plant.state.yaw):
                    return "collision", farthest_m, said
                if planner.goal_reached():
                    return "goal", farthest_m, said
            if tick == 0 and step % STEPS_PER_PLAN == 0:
                if not from_the_pose:
                    set_start(planner, due)
                if found := new_plan(planner):
                    states = found
                    controller.set_reference(as_reference(states))
            plant.receive(controller.step(seen, now=seen.time))
            plant.advance(TICK_S)
            said.update(without_numbers(text).split(":")[0] for text in controller.status.warning.split("; ") if text)
        if controller.status.state >= State.STOPPING:
            return controller.status.cause, farthest_m, said
    return "out of time", farthest_m, said


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--cars", type=int, default=3)
    parser.add_argument("--from-the-pose", action="store_true", help="start each plan from the measured state")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    endings = []
    for scenario_file in arguments.scenarios:
        for seed in range(arguments.cars):
            ending, farthest_m, said = drive(scenario_file, seed, arguments.from_the_pose)
            print(
                f"{scenario_file.stem}, car {seed}: {ending}, at most {farthest_m:.2f} m from the plan", *said, sep="; "
            )
            endings.append(ending)
    return any(ending != "goal" for ending in endings)


if __name__ == "__main__":
    sys.exit(main())
