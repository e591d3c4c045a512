"""What the node and its watchdog share: one small file in memory, whose lock is the right to command.

The node holds the lock only while it publishes a command. The watchdog takes it when commands cease, and keeps it.
The system frees a lock whose process has ended, and no message can be late, so the two never both command.
"""

import fcntl
import hashlib
import json
import os
import struct
import tempfile
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.types import Command

# Each lock is on a byte of its own.
_COMMANDING = 0  # held by whoever may command
_WATCHING = 1  # held by the one watchdog
# The file holds a flag, then the last beat, then the last note as JSON after its length.
_TAKEN_AT = 0  # the flag
_BEAT_AT = 8  # aligned for its first field
_BEAT = struct.Struct("Q??q5d")
_NOTE_AT = _BEAT_AT + _BEAT.size
_LENGTH = struct.Struct("I")
_FLOCK = struct.Struct("hhqqi4x")  # Linux's `struct flock`


class Beat(NamedTuple):
    """The node's last command."""

    number: int
    is_commanding: bool  # false once it has handed over in good order
    is_simulated: bool  # its time is that of /clock
    stamp_ns: int
    command: Command


def lease_path(node_name: str) -> Path:
    """`node_name` is the controller's, with its namespace."""
    key = hashlib.sha256(f"{os.environ.get('ROS_DOMAIN_ID') or 0} {node_name}".encode()).hexdigest()[:16]
    folder = Path("/dev/shm") if os.access("/dev/shm", os.W_OK) else Path(tempfile.gettempdir())
    return folder / f"snmpc-{os.getuid()}-{key}"


class Lease:
    """One process's handle on that file."""

    def __init__(self, path: Path, create: bool) -> None:
        self._path = path
        self._file = os.open(path, os.O_RDWR | os.O_NOFOLLOW | (os.O_CREAT if create else 0), 0o600)
        if os.fstat(self._file).st_uid != os.getuid():
            os.close(self._file)
            raise InputError(f"{path} belongs to another user, so the watchdog cannot use it")

    def close(self) -> None:
        os.close(self._file)

    @property
    def is_current(self) -> bool:
        """False once its watchdog has ended in good order."""
        return os.fstat(self._file).st_nlink > 0

    def begin_to_watch(self) -> None:
        if not self._lock(_WATCHING):
            raise InputError("another watchdog is watching that controller already")

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def acquire(self) -> bool:
        return self._lock(_COMMANDING)

    def release(self) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_UN, 1, _COMMANDING)

    def holder(self) -> int:
        """The id of the other process that has the right to command, or 0."""
        asked = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, _COMMANDING, 1, 0)
        kind, *_, process = _FLOCK.unpack(fcntl.fcntl(self._file, fcntl.F_GETLK, asked))
        return 0 if kind == fcntl.F_UNLCK else max(int(process), 0)

    @property
    def was_taken(self) -> bool:
        """Set by the watchdog when it takes over, and cleared by the node once an operator has acted."""
        return os.pread(self._file, 1, _TAKEN_AT) == b"\x01"

    def mark_taken(self, taken: bool) -> None:
        os.pwrite(self._file, bytes([taken]), _TAKEN_AT)

    def write_beat(self, beat: Beat) -> None:
        fields = (beat.number, beat.is_commanding, beat.is_simulated, beat.stamp_ns, *astuple(beat.command))
        os.pwrite(self._file, _BEAT.pack(*fields), _BEAT_AT)

    def read_beat(self) -> Beat:
        data = os.pread(self._file, _BEAT.size, _BEAT_AT).ljust(_BEAT.size, b"\x00")
        number, is_commanding, is_simulated, stamp_ns, *command = _BEAT.unpack(data)
        return Beat(number, is_commanding, is_simulated, stamp_ns, Command(*command))

    def write_note(self, note: dict[str, Any]) -> None:
        text = json.dumps(note).encode()
        os.pwrite(self._file, _LENGTH.pack(len(text)) + text, _NOTE_AT)

    def read_note(self) -> dict[str, Any] | None:
        """None before the first, and while one is being written."""
        try:
            (length,) = _LENGTH.unpack(os.pread(self._file, _LENGTH.size, _NOTE_AT))
            return dict(json.loads(os.pread(self._file, length, _NOTE_AT + _LENGTH.size)))
        except (struct.error, ValueError):
            return None

    def _lock(self, byte: int) -> bool:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            return False
        return True
