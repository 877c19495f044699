"""A new workspace from another's settings, archive and journal. The other's store need not be there, or be sound."""

import shutil
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest.checks.steps import STEPS as CHECKS
from ratecore.ingest.inputs import INGEST_LOCK
from ratecore.ingest.journal import EntryKind, JournalEntry, add_baseline, read_journal, recorded_rows, write_journal
from ratecore.ingest.receiver import Receiver
from ratecore.ingest.withdrawal import take_back
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.planner import Span
from ratecore.settings.root import Settings
from ratecore.store.compaction import compact
from ratecore.store.manifest import DamagedStore, has_manifest
from ratecore.store.transaction import Transaction, transaction
from ratecore.workspace import Workspace

_COMMITS_BETWEEN_MERGES = 10


def rebuild(source: Workspace, folder: Path, progress: Progress) -> tuple[Workspace, list[str]]:
    """The new workspace with its inputs in and checked, and a line for each file that did not come out as it had."""
    if folder.exists() and any(folder.iterdir()):
        raise UsageError(f"{folder} is not empty; name a new folder")
    if any(
        folder.resolve().is_relative_to(each)
        for each in (source.archive, source.rejected, source.journal, source.inbox)
    ):
        raise UsageError(f"{folder} lies within what is to be copied; name a folder outside it")
    _ = source.settings  # a mistake in them is told before any work is done
    if has_manifest(source.store.folder):
        with suppress(DamagedStore):
            write_journal(Workspace.open(source.root))
    if not (entries := read_journal(source)):
        raise RatecoreError(f"{source.root} has no journal, so its store can only be restored from a backup")
    baselines = [at for at, entry in enumerate(entries) if entry.kind == EntryKind.BASELINE]
    target, faults = _copied(source, folder), []
    with target.store.holding([INGEST_LOCK]):
        commits = [
            list(each) for _, each in groupby(entries[max(baselines, default=0) :], lambda entry: entry.recorded_at)
        ]
        progress.start("replaying the journal", len(commits))
        for number, together in enumerate(commits, 1):
            with transaction(target.store, "rebuild") as writing:
                faults += _replay(target, writing, together)
            if number % _COMMITS_BETWEEN_MERGES == 0:
                compact(target.store)
            progress.advance(1)
        with transaction(target.store, "checks", target.settings.for_the_record()) as writing:
            run_steps(writing, target.settings, CHECKS, None, Span(), progress)
    return target, faults


def _copied(source: Workspace, folder: Path) -> Workspace:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source.settings_path, folder / source.settings_path.name)
    for part in (source.archive, source.rejected, source.journal):
        if part.is_dir():
            shutil.copytree(part, folder / part.name)
    return Workspace.create(folder)


def _replay(target: Workspace, writing: Transaction, entries: list[JournalEntry]) -> list[str]:
    """The entries of one commit, at the time that they were made: it decides which dates lay in the future."""
    writing.started_at, faults = entries[0].recorded_at, []
    receiver: Receiver | None = None
    for entry in entries:
        if entry.kind == EntryKind.INGEST:
            receiver = receiver or Receiver(target, Settings.model_validate(entry.details["settings"]), writing)
            faults += receiver.take_again(entry.details)
        elif entry.kind == EntryKind.WITHDRAW:
            take_back(target, writing, entry.details)
        elif entry.kind == EntryKind.ROWS:
            writing.add(entry.details["table"], recorded_rows(entry.details["table"], entry.details["rows"]))
        elif entry.kind == EntryKind.BASELINE:
            add_baseline(writing, target.journal, entry.details)
        else:
            raise RatecoreError(f"the journal has an entry of the kind {entry.kind!r}; upgrade ratecore")
        entry.add_to(writing)
    if receiver:
        receiver.finish()
    return faults
