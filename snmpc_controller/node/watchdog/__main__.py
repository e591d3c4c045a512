"""The watchdog's process. It takes ROS's arguments only."""

import sys
import time

from snmpc_controller.controller.errors import BuildError, InputError
from snmpc_controller.node.ros import environment, interfaces

# When it is told to end, the controller may have died, or be handing over, at the same moment.
_WATCHES_ON_S = 2.0  # longer than a handover takes
_STOPS_ON_S = 25.0  # the launch files wait for longer than this; a paused simulator may never let the stop end


def main(ros_arguments: list[str]) -> None:
    interfaces.ensure_messages()
    environment.prepare(on_loopback=False)
    from snmpc_controller.node.ros import runtime
    from snmpc_controller.node.watchdog.node import WatchdogNode

    with runtime.session(ros_arguments) as session:
        node = WatchdogNode()
        try:
            session.spin(node, turn=node.turn)
            told_s = time.monotonic()
            executor = runtime.Executor()
            executor.add_node(node)
            while _must_go_on(node.is_watching, node.is_stopping, time.monotonic() - told_s):
                node.turn(executor)
        finally:
            node.close()


def _must_go_on(is_watching: bool, is_stopping: bool, since_s: float) -> bool:
    return (is_watching and since_s < _WATCHES_ON_S) or (is_stopping and since_s < _STOPS_ON_S)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (InputError, BuildError, OSError) as error:
        print(f"snmpc: {error}", file=sys.stderr)
        sys.exit(2)
