"""The controller node in a process of its own, which cannot outlive this one."""

import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..parameters import Parameters
from ..parameters.files import dump_parameters

_PR_SET_PDEATHSIG = 1


@contextmanager
def controller_process(parameters: Parameters) -> Iterator["subprocess.Popen[bytes]"]:
    """An active node, on the DDS domain of the current environment."""
    prctl = ctypes.CDLL(None).prctl
    with tempfile.TemporaryDirectory(prefix="snmpc-") as folder, (Path(folder) / "log").open("wb") as log:
        (file := Path(folder) / "parameters.yaml").write_text(dump_parameters(parameters))
        process = subprocess.Popen(
            [sys.executable, "-m", "snmpc_controller", "node", "--activate", "--params", str(file)],
            stdout=log,
            stderr=log,
            start_new_session=True,  # we pass Ctrl-C on, once the simulator has stopped
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )
        try:
            yield process
            if process.poll() is not None:
                said = (Path(folder) / "log").read_text(errors="replace").strip().splitlines() or ["it said nothing"]
                raise InputError(f"the controller ended with status {process.returncode}: {said[-1]}")
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
