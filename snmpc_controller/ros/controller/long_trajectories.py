"""Fit a long trajectory on a thread, so that no tick waits for it. The last one stays in force meanwhile."""

import os
import sys
from concurrent.futures import Future, ThreadPoolExecutor

from ...errors import LOG
from ...messages.follower import Follower

_LONG_BYTES = 250_000  # some 3,000 points, which take a fifth of a tick
_SWITCH_S = 2e-4  # Python's 5 ms would be paid each time that a tick comes back from compiled code


def give_way() -> None:
    """At the node's own real-time priority, this thread could not be interrupted by a tick."""
    try:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    except OSError as error:  # as in a container that forbids the call
        LOG.warning(f"large messages are handled at the node's own priority, and may delay a tick: {error.strerror}")


class LongTrajectories:
    def __init__(self, follower: Follower) -> None:
        self._follower, self._thread = follower, ThreadPoolExecutor(1, initializer=give_way)
        self._running: Future[None] | None = None
        self._fitting: tuple[str, bytes] | None = None  # the input's name, and its message
        self._next: tuple[str, bytes] | None = None
        sys.setswitchinterval(_SWITCH_S)

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def defers(self, name: str, data: bytes) -> bool:
        """Of several that wait, only the newest is kept. A short one overtakes them all."""
        if len(data) < _LONG_BYTES:
            self._fitting = self._next = None
            return False
        if (name, data) != self._fitting:
            self._next = name, data
            self._start()
        return True

    def fitted(self) -> tuple[str, bytes] | None:
        """One that the follower can now take at once, or nothing. If it is unusable, the follower finds that again."""
        if not (self._running and self._running.done()):
            return None
        data, self._fitting, self._running = self._fitting, None, None
        self._start()
        return data

    def _start(self) -> None:
        if self._next and not self._running:
            self._fitting, self._next = self._next, None
            self._running = self._thread.submit(self._follower.route.prepare, *self._fitting)
