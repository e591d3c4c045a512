"""A build that is damaged, or open to others, is never loaded."""

import os
import shutil
from pathlib import Path

import pytest

from snmpc_controller import Controller, Parameters
from snmpc_controller.controller.codegen import build
from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.native.library import LIBRARY
from snmpc_controller.controller.native.seal import find_build
from snmpc_controller.controller.native.variant import SolverVariant, Variant

SPOILERS = {
    "is damaged": lambda folder: os.truncate(folder / LIBRARY, 9000),
    "is incomplete": lambda folder: (folder / LIBRARY).unlink(),
    "other users can write": lambda folder: (folder / LIBRARY).chmod(0o757),
    "other users can write to .*[0-9a-f], so": lambda folder: folder.chmod(0o775),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_an_unsound_build_is_refused_by_name_and_built_again(cause, monkeypatch):
    sound = [find_build(variant.name) for variant in (Variant(), SolverVariant.of(Parameters()))]
    copies = [Path(shutil.copytree(folder, Path("cache", folder.name))) for folder in sound]
    monkeypatch.setenv("SNMPC_BUILD_DIR", "cache")
    SPOILERS[cause](copies[0])
    with pytest.raises(BuildError, match=cause):
        Controller(build=False)
    monkeypatch.setattr(
        build, "_build", lambda _, __, scratch, ___: Path(shutil.copytree(sound[0], scratch / "result"))
    )
    said = []
    build.ensure_solver(Parameters(), said.append)
    assert said[0].startswith("Building the filter again") and find_build(copies[0].name) == copies[0].absolute()
