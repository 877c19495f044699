"""Other processes that compute some of a step's dates while this one computes the rest.

A worker reads the files that its caller sees, and only returns rows. Whatever it fails to return, the caller computes
itself, so a run's results do not depend on whether it had workers.
"""

from __future__ import annotations

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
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


@dataclass(frozen=True, eq=False)
class Share:
    """Some dates of a step and subject, with all that another process needs to compute them."""

    step: type[Step]
    subject: str
    dates: Dates
    settings: Settings
    folder: Path
    files: Files


@dataclass
class _Round:
    """Shares that any process may take, and what the workers have made of theirs."""

    waiting: deque[Share]
    patience: float  # seconds for which no worker is started
    finished: SimpleQueue[tuple[Share, list[Batch]]] = field(default_factory=SimpleQueue)
    over: threading.Event = field(default_factory=threading.Event)

    def take(self) -> Share | None:
        with suppress(IndexError):
            return self.waiting.popleft()
        return None


class Workers:
    """They start once there proves to be work enough, and then serve until the block ends."""

    def __init__(self, count: int = 0) -> None:
        self._workers = [_Worker() for _ in range(count)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()

    def deal(self, shares: Sequence[Share], is_backfill: bool) -> Iterator[tuple[Share, list[Batch] | None]]:
        """Each share once: with a worker's batches, or with None for the caller to compute. They are taken in order."""
        dealt = _Round(deque(shares), 0.0 if is_backfill else WORTH_STARTING_SECONDS)
        own = dealt.take()
        for worker in self._workers if dealt.waiting else ():
            worker.join(dealt)
        try:
            for _ in shares:
                own = own or (dealt.take() if dealt.finished.empty() else None)
                yield (own, None) if own else dealt.finished.get()
                own = None
        finally:
            dealt.waiting.clear()
            dealt.over.set()


class _Worker:
    """A process, and the thread here that feeds it. So it is kept busy while the caller is, too."""

    def __init__(self) -> None:
        self._rounds: SimpleQueue[_Round | None] = SimpleQueue()
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._process: multiprocessing.process.BaseProcess | None = None
        self._starting, self._is_stopped = threading.Lock(), False

    def join(self, dealt: _Round) -> None:
        self._rounds.put(dealt)
        if self._feeder.ident is None:
            self._feeder.start()

    def stop(self) -> None:
        self._rounds.put(None)
        with self._starting:
            self._is_stopped = True
            if self._process:
                self._process.kill()
                self._process.join()

    def _feed(self) -> None:
        pipe, share = None, None
        while dealt := self._rounds.get():
            try:
                if pipe is None and (dealt.over.wait(dealt.patience) or not dealt.waiting):
                    continue
                pipe = pipe or self._start()
                while share := dealt.take():
                    pipe.send(share)
                    dealt.finished.put((share, pipe.recv()))
            except Exception:
                _log.debug("going on without a worker", exc_info=True)
                return
            finally:
                if share:
                    dealt.finished.put((share, []))

    def _start(self) -> Connection:
        """It takes no share until it is ready, since the caller might have finished that by then."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        with self._starting, theirs:
            if not self._is_stopped:
                process = context.Process(target=_serve, args=(theirs, gc.get_threshold()), daemon=True)
                process.start()
                self._process = process
        ours.recv()
        return ours


def _serve(pipe: Connection, thresholds: tuple[int, int, int]) -> None:
    """A worker leaves Ctrl-C to its caller, and ends with it, even after a kill. A share that fails has no batches."""

    def follow_the_caller() -> None:
        if caller := multiprocessing.parent_process():
            caller.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_the_caller, daemon=True).start()
    gc.set_threshold(*thresholds)
    in_hand, batches = _InHand(), list[Batch]()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(batches)
            share, batches = pipe.recv(), []
            with suppress(Exception):  # the caller meets the same fault, and reports it
                batches = in_hand.compute(share)


class _InHand:
    """What a worker has read for its last share, which the next one is likely to need."""

    def __init__(self) -> None:
        self._store: Snapshot | None = None
        self._context: tuple[type[Step], Context] | None = None
        self._declared: Step | None = None

    def compute(self, share: Share) -> list[Batch]:
        if self._store is None or self._store.folder != share.folder:
            self._store, self._context = Snapshot(share.folder, share.files), None
        if self._context is None or self._context[0] is not share.step or self._store.files != share.files:
            self._store.advance(share.files)
            self._context, self._declared = (share.step, share.step.context(share.settings, self._store)), None
        if self._declared is None or self._declared.subject != share.subject:
            self._declared = share.step.declare(self._context[1], share.subject)
        return [
            replace(batch, tables={name: conform(name, rows) for name, rows in batch.tables.items()})
            for batch in self._declared.compute(share.dates)
        ]
