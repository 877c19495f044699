"""Other processes that do some of a run's jobs while this one does the rest.

A job changes nothing, and only returns its result. Whatever a worker fails to return, the caller works out itself, so a
run's results do not depend on whether it had workers.
"""

from __future__ import annotations

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, Protocol, Self, TypeVar

from ratecore.errors import UsageError

WORTH_STARTING_SECONDS = 2.0  # about what a worker takes to start
_MOST_BY_DEFAULT = 4  # each needs memory of its own, and a container may have fewer cores than it sees
_JOBS_AHEAD = 12
_log = logging.getLogger("ratecore")
T = TypeVar("T", covariant=True)


class Job(Protocol[T]):
    """It is pickled, so it holds all that another process needs. Its result is not None."""

    def run(self) -> T: ...


J = TypeVar("J", bound=Job[Any])


def processes() -> int:
    """How many a run may use, its own included."""
    if not (text := os.environ.get("RATECORE_PROCESSES")):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _MOST_BY_DEFAULT)
    if not text.strip().isdecimal() or int(text) < 1:
        raise UsageError(f"RATECORE_PROCESSES is {text!r}; give a whole number from 1 up")
    return int(text)


@dataclass
class _Round:
    """Jobs that any process may take, and what the workers have made of theirs: None if they failed."""

    waiting: deque[Any]
    patience: float  # seconds for which no worker is started
    finished: SimpleQueue[tuple[Any, Any]] = field(default_factory=SimpleQueue)
    over: threading.Event = field(default_factory=threading.Event)

    def take(self) -> Any:
        with suppress(IndexError):
            return self.waiting.popleft()
        return None

    def next(self) -> tuple[Any, Any]:
        """A job that a worker has finished; else one for the caller, with None."""
        own = self.take() if self.finished.empty() else None
        return (own, None) if own else self.finished.get()

    def end(self) -> None:
        self.waiting.clear()
        self.over.set()


class Workers:
    """They start once there proves to be work enough, and then serve until the block ends."""

    def __init__(self, count: int = 0) -> None:
        self._workers = [_Worker() for _ in range(count)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()

    def deal(self, jobs: Sequence[J], is_backfill: bool) -> Iterator[tuple[J, Any]]:
        """Each job once: with a worker's result, or with None for the caller to do. They are taken in order."""
        dealt = _Round(deque(jobs[1:]), 0.0 if is_backfill else WORTH_STARTING_SECONDS)
        self._call(dealt)
        try:
            yield from ((job, None) for job in jobs[:1])
            yield from (dealt.next() for _ in jobs[1:])
        finally:
            dealt.end()

    def in_turn(self, jobs: Iterable[Job[T] | None]) -> Iterator[T]:
        """Their results in order. Only a few are begun ahead of their turn, and none past a None among them."""
        dealt, ahead, results = _Round(deque(), 0.0), deque[Job[T]](), dict[Job[T], T]()
        try:
            for job in chain(jobs, [None]):
                if job:
                    ahead.append(job)
                    dealt.waiting.append(job)
                if is_full := len(ahead) >= _JOBS_AHEAD:
                    self._call(dealt)
                for _ in range(is_full if job else len(ahead)):
                    while ahead[0] not in results:
                        done, result = dealt.next()
                        results[done] = done.run() if result is None else result
                    yield results.pop(ahead.popleft())
        finally:
            dealt.end()

    def _call(self, dealt: _Round) -> None:
        for worker in self._workers if dealt.waiting else ():
            worker.join(dealt)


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
        pipe, job = None, None
        while dealt := self._rounds.get():
            try:
                if pipe is None and (dealt.over.wait(dealt.patience) or not dealt.waiting):
                    continue
                pipe = pipe or self._start()
                while job := dealt.take():
                    pipe.send(job)
                    dealt.finished.put((job, pipe.recv()))
            except Exception:
                _log.debug("going on without a worker", exc_info=True)
                return
            finally:
                if job:
                    dealt.finished.put((job, None))

    def _start(self) -> Connection:
        """It takes no job until it is ready, since the caller might have finished that by then."""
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
    """A worker leaves Ctrl-C to its caller, and ends with it, even after a kill."""

    def follow_the_caller() -> None:
        if caller := multiprocessing.parent_process():
            caller.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_the_caller, daemon=True).start()
    gc.set_threshold(*thresholds)
    result = None
    with suppress(EOFError, OSError):
        while True:
            pipe.send(result)
            job, result = pipe.recv(), None
            with suppress(Exception):  # the caller meets the same fault, and reports it
                result = job.run()
