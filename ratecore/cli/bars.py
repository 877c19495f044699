"""Progress on standard error: a bar in a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import rich.console
import rich.progress

from ratecore.cli.output import printable, say
from ratecore.pipeline.executor import Progress

_LINE_EVERY_SECONDS = 3.0


class _Lines(Progress):
    def __init__(self) -> None:
        self._label, self._done, self._said = "", 0, time.monotonic()
        self._total: int | None = None

    def start(self, label: str, total: int | None = None) -> None:
        self._label, self._total, self._done = printable(label), total, 0

    def advance(self, count: int) -> None:
        self._done += count
        if time.monotonic() - self._said > _LINE_EVERY_SECONDS:
            self._said = time.monotonic()
            say(f"{self._label}: {self._done:,}" + (f" of {self._total:,}" if self._total else ""))

    def say(self, message: str) -> None:
        say(message)


class _Bar(Progress):
    def __init__(self, display: rich.progress.Progress) -> None:
        self._display = display
        self._task = display.add_task("planning", total=None)

    def start(self, label: str, total: int | None = None) -> None:
        self._display.remove_task(self._task)
        self._task = self._display.add_task(printable(label), total=total)

    def advance(self, count: int) -> None:
        self._display.advance(self._task, count)

    def say(self, message: str) -> None:
        self._display.console.out(printable(message), highlight=False)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        yield _Bar(display)
