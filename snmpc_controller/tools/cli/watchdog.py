"""Stop the car when the node's commands cease. Give it the node's namespace, after `--ros-args`."""

import os
import sys

import typer

from snmpc_controller.tools.cli import options


def run(context: typer.Context, on_loopback: options.Loopback = False) -> None:
    from snmpc_controller.node.ros import loopback

    environment = dict(os.environ) | (loopback.environment() if on_loopback else {})
    # A fresh interpreter, which loads nothing of the controller.
    os.execve(sys.executable, [sys.executable, "-m", "snmpc_controller.node.watchdog", *context.obj], environment)
