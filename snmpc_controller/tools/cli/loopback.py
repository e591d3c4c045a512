"""Print what puts a shell on the simulation's DDS domain: eval "$(snmpc loopback)"."""

import shlex

from snmpc_controller.node.ros import loopback


def run() -> None:
    for name, value in loopback.environment().items():
        print(f"export {name}={shlex.quote(value)}")
