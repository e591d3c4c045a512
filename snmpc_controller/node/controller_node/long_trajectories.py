"""Fit a long trajectory on a thread, so that no tick waits for it. The last one stays in force meanwhile."""

import os
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from snmpc_controller.controller.errors import LOG
from snmpc_controller.node.messages.follower import Follower

_LONG_BYTES = 250_000  # some 3,000 points, which take a fifth of a tick
_SWITCH_S = 2e-4  # Python's 5 ms would be paid each time that a tick comes back from compiled code


def give_way() -> None:
    """Drop this thread to ordinary scheduling. At the node's real-time priority, no tick could interrupt it."""
    try:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    except OSError as error:  # as in a container that forbids the call
        LOG.warning(f"large messages are handled at the node's own priority, and may delay a tick: {error.strerror}")


class Message(NamedTuple):
    name: str  # of the input
    data: bytes


class LongTrajectories:
    """One is being fitted, and at most one waits for its turn."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._thread = ThreadPoolExecutor(1, initializer=give_way)
        self._running: Future[None] | None = None
        self._fitting: Message | None = None
        self._next: Message | None = None
        sys.setswitchinterval(_SWITCH_S)

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def defers(self, name: str, data: bytes) -> bool:
        """Of several that wait, only the newest is kept. A short one overtakes them all."""
        if len(data) < _LONG_BYTES:
            self._fitting = self._next = None
            return False
        if (name, data) != self._fitting:
            self._next = Message(name, data)
            self._start()
        return True

    def fitted(self) -> Message | None:
        """One that the follower can now take at once, or nothing. If it is unusable, the follower finds that again."""
        if not (self._running and self._running.done()):
            return None
        fitted = self._fitting
        self._fitting = self._running = None
        self._start()
        return fitted

    def _start(self) -> None:
        if self._next and not self._running:
            self._fitting = self._next
            self._next = None
            self._running = self._thread.submit(self._follower.route.prepare, *self._fitting)
