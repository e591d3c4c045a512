"""The status on /diagnostics and in the log.

Autoware takes anything but OK in `control_state` for a failure. So that is only ever OK or ERROR, and what we
drive through has a name of its own.
"""

import math
from typing import NamedTuple

from rclpy.node import Node
from rclpy.publisher import Publisher

from snmpc_controller.controller import notices
from snmpc_controller.controller.types import State, Status
from snmpc_controller.node.messages.diagnostics import ERROR, OK, WARN, Diagnosis, write_diagnosis

_EVERY_S = 0.099  # ten times a second, with room for rounding; Autoware's monitors expect that
_WARNING_SHOWS_S = 1.0  # so that one tick's warning is seen by a reader at 1 Hz
_LOGGED_AGAIN_S = 10.0  # a lasting warning then leaves the log readable


class _Warning(NamedTuple):
    text: str
    said_s: float


class Diagnostics:
    """Warnings are of one kind where their words are the same, whatever their numbers."""

    def __init__(self, node: Node, publisher: Publisher) -> None:
        self._logger = node.get_logger()
        self._publisher = publisher
        self._namespace = node.get_namespace().strip("/")
        self._shown: tuple[State, str] | None = None
        self._shown_s = -math.inf
        self._warnings: dict[str, _Warning] = {}  # by kind
        self._logged_s: dict[str, float] = {}

    def report(self, status: Status, name: str, now_ns: int, elapsed_s: float) -> None:
        """`elapsed_s` is a time that only runs forward."""
        news = bool(status.warning) and self._note_warnings(status.warning, elapsed_s)
        changed = (status.state, status.cause) != self._shown
        if not (changed or news or elapsed_s - self._shown_s > _EVERY_S):
            return
        self._shown = (status.state, status.cause)
        self._shown_s = elapsed_s
        self._warnings = {
            kind: each for kind, each in self._warnings.items() if elapsed_s - each.said_s < _WARNING_SHOWS_S
        }
        summary = status.state.name + (f": {status.cause}" if status.cause else "")
        if self._publisher.get_subscription_count():
            self._publish(status, summary, name, now_ns)
        # Two calls, because rclpy allows one severity for each line of code.
        if changed and status.state >= State.STOPPING:
            self._logger.error(summary)
        elif changed:
            self._logger.info(summary)

    def _publish(self, status: Status, summary: str, name: str, now_ns: int) -> None:
        warning = notices.SEPARATOR.join(text for text, _ in self._warnings.values())
        values = {"control_state": status.state.name, "cause": status.cause, "warning": warning}
        for diagnosis in (
            Diagnosis(WARN if warning else OK, "warnings", warning or "none"),
            Diagnosis(ERROR if status.cause else OK, "control_state", summary, values),
        ):
            self._publisher.publish(write_diagnosis(diagnosis, name, self._namespace, now_ns))

    def _note_warnings(self, warnings: str, elapsed_s: float) -> bool:
        """Whether one of them is new."""
        known = len(self._warnings)
        for text in warnings.split(notices.SEPARATOR):
            kind = notices.without_numbers(text)
            self._warnings[kind] = _Warning(text, elapsed_s)
            if elapsed_s - self._logged_s.get(kind, -math.inf) > _LOGGED_AGAIN_S:
                self._logged_s = {
                    each: at_s for each, at_s in self._logged_s.items() if elapsed_s - at_s < _LOGGED_AGAIN_S
                }
                self._logged_s[kind] = elapsed_s
                self._logger.warning(text)
        return len(self._warnings) > known
