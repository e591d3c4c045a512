"""The controller node or its watchdog in a process of its own, which cannot outlive this one."""

import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import dump_parameters

_PR_SET_PDEATHSIG = 1
_Running = AbstractContextManager["subprocess.Popen[bytes]"]


@contextmanager
def controller_process(parameters: Parameters) -> Iterator["subprocess.Popen[bytes]"]:
    """An active node, on the DDS domain of the current environment."""
    with tempfile.NamedTemporaryFile("w", prefix="snmpc-", suffix=".yaml") as file:
        print(dump_parameters(parameters, parameters.origin.use_sim_time), file=file, flush=True)
        with node_process(sys.executable, ["--params", file.name]) as process:
            yield process


def node_process(python: str, arguments: Sequence[str], **options: Any) -> _Running:
    return _process("the controller", [python, "-m", "snmpc_controller", "node", "--activate", *arguments], options)


def watchdog_process(namespace: str) -> _Running:
    words = [sys.executable, "-m", "snmpc_controller.node.watchdog", "--ros-args", "-r", f"__ns:={namespace}"]
    return _process("the watchdog", words, {})


@contextmanager
def _process(name: str, words: list[str], options: dict[str, Any]) -> Iterator["subprocess.Popen[bytes]"]:
    prctl = ctypes.CDLL(None).prctl
    with tempfile.NamedTemporaryFile(prefix="snmpc-") as log:
        process = subprocess.Popen(
            words,
            stdout=log,
            stderr=log,
            start_new_session=True,  # we pass Ctrl-C on, once the simulator has stopped
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
            **options,
        )
        try:
            yield process
            if process.poll() is not None:
                said = Path(log.name).read_text(errors="replace").strip().splitlines() or ["it said nothing"]
                raise InputError(f"{name} ended with status {process.returncode}: {said[-1]}")
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
