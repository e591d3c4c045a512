"""Run the simulator as a ROS node, for a controller that is started separately."""

import math

import typer

from snmpc_controller.tools.cli import build, console, options


def run(
    context: typer.Context,
    track: options.Track = None,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    noise: options.NoiseName = "",
    seed: options.Seed = 0,
    laps: options.Laps = math.inf,
    on_loopback: options.Loopback = True,
    car: options.Car = None,
    speed_unit: options.SpeedUnit = "",
    columns: options.Columns = "",
    friction: options.Friction = None,
    car_ahead: options.CarAhead = False,
) -> None:
    from snmpc_controller.node.ros import environment

    parameters = options.node_parameters(preset, params, options.with_plans_in_time(settings, car_ahead), context.obj)
    scenario = options.scenario(
        parameters, options.TrackChoice(track, speed_unit, columns), noise, seed, laps, car, friction, car_ahead
    )
    build.messages()
    environment.prepare(on_loopback)
    from snmpc_controller.node.ros import runtime
    from snmpc_controller.tools.nodes.simulator_node import SimulatorNode

    with runtime.session(context.obj) as session:
        node = SimulatorNode(scenario)
        session.spin(node, until=lambda: laps < math.inf and node.judge.outcome is not None)
        node.destroy_node()
    if not session.interrupted:
        console.results({**node.judge.drive().figures(), "command_rate_hz": node.command_rate_hz}, as_json=False)
        raise typer.Exit(bool(node.judge.outcome))
