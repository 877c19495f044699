"""Other processes that compute some of a step's dates while this one computes the rest.

A worker reads the files that its caller sees, and only returns rows. Whatever it fails to return, the caller computes
itself, so a run's results do not depend on whether it had workers.
"""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ALL_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ratecore.conventions.dates import Dates
from ratecore.errors import UsageError
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Batch, Step
from ratecore.settings.root import Settings
from ratecore.store.manifest import Files
from ratecore.store.snapshot import Snapshot
from ratecore.store.tables import conform

WORTH_STARTING_SECONDS = 2.0  # about what a worker takes to start
_MOST_BY_DEFAULT = 4  # each needs memory of its own, and a container may have fewer cores than it sees
_log = logging.getLogger("ratecore")


def processes() -> int:
    """How many a run may use, its own included."""
    if not (text := os.environ.get("RATECORE_PROCESSES")):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _MOST_BY_DEFAULT)
    if not text.strip().isdecimal() or int(text) < 1:
        raise UsageError(f"RATECORE_PROCESSES is {text!r}; give a whole number from 1 up")
    return int(text)


@dataclass(frozen=True)
class Share:
    """Some dates of a step and subject, with all that another process needs to compute them."""

    step: type[Step]
    subject: str
    dates: Dates
    settings: Settings
    folder: Path
    files: Files


class Workers:
    """They start once a step has taken long enough to be worth it, and then serve until the block ends."""

    def __init__(self, count: int = 0) -> None:
        self._count, self._since = count, time.monotonic()
        self._pool: ProcessPoolExecutor | None = None
        self._pending: dict[Future[list[Batch]], Callable[[list[Batch]], None]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def begin_step(self) -> None:
        self._since = time.monotonic()

    def take(self, share: Share, then: Callable[[list[Batch]], None], waiting: int) -> bool:
        """False if none is free. A worker gets a second share in hand only if enough are `waiting` behind this one."""
        if len(self._pending) >= min(2 * self._count, waiting):
            return False
        if self._pool is None and time.monotonic() - self._since < WORTH_STARTING_SECONDS:
            return False
        try:
            self._pool = self._pool or ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _start)
            self._pending[self._pool.submit(_compute, share)] = then
        except (BrokenExecutor, OSError, NotImplementedError):
            _log.debug("going on without workers", exc_info=True)
            self._count = 0
        return self._count > 0

    def collect(self, everything: bool = False) -> None:
        """Hand over what is finished. A share that failed gives no batches."""
        for future in wait(self._pending, None if everything else 0, ALL_COMPLETED).done:
            if error := future.exception():
                _log.debug("a worker failed", exc_info=error)
            self._pending.pop(future)([] if error else future.result())


def _start() -> None:
    """A worker leaves Ctrl-C to its caller, and ends with it, even after a kill."""

    def follow_the_caller() -> None:
        if caller := multiprocessing.parent_process():
            caller.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_the_caller, daemon=True).start()


@dataclass
class _InHand:
    """What a worker has read for its last share, which the next one is likely to need."""

    share: Share
    context: Context
    declared: Step | None = None

    def serves(self, share: Share) -> bool:
        return (share.step, share.folder, share.files) == (self.share.step, self.share.folder, self.share.files)


_in_hand: _InHand | None = None


def _compute(share: Share) -> list[Batch]:
    global _in_hand
    if _in_hand is None or not _in_hand.serves(share):
        _in_hand = _InHand(share, share.step.context(share.settings, Snapshot(share.folder, share.files)))
    if _in_hand.declared is None or _in_hand.declared.subject != share.subject:
        _in_hand.declared = share.step.declare(_in_hand.context, share.subject)
    return [
        replace(batch, tables={name: conform(name, rows) for name, rows in batch.tables.items()})
        for batch in _in_hand.declared.compute(share.dates)
    ]
