"""Automatic tuning: in a local file, after Ctrl-C, and shared through a real PostgreSQL."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import optuna
import pytest
from dds import PATIENCE_S, SNMPC, process

from snmpc_controller import load_parameters

SHORT = ["tune", "--laps", "0.05"]


def finished(storage):
    return optuna.load_study(study_name="snmpc", storage=storage).get_trials(states=[optuna.trial.TrialState.COMPLETE])


@pytest.mark.study
def test_tuning_from_the_papers_weights_lowers_their_error_on_an_unseen_track(snmpc):
    figures = snmpc("tune", "--preset", "paper", "--laps", "0.35", "--trials", "16", "--workers", "1", "--json").json
    assert figures["unseen_tuned_lateral_rms_m"] < 0.8 * figures["unseen_start_lateral_rms_m"]
    tuned = load_parameters(figures["parameter_file"])
    assert tuned.filter.kind == "moving_average" and tuned.weights != load_parameters("paper").weights
    assert "data:image/png" in Path("snmpc-output/tune.html").read_text()


def test_it_resumes_after_ctrl_c_and_refuses_to_mix_tasks(snmpc):
    storage = "sqlite:///snmpc-output/tune.db"
    with process(*SNMPC, *SHORT, "--trials", "40", "--workers", "1") as first:
        deadline_s = time.monotonic() + 3 * PATIENCE_S
        while "10%" not in first.log.read_text() and time.monotonic() < deadline_s:
            time.sleep(0.05)
        first.send_signal(signal.SIGINT)
        assert first.wait(PATIENCE_S) == 130 and "Traceback" not in first.log.read_text()
    kept = [trial.values for trial in finished(storage)]
    assert snmpc(*SHORT, "--trials", len(kept) + 2).code == 0
    resumed = [trial.values for trial in finished(storage)]
    assert len(kept) >= 4 and resumed[:-2] == kept
    assert "was started with other parameters" in snmpc(*SHORT, "--preset", "paper").err


@pytest.fixture
def postgresql():
    pytest.importorskip("psycopg2")
    servers = sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"))
    if not servers:
        pytest.skip("no PostgreSQL server is installed")
    tools, user = servers[-1].parent, "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as data:
        shutil.chown(data, user or os.geteuid())

        def run(tool, *arguments):
            subprocess.run([tools / tool, "--pgdata", data, *arguments], check=True, cwd=data, user=user)

        run("initdb", "--no-sync", "--auth=trust", "--username=tuner")
        run("pg_ctl", "--wait", "--log", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''", "start")
        yield f"postgresql+psycopg2://tuner@127.0.0.1:{port}/postgres"
        run("pg_ctl", "--mode", "immediate", "stop")


def test_two_workers_share_one_study(postgresql):
    worker = [*SNMPC, *SHORT, "--trials", "16", "--workers", "1", "--storage", postgresql, "--out"]
    with process(*worker, "one") as one, process(*worker, "two") as two:
        assert (one.wait(3 * PATIENCE_S), two.wait(3 * PATIENCE_S)) == (0, 0)
    assert len(finished(postgresql)) in (16, 17)  # each alone would have run 16
    assert Path("one/tuned.yaml").exists() and Path("two/tuned.yaml").exists()
