"""Load only a build that is whole, and that nobody else can have changed.

The loader maps a library without reading it, so one that was cut short ends the process with SIGBUS.
"""

import json
import os
import stat
import zlib
from pathlib import Path

from snmpc_controller.controller.locations import PACKAGE, builds

_SEAL = "checksums.json"
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


def seal(folder: Path) -> None:
    """When the build is complete."""
    code = [path for path in folder.rglob("*") if path.suffix in (".so", ".py")]
    (folder / _SEAL).write_text(
        json.dumps({str(path.relative_to(folder)): zlib.crc32(path.read_bytes()) for path in code})
    )
    for path in (folder, *folder.rglob("*")):
        path.chmod(path.stat().st_mode & ~_OTHERS_WRITE)


def flaw(folder: Path) -> str:
    """Why it must not be loaded, or nothing. Whoever owns this package could change the code anyway."""
    owners = (0, os.geteuid(), PACKAGE.stat().st_uid)
    try:
        checksums = {folder / name: checksum for name, checksum in json.loads((folder / _SEAL).read_text()).items()}
        for path in sorted({folder / _SEAL, *checksums, *(path.parent for path in checksums)}):
            if path.stat().st_mode & _OTHERS_WRITE or path.stat().st_uid not in owners:
                return f"other users can write to {path}"
        damaged = [path for path, checksum in checksums.items() if zlib.crc32(path.read_bytes()) != checksum]
    except (OSError, ValueError, AttributeError):
        return f"{folder} is incomplete"
    return f"{damaged[0]} is damaged" if damaged else ""


def find_build(name: str) -> Path | None:
    """A sound build by its name."""
    return next((folder for folder in builds(name) if not flaw(folder)), None)


def why_not_found(name: str) -> str:
    """Nothing for a build that was never made."""
    return next(filter(None, map(flaw, builds(name))), "")
