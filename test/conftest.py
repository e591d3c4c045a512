import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from snmpc_controller import Parameters
from snmpc_controller.controller.codegen.build import ensure_solver
from snmpc_controller.node.ros import interfaces, loopback
from snmpc_controller.tools.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_configure():
    """Before any test can start a node: DDS on loopback, and on a domain of this process's own."""
    os.environ.update(loopback.environment(loopback.claim_domain()))
    ensure_solver(Parameters())
    interfaces.ensure_messages(print)


@pytest.fixture
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared/data is not here")
    return folder


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def snmpc(capfd):
    """Runs the command in this process, as a shell would."""

    def run(*words):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        out, err = capfd.readouterr()
        figures = json.loads(out) if out.startswith("{") else None
        return SimpleNamespace(code=ended.value.code, out=out, err=err, json=figures)

    return run
