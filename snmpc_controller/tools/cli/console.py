"""Results go to standard output. Progress, notes and whatever acados prints go to standard error."""

import ctypes
import json
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table

from snmpc_controller.controller.errors import LOG
from snmpc_controller.tools.reports.report import cell


def note(text: str) -> None:
    print(f"{text}\n", end="", file=sys.stderr, flush=True)  # in one write, since builds speak from several threads


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Say them, and return the lines."""
    lines = [*notes, *(f"Warning: {warning}" for warning in warnings)]
    for line in lines:
        note(line)
    return lines


class _Notes(logging.Handler):
    """Each once: a file may be read several times."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := "Warning: " * (record.levelno >= logging.WARNING) + record.getMessage()) not in self._said:
            self._said.add(text)
            note(text)


@contextmanager
def showing_the_log() -> Iterator[None]:
    handler = _Notes()
    level = LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Without a terminal, each tenth is a line."""
    console = Console(stderr=True)
    tenths = 0
    sys.stdout.flush()
    standard_output = os.dup(1)
    os.dup2(2, 1)
    try:
        with Progress(
            console=console, disable=not console.is_terminal, auto_refresh=False, redirect_stdout=False
        ) as bar:
            task = bar.add_task(description, total=1.0)

            def show(share: float) -> None:
                nonlocal tenths
                bar.update(task, completed=min(share, 1.0), refresh=True)
                if not console.is_terminal and tenths < (reached := min(int(10 * share), 10)):
                    tenths = reached
                    note(f"{description} [{'#' * tenths:<10}] {10 * tenths}%")

            yield show
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(standard_output, 1)
        os.close(standard_output)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    shown = Table(*(Column(name, overflow="fold") for name in header), box=box.MARKDOWN)  # never cut short
    for row in rows:
        shown.add_row(*map(cell, row))
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000).print(shown)


def results(values: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print(json.dumps(values, indent=2))
    else:
        table(("figure", "value"), values.items())
