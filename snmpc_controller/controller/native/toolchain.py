"""Run compilers and generators, and turn their failures into one line."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from snmpc_controller.controller.errors import BuildError


def compiler(variable: str, *names: str) -> list[str]:
    """The command in the environment variable, or else the first of `names` that is installed."""
    chosen = shlex.split(os.environ.get(variable, ""))
    for command in [chosen] if chosen else [[name] for name in names]:
        if shutil.which(command[0]):
            return command
    raise BuildError(f"no compiler found (looked for {chosen[0] if chosen else ', '.join(names)}): install g++")


def run(
    what: str, command: Sequence[str | Path], folder: Path, log: Path, env: Mapping[str, str] | None = None
) -> None:
    result = subprocess.run(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    )
    if result.returncode:
        log.write_text(result.stdout)
        lines = [line.strip() for line in result.stdout.splitlines() if line.strip()] or [f"exit {result.returncode}"]
        cause = next((line for line in reversed(lines) if "error" in line.lower()), lines[-1])
        raise BuildError(f"{what} failed: {cause} (all of it is in {log})")
