"""Play a bag's inputs over DDS, with /clock, to a node under use_sim_time. Enter pauses and resumes."""

import os
import sys
import threading
from typing import Annotated

import typer

from snmpc_controller.tools.cli import build, console, options


def run(
    context: typer.Context,
    bag: options.BagPath,
    topics: options.Topics = None,
    rate: Annotated[float, typer.Option(min=0.01, max=20, help="Against real time.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    on_loopback: options.Loopback = True,
) -> None:
    from snmpc_controller.node.messages.topics import INPUTS, dialect_of
    from snmpc_controller.node.ros import environment
    from snmpc_controller.tools.bags.reader import Bag
    from snmpc_controller.tools.bags.selection import select

    with Bag(bag) as recording:
        chosen = select(recording, INPUTS, ["odometry", "trajectory"], options.pairs("--topic", topics))
        roles = {topic: role for role, topic in chosen.items()}
        console.remarks(recording.notes, (f"{bag}: {warning}" for warning in recording.warnings))
        build.messages()
        environment.prepare(on_loopback)
        from snmpc_controller.node.ros import runtime
        from snmpc_controller.tools.nodes.player_node import PlayerNode

        with runtime.session(context.obj) as session:
            generations = {role: dialect_of(recording.types[topic]) for role, topic in chosen.items()}
            player = PlayerNode(generations, rate, lambda: session.interrupted)

            def pause_on_enter() -> None:
                while os.read(sys.stdin.fileno(), 1024):
                    player.paused = not player.paused
                    console.note("Paused" if player.paused else "Playing")

            threading.Thread(target=pause_on_enter, daemon=True).start()
            if not player.wait_for_listener():
                console.note("Warning: no configured controller is listening yet")
            while True:
                player.play((roles[topic], time_ns, data) for topic, time_ns, data in recording.messages(roles))
                if session.interrupted or not loop:
                    break
            player.destroy_node()
