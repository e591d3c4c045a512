"""The watchdog's node."""

import os
import signal
import time
from typing import Any, NamedTuple

from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from snmpc_controller.controller import notices
from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.locations import NODE_NAME, WATCHDOG_SUFFIX
from snmpc_controller.controller.safety.ready_stop import ReadyStop, StopDrive
from snmpc_controller.node.messages.cdr import Reader
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.diagnostics import ERROR, OK, Diagnosis, write_diagnosis
from snmpc_controller.node.messages.topics import OUTPUTS
from snmpc_controller.node.ros.runtime import Executor, advertise, qos, subscribe
from snmpc_controller.node.watchdog.lease import Beat, Lease, lease_path
from snmpc_controller.node.watchdog.silence import Silence

_POLL_S = 0.005  # a twentieth of the promised 0.1 s
_READS_THE_NOTE_S = 0.2  # to follow a change of topic or rate; it is read again at a takeover
_REPORTS_S = 1.0  # as is usual for diagnostics
_REPORTS_A_STOP_S = 0.1  # as often as the controller reports
_FLUSH_S = 0.5  # for the last command to be acknowledged; many round trips on any network
_LONGEST_TICK_S = 0.5  # a longer one is a step of the clock


class _Note(NamedTuple):
    """What the node has handed over last."""

    stop: ReadyStop
    made_ns: int
    topic: str
    format: CommandFormat
    rate_hz: float
    diagnostic_name: str

    @staticmethod
    def of(fields: dict[str, Any]) -> "_Note":
        note = _Note(**fields)  # JSON has made lists of the tuples
        return note._replace(stop=ReadyStop._make(note.stop), format=CommandFormat._make(note.format))


class WatchdogNode(Node):
    """It watches the controller whose name is its own, less the suffix."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME + WATCHDOG_SUFFIX, start_parameter_services=False)
        self._lease = Lease(lease_path(self.get_fully_qualified_name().removesuffix(WATCHDOG_SUFFIX)), create=True)
        self._lease.begin_to_watch()
        self._beat = self._lease.read_beat()
        self._silence = Silence(self._beat)
        self._note: _Note | None = None
        self._drive: StopDrive | None = None  # there while we command
        self._commands: Any = None
        self._clock_subscription: Any = None
        self._diagnostics = advertise(self, OUTPUTS["diagnostics"].message_class(), "/diagnostics", qos(10))
        self._simulated_ns = 0
        self._commanded_ns = 0
        self._polled_s = time.monotonic()
        self._read_note_s = 0.0
        self._reported_s = 0.0
        # rclpy's first line in the log searches all modules for its caller, which would hold up a stop.
        self.get_logger().info("waiting for the controller's commands")

    @property
    def is_watching(self) -> bool:
        """Whether the controller commands."""
        return self._silence.is_armed and self._drive is None

    @property
    def is_stopping(self) -> bool:
        return self._drive is not None and not self._drive.is_over

    def turn(self, executor: Executor) -> None:
        time.sleep(_POLL_S)
        if self._clock_subscription:
            executor.run_ready()
        now_s = time.monotonic()
        slept_s = now_s - self._polled_s
        self._polled_s = now_s
        if self._drive:
            self._stop(self._drive)
        else:
            self._watch(slept_s, now_s)
        if now_s - self._reported_s > (_REPORTS_A_STOP_S if self._drive else _REPORTS_S):
            self._reported_s = now_s
            self._report()

    def close(self) -> None:
        if self._drive:
            self._commands.wait_for_all_acked(Duration(seconds=_FLUSH_S))
        self._lease.remove()
        self.destroy_node()

    def _watch(self, slept_s: float, now_s: float) -> None:
        self._beat = self._lease.read_beat()
        period_s = 1 / self._note.rate_hz if self._note else 0.0
        is_silent = self._silence.is_too_long(self._beat, slept_s, period_s, self._simulated_ns)
        if self._silence.is_armed and (not self._note or now_s - self._read_note_s > _READS_THE_NOTE_S):
            self._read_note_s = now_s
            self._read_note()
        if not (is_silent and self._note):
            return
        if self._lease.acquire():
            self._take_over(self._beat)
        elif process := self._lease.holder():  # it could finish that command at any later time
            self.get_logger().error("the controller hangs in the middle of sending a command, and is ended")
            os.kill(process, signal.SIGKILL)

    def _take_over(self, silent_since: Beat) -> None:
        self._beat = beat = self._lease.read_beat()
        if beat.number != silent_since.number:  # it has spoken after all
            self._lease.release()
            return
        self._lease.mark_taken(True)
        self._read_note()
        assert self._note
        self._commanded_ns = now_ns = self._now_ns()
        made_ago_s = clamp((now_ns - self._note.made_ns) / 1e9, 0.0, _LONGEST_TICK_S)
        silent_s = clamp((now_ns - beat.stamp_ns) / 1e9, 0.0, _LONGEST_TICK_S)
        self._drive = StopDrive(self._note.stop, beat.command, made_ago_s, silent_s)
        self._command(self._drive, now_ns, 1 / self._note.rate_hz)
        self._reported_s = 0.0
        self.get_logger().error(notices.WATCHDOG_STOPPED)

    def _stop(self, drive: StopDrive) -> None:
        assert self._note
        if drive.is_over and not self._lease.was_taken:
            self._drive = None
            self._silence = Silence(self._lease.read_beat())
            self._lease.release()
            return
        now_ns = self._now_ns()
        period_s = 1 / self._note.rate_hz
        elapsed_s = (now_ns - self._commanded_ns) / 1e9
        if not 0 <= elapsed_s < period_s - _POLL_S / 2:
            self._command(drive, now_ns, elapsed_s if 0 < elapsed_s < _LONGEST_TICK_S else period_s)

    def _command(self, drive: StopDrive, now_ns: int, tick_s: float) -> None:
        assert self._note
        self._commanded_ns = now_ns
        self._commands.publish(self._note.format.write(drive.command(tick_s), now_ns))

    def _read_note(self) -> None:
        """The publisher is made long before it is needed, since its listeners must find it first."""
        fields = self._lease.read_note()
        if not fields:
            return
        last = self._note
        note = _Note.of(fields)
        self._note = note
        if not last or (last.topic, last.format.dialect) != (note.topic, note.format.dialect):
            if self._commands:
                self.destroy_publisher(self._commands)
            message = OUTPUTS["command"].message_class(note.format.dialect)
            self._commands = advertise(self, message, note.topic, qos(1, latched=True))
        if self._beat.is_simulated and not self._clock_subscription:
            self._clock_subscription = subscribe(self, Clock, "/clock", self._on_clock, qos(1, reliable=False))

    def _on_clock(self, data: bytes) -> None:
        self._simulated_ns = Reader(data).time_ns()

    def _now_ns(self) -> int:
        return self._simulated_ns if self._beat.is_simulated else time.time_ns()

    def _report(self) -> None:
        if self._drive:
            cause = notices.WATCHDOG_STOPPED
            diagnoses = [Diagnosis(ERROR, task, cause, {"cause": cause}) for task in ("watchdog", "control_state")]
        else:
            diagnoses = [Diagnosis(OK, "watchdog", "watching" if self.is_watching else "waiting for commands")]
        name = self._note.diagnostic_name if self._note else NODE_NAME
        for diagnosis in diagnoses:
            self._diagnostics.publish(write_diagnosis(diagnosis, name, self.get_namespace(), self._now_ns()))
