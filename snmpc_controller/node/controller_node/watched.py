"""The node's side of the watchdog: command only with the lease, and keep handing over a ready stop."""

import time
from collections.abc import Callable

from rclpy.node import Node

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.types import Command
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.topics import OUTPUTS
from snmpc_controller.node.watchdog.lease import Beat, Lease, lease_path

_NEW_STOP_EVERY_NS = 10**8  # the ready stop allows for half a second
_NO_COMMAND = Command(0.0, 0.0, 0.0, 0.0, 0.0)


class Watched:
    """Without a watchdog it only keeps the stop ready, for an error in a tick."""

    def __init__(self, node: Node, controller: NodeController) -> None:
        self.warning = ""
        self._node = node
        self._controller = controller
        self._lease: Lease | None = None
        self._was_refused = False
        self._planned_ns = 0
        self._note: dict[str, object] | None = None  # not yet handed over
        self.look_for_the_watchdog()

    @property
    def was_taken_over(self) -> bool:
        return self._lease is not None and (self._was_refused or self._lease.was_taken)

    def look_for_the_watchdog(self) -> None:
        """It may start after us, or be started anew."""
        if self._lease and (self._lease.is_current or self.was_taken_over):
            return
        self._close()
        try:
            self._lease = Lease(lease_path(self._node.get_fully_qualified_name()), create=False)
            self._planned_ns = 0
        except FileNotFoundError:
            self.warning = ""
        except (InputError, OSError) as error:
            self.warning = notices.NO_WATCHDOG.format(error)

    def plan_stop(self, now_ns: int) -> None:
        """After a tick that went well."""
        if abs(now_ns - self._planned_ns) < _NEW_STOP_EVERY_NS:
            return
        self._planned_ns = now_ns
        stop = self._controller.ready_stop()
        interface = self._controller.parameters.interface
        self._note = {
            "stop": stop,
            "made_ns": now_ns,
            "topic": self._node.resolve_topic_name(OUTPUTS["command"].name),
            "format": CommandFormat.of(self._controller.parameters),
            "rate_hz": interface.rate_hz,
            "diagnostic_name": interface.diagnostic_name,
        }

    def send(self, command: Command, now_ns: int, publish: Callable[[Command, int], None]) -> None:
        """Unless the watchdog commands."""
        lease = self._lease
        if lease is None:
            publish(command, now_ns)
            return
        self._was_refused = not lease.acquire()
        if self._was_refused:
            return
        try:
            publish(command, now_ns)
            if self._note:
                lease.write_note(self._note)
                self._note = None
            is_simulated = self._node.get_clock().ros_time_is_active
            lease.write_beat(
                Beat(
                    time.monotonic_ns(), is_commanding=True, is_simulated=is_simulated, stamp_ns=now_ns, command=command
                )
            )
        finally:
            lease.release()

    def acknowledge(self) -> None:
        """An operator has acted, so the watchdog may give the car back."""
        if self._lease and self._lease.was_taken:
            self._lease.mark_taken(False)

    def end(self) -> None:
        """We fall silent in good order."""
        if self._lease:
            self._lease.write_beat(
                Beat(time.monotonic_ns(), is_commanding=False, is_simulated=False, stamp_ns=0, command=_NO_COMMAND)
            )
        self.acknowledge()
        self._close()

    def _close(self) -> None:
        if self._lease:
            self._lease.close()
        self._lease = None
        self._was_refused = False
