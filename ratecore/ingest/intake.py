"""Ingest: each file goes in whole or is refused, and all of one call appears in one commit, already checked."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ratecore.ingest.checks.steps import STEPS as CHECKS
from ratecore.ingest.inputs import INGEST_LOCK
from ratecore.ingest.journal import EntryKind, journalled, record, write_journal
from ratecore.ingest.options import Options
from ratecore.ingest.readers.archives import is_clutter
from ratecore.ingest.readers.tabular.dates import date_in_name
from ratecore.ingest.receiver import Intake, Receiver
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.planner import Span
from ratecore.pipeline.workers import Workers
from ratecore.workspace import Workspace

_SETTLE_SECONDS = 1.0


def files_under(path: Path) -> Iterator[Path]:
    """The path itself, or a folder's files in the order of their names, less hidden, lock and unfinished files."""
    if not path.is_dir():
        yield path
        return
    for child in sorted(path.iterdir()):
        unfinished = child.name.lower().endswith((".part", ".partial", ".filepart", ".tmp", ".crdownload"))
        if not (is_clutter(child.name) or unfinished or (child.is_symlink() and child.is_dir())):
            yield from files_under(child)


def ingest(
    workspace: Workspace,
    paths: Iterable[Path],
    options: Options | None = None,
    progress: Progress | None = None,
    workers: Workers | None = None,
) -> Intake:
    """Read files, folders and archives into the store. The originals are left alone."""
    progress = progress or Progress()
    options, paths = options or Options(), list(paths)
    for path in paths:
        if path.name == workspace.archive.name and Workspace(path.resolve().parent).settings_path.is_file():
            progress.say(
                f"{path} is a workspace's archive. Its files are in no order and have lost their options, so an old "
                "value may replace its correction. `ratecore rebuild` makes a workspace from it properly."
            )
    offers = [
        # One --date cannot be meant for all of a folder's files, so there a date in a file's name comes first.
        (file, replace(options, date=None) if file != path and date_in_name(file.name) else options)
        for path in paths
        for file in files_under(path)
    ]
    with workspace.store.holding([INGEST_LOCK], lambda: progress.say("Waiting for another ingest to finish.")):
        return ingest_offers(workspace, offers, progress, workers)


def ingest_offers(
    workspace: Workspace, offers: Sequence[tuple[Path, Options]], progress: Progress, workers: Workers | None = None
) -> Intake:
    """Ingest files, each with its own options, in one transaction. The caller holds the ingest lock."""
    workspace.store.repair()
    if not offers:
        write_journal(workspace)
        return Intake()
    from ratecore.ingest.read_ahead import read_ahead  # the readers are slow to import

    with journalled(workspace, "ingest") as writing:
        receiver = Receiver(workspace, workspace.settings, writing)
        progress.start("reading files")
        for path, options, items in read_ahead(offers, workspace.settings, workers or Workers()):
            if taken := receiver.take(path, options, items, progress):
                record(writing, EntryKind.INGEST, taken)
        receiver.finish()
        if receiver.intake.accepted:
            run_steps(writing, workspace.settings, CHECKS, None, Span(), progress, workers)
    return receiver.intake


def waiting_files(inbox: Path) -> dict[Path, tuple[int, int]]:
    """Each file in the inbox with its time of change (ns) and its size."""
    states = {}
    for path in files_under(inbox) if inbox.is_dir() else ():
        with suppress(FileNotFoundError):
            status = path.stat()
            states[path] = status.st_mtime_ns, status.st_size
    return states


def _settled(inbox: Path, progress: Progress) -> dict[Path, tuple[int, int]]:
    """The files that have not changed for a second, and so are taken to be fully written."""
    before = waiting_files(inbox)
    youngest = time.time() - max((changed for changed, _ in before.values()), default=0) / 1e9
    if youngest >= _SETTLE_SECONDS:
        return before
    time.sleep(_SETTLE_SECONDS - max(youngest, 0))
    after = waiting_files(inbox)
    for path in before.keys() & after.keys():
        if before[path] != after[path]:
            progress.say(f"{path} is still being written, and waits for the next run.")
    return {path: state for path, state in before.items() if after.get(path) == state}


def _options(workspace: Workspace, path: Path) -> Options:
    folder = path.relative_to(workspace.inbox).parts[0].lower()
    known = folder in workspace.settings.all_markets or folder in workspace.settings.all_series
    return Options(subject=folder if known and path.parent != workspace.inbox else None)


def take_inbox(workspace: Workspace, progress: Progress | None = None, workers: Workers | None = None) -> Intake:
    """Ingest the inbox's files in the order in which they came, and remove each once the workspace has a copy."""
    progress = progress or Progress()
    with workspace.store.holding([INGEST_LOCK], lambda: progress.say("Waiting for another ingest to finish.")):
        files = _settled(workspace.inbox, progress)
        in_order = sorted(files, key=lambda path: (files[path][0], path))
        intake = ingest_offers(workspace, [(path, _options(workspace, path)) for path in in_order], progress, workers)
        now = waiting_files(workspace.inbox)
        for path in intake.kept:
            if now.get(path) == files[path]:
                path.unlink()
        return intake
