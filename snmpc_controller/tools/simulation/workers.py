"""Spread simulations over the cores."""

import logging
import multiprocessing
import multiprocessing.pool
import os
import signal
from collections.abc import Iterator, Sequence

from snmpc_controller.controller.codegen.build import ensure_solver
from snmpc_controller.controller.errors import LOG
from snmpc_controller.controller.parameters import promises
from snmpc_controller.tools.simulation.judge import Drive
from snmpc_controller.tools.simulation.loop import Scenario, simulate


def cores() -> int:
    return len(os.sched_getaffinity(0))


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends its workers
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # acados prints each failed QP; we count them
    LOG.addHandler(logging.NullHandler())  # the parent says once what each drive would say of its parameters


def pool(workers: int) -> multiprocessing.pool.Pool:
    return multiprocessing.get_context("spawn").Pool(workers, _prepare_worker)


def simulate_all(scenarios: Sequence[Scenario], workers: int) -> Iterator[Drive]:
    """In the order given."""
    for scenario in scenarios:
        ensure_solver(scenario.parameters)
        promises.say_what_is_at_risk(scenario.parameters)
    with pool(workers) as processes:
        yield from processes.imap(simulate, scenarios)
