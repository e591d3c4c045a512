"""Run the lifecycle node. ROS arguments follow `--ros-args`. It never compiles."""

from typing import Annotated

import typer

from snmpc_controller.controller.errors import InputError
from snmpc_controller.tools.cli import build, options


def run(
    context: typer.Context,
    preset: options.Preset = "edgar",
    params: options.Params = None,
    settings: options.Set = None,
    activate: Annotated[
        bool, typer.Option("--activate", help="Configure and activate at once, or exit with the cause.")
    ] = False,
    on_loopback: options.Loopback = False,
    map_file: options.Map = None,
) -> None:
    from snmpc_controller.node.ros import environment, interfaces

    parameters = options.node_parameters(preset, params, settings, context.obj)
    occupancy = options.occupancy(map_file)
    interfaces.ensure_messages()
    build.papers_solver_on_first_use(parameters)
    environment.prepare(on_loopback)
    from snmpc_controller.node.controller_node.node import ControllerNode
    from snmpc_controller.node.ros import runtime

    with runtime.session(options.with_sim_time(parameters, context.obj)) as session:
        node = ControllerNode(parameters, occupancy)
        try:
            for transition in (node.trigger_configure, node.trigger_activate) if activate else ():
                transition()
                if node.failure:
                    raise InputError(node.failure)
            session.spin(node, turn=node.turn)
        finally:
            node.close()
