"""Runs in child processes that are killed, or whose writes fail. They fork from a server with the imports done."""

import itertools
import multiprocessing
import os
import resource
import signal
import sys

from ratecore.cli.main import invoke

_PRELOADED = [
    "tests.faults",
    "ratecore.nightly.run",
    "ratecore.cli.bars",
    "ratecore.cli.summary",
    "ratecore.ingest.readers.read",
    "ratecore.settings.load",
    "ratecore.publish.report.site",
]
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(_PRELOADED)


def start(root, kill_at=None, largest_file=None, trace=None):
    """`ratecore run`. A point is each moment before the run creates, syncs, renames or deletes a file."""
    process = _FORKS.Process(target=_run, args=(str(root), kill_at, largest_file, trace))
    process.start()
    return process


def finish(process):
    process.join(300)
    if process.exitcode is None:
        process.kill()
    return process.exitcode


def _run(root, kill_at, largest_file, trace):
    points, phases = itertools.count(), []
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115, PTH123

    def point():
        if next(points) == kill_at:
            os.kill(os.getpid(), signal.SIGKILL)
        if trace:
            frame, names = sys._getframe(), set()
            while frame := frame.f_back:
                names.add(frame.f_code.co_name)
            phases.append("ingest" if "take_inbox" in names else "compaction" if "compact" in names else "run")

    def before(name):
        original = getattr(os, name)
        setattr(os, name, lambda *arguments, **options: (point(), original(*arguments, **options))[1])

    for name in ("fsync", "replace", "unlink", "utime"):
        before(name)
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    status = invoke(["run", "--workspace", root])
    if trace:
        trace.write_text("\n".join(phases))
    os._exit(status)
