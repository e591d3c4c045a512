"""The status on /diagnostics and in the log.

Autoware takes anything but OK in `control_state` for a failure. So that is only ever OK or ERROR, and what we
drive through has a name of its own.
"""

import math

from rclpy.node import Node
from rclpy.publisher import Publisher

from ... import notices
from ...messages.diagnostics import ERROR, OK, WARN, Diagnosis, write_diagnosis
from ...types import State, Status

_EVERY_S = 0.1
_WARNING_SHOWS_S, _LOGGED_AGAIN_S = 1.0, 10.0


class Diagnostics:
    def __init__(self, node: Node, publisher: Publisher) -> None:
        self._logger, self._publisher = node.get_logger(), publisher
        self._namespace = node.get_namespace().strip("/")
        self._shown: tuple[State, str] | None = None
        self._shown_s = -math.inf
        self._warnings: dict[str, tuple[str, float]] = {}  # by their words without numbers: the text, and when
        self._logged_s: dict[str, float] = {}

    def report(self, status: Status, name: str, now_ns: int, elapsed_s: float) -> None:
        """`elapsed_s` is a time that only runs forward."""
        news = bool(status.warning) and self._note_warnings(status.warning, elapsed_s)
        changed = (status.state, status.cause) != self._shown
        if not (changed or news or elapsed_s - self._shown_s > _EVERY_S - 1e-3):
            return
        self._shown, self._shown_s = (status.state, status.cause), elapsed_s
        self._warnings = {kind: each for kind, each in self._warnings.items() if elapsed_s - each[1] < _WARNING_SHOWS_S}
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
            self._warnings[kind := notices.without_numbers(text)] = text, elapsed_s
            if elapsed_s - self._logged_s.get(kind, -math.inf) > _LOGGED_AGAIN_S:
                self._logged_s = {
                    each: at_s for each, at_s in self._logged_s.items() if elapsed_s - at_s < _LOGGED_AGAIN_S
                }
                self._logged_s[kind] = elapsed_s
                self._logger.warning(text)
        return len(self._warnings) > known
