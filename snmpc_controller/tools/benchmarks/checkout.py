"""A checkout of this project, of any release, run in processes of its own so that two can be compared."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.locations import PACKAGE, build_folder
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.types import Command, Measurement

# It uses the public API alone, which every release has.
_STEPPER = """
import numpy, os, pickle, sys, time
from dataclasses import astuple
from snmpc_controller import Controller, Measurement, Reference, load_parameters
answers = os.fdopen(os.dup(1), "wb", 0)
os.dup2(2, 1)
preset, overrides, columns = pickle.load(sys.stdin.buffer)
controller = Controller(load_parameters(preset, overrides))
controller.set_reference(Reference(*columns))
while True:
    *fields, covariance, acceleration, pitch = pickle.load(sys.stdin.buffer)
    measurement, began_s = Measurement(*fields, numpy.array(covariance), acceleration, pitch), time.perf_counter()
    command = controller.step(measurement)
    pickle.dump((time.perf_counter() - began_s, astuple(command)), answers)
"""


class Stepper:
    def __init__(self, process: "subprocess.Popen[bytes]", name: str) -> None:
        self._process = process
        self._name = name

    def tell(self, what: object) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(what))
        self._process.stdin.flush()

    def step(self, measurement: Measurement) -> tuple[float, Command]:
        """With the seconds that it took."""
        assert self._process.stdout
        try:
            self.tell([each.tolist() if hasattr(each, "tolist") else each for each in astuple(measurement)])
            step_s, command = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            raise InputError(f"the controller of {self._name} has ended; its last line above says why") from None
        return step_s, Command(*command)


class Checkout(NamedTuple):
    python: str = sys.executable
    folder: Path = PACKAGE.parent
    builds: Path | None = None

    @staticmethod
    def at(folder: Path) -> "Checkout":
        """Without a virtual environment of its own it runs on ours, and keeps its builds apart."""
        if not (folder / PACKAGE.name / "__main__.py").is_file():
            raise InputError(f"{folder}: not a checkout of {PACKAGE.name}")
        if (python := folder.absolute() / ".venv" / "bin" / "python").exists():
            return Checkout(str(python), folder.absolute())
        return Checkout(sys.executable, folder.absolute(), build_folder() / "other-checkouts")

    @property
    def options(self) -> dict[str, Any]:
        """For `subprocess`. Python looks for the package in the current folder first."""
        return {"cwd": self.folder, "env": os.environ | ({"SNMPC_BUILD_DIR": str(self.builds)} if self.builds else {})}

    def build(self, arguments: list[str]) -> None:
        if subprocess.run(
            [self.python, "-m", PACKAGE.name, "build", *arguments], stdout=sys.stderr, **self.options
        ).returncode:
            raise InputError(f"`snmpc build` failed in {self.folder}; its last line above says why")

    @contextmanager
    def stepper(self, parameters: Parameters, reference: Reference) -> Iterator[Stepper]:
        """It lays what the user stated over its own preset."""
        options: dict[str, Any] = self.options | {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([self.python, "-c", _STEPPER], **options) as process:
            stepper = Stepper(process, str(self.folder))
            columns = (reference.x, reference.y, reference.speed)
            lists = (*(each.tolist() for each in columns), reference.closed)
            try:
                stepper.tell((parameters.origin.preset or "edgar", dict(parameters.origin.stated), lists))
                yield stepper
            finally:
                process.kill()


def arguments_for(parameters: Parameters) -> list[str]:
    """The preset and what the user stated, as any release's commands take them."""
    settings = (word for name, value in parameters.origin.stated.items() for word in ("--set", f"{name}={value}"))
    return ["--preset", parameters.origin.preset or "edgar", *settings]
