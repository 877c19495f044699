"""Ingest: each file goes in whole or is refused, and all of one call appears in one commit, already checked."""

import datetime as dt
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ratecore.ingest.checks.steps import STEPS as CHECKS
from ratecore.ingest.impossible import future_snapshots, sift
from ratecore.ingest.inputs import INGEST_LOCK
from ratecore.ingest.merge import gather, merge_quotes, merge_securities
from ratecore.ingest.options import Options
from ratecore.ingest.readers.archives import is_clutter
from ratecore.ingest.readers.records import Reading, Refusal
from ratecore.ingest.readers.tabular.dates import date_in_name
from ratecore.ingest.register import Entry, Register, accepted_entry, archive, refused_entry, reject
from ratecore.ingest.snapshots import currency_clash, merge_positions, near_names, notes_on_positions
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Span
from ratecore.store.transaction import Transaction, transaction
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

_ROWS_AT_ONCE = 250_000
_SETTLE_SECONDS = 1.0


@dataclass
class Intake:
    """What became of the files. `repeats` are those taken before; `kept` the paths that the workspace has a copy of."""

    accepted: list[Entry] = field(default_factory=list)
    repeats: list[str] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)

    @property
    def changed_rows(self) -> int:
        return sum(entry.changed_rows for entry in self.accepted)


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
    workspace: Workspace, paths: Iterable[Path], options: Options | None = None, progress: Progress | None = None
) -> Intake:
    """Read files, folders and archives into the store. The originals are left alone."""
    progress = progress or Progress()
    options = options or Options()
    offers = [
        # One --date cannot be meant for all of a folder's files, so there a date in a file's name comes first.
        (file, replace(options, date=None) if file != path and date_in_name(file.name) else options)
        for path in paths
        for file in files_under(path)
    ]
    with workspace.store.holding([INGEST_LOCK], lambda: progress.say("Waiting for another ingest to finish.")):
        return ingest_offers(workspace, offers, progress)


def ingest_offers(workspace: Workspace, offers: Sequence[tuple[Path, Options]], progress: Progress) -> Intake:
    """Ingest files, each with its own options, in one transaction. The caller holds the ingest lock."""
    workspace.store.repair()
    if not offers:
        return Intake()
    with transaction(workspace.store, "ingest", workspace.settings.for_the_record()) as writing:
        receiver = _Receiver(workspace, writing, progress)
        progress.start("reading files")
        for path, options in offers:
            receiver.take(path, options)
        receiver.finish()
    return receiver.intake


class _Receiver:
    """Takes files one by one, and merges their quotes a few hundred thousand rows at a time."""

    def __init__(self, workspace: Workspace, writing: Transaction, progress: Progress) -> None:
        self._workspace, self._settings = workspace, workspace.settings
        self._writing, self._progress = writing, progress
        self._register = Register(writing)
        self._waiting: dict[str, tuple[Entry, Reading]] = {}
        self._waiting_rows = 0
        self._position_files: dict[str, Entry] = {}
        self.intake = Intake()

    def take(self, path: Path, options: Options) -> None:
        from ratecore.ingest.readers.read import read_path

        origin = valid_utf8(options.origin or str(path.resolve()))
        entries, refusals = [], []
        for item in read_path(path, options.hints(self._settings)):
            taken = item if isinstance(item, Refusal) else self._accept(item, origin, options)
            if isinstance(taken, Refusal):
                refusals.append(taken)
            elif taken:
                entries.append(taken)
            self._progress.advance(1)
        archived = archive(self._workspace, path) if entries else None
        rejected = reject(self._workspace, path, refusals) if refusals else None
        for entry in entries:
            entry.kept(archived)
        for refusal in refusals:
            self._register.enter(refused_entry(refusal, origin, rejected))
        self.intake.accepted += entries
        self.intake.refusals += refusals
        if rejected or not refusals:
            self.intake.kept.append(path)

    def _accept(self, reading: Reading, origin: str, options: Options) -> Entry | Refusal | None:
        entry = accepted_entry(reading, origin)
        if entry.id in self._waiting or (self._register.has(entry) and not options.again):
            self.intake.repeats.append(entry.name)
            return None
        if "positions" in reading.tables and reading.tables["positions"].num_rows:
            positions = gather("positions", {entry.id: reading}, self._settings)
            if clash := currency_clash(self._writing, positions, self._settings.all_markets):
                return Refusal(reading.name, clash)
            self._register.alert(near_names(self._writing, positions, entry.name, self._writing.started_at.date()))
            self._position_files[entry.id] = entry
            entry.changed_rows += merge_positions(self._writing, positions)
            self._register.alert(
                future_snapshots(positions, entry.name, entry.id, self._settings, dt.datetime.now(dt.UTC))
            )
        self._register.enter(entry)
        self._waiting[entry.id] = entry, reading
        self._waiting_rows += entry.row_count
        if self._waiting_rows >= _ROWS_AT_ONCE:
            self._merge()
        return entry

    def _merge(self) -> None:
        entries = {file_id: entry for file_id, (entry, _) in self._waiting.items()}
        readings = {file_id: reading for file_id, (_, reading) in self._waiting.items()}
        names = {file_id: entry.name for file_id, entry in entries.items()}
        tables = {name for reading in readings.values() for name, rows in reading.tables.items() if rows.num_rows}
        for table in sorted(tables - {"positions"}):
            offered = gather(table, readings, self._settings)
            if table == "securities":
                for file_id, count in merge_securities(self._writing, offered).value_counts().items():
                    entries[file_id].changed_rows += count
                continue
            sifted = sift(table, offered, names, self._settings, dt.datetime.now(dt.UTC))
            self._register.alert(sifted.alerts)
            for file_id, count in sifted.future["file_id"].value_counts().items():
                entries[file_id].future_rows += count
            if len(sifted.possible):
                changed = merge_quotes(self._writing, table, sifted.possible, self._settings)
                for file_id, count in changed.value_counts().items():
                    entries[file_id].changed_rows += count
        self._writing.flush()
        self._waiting, self._waiting_rows = {}, 0

    def finish(self) -> None:
        self._merge()
        if self._position_files:
            context = Context(self._settings, self._writing.snapshot)
            for file_id, note in notes_on_positions(context, self._position_files):
                self._position_files[file_id].note(note)
        self._register.write()
        self._writing.flush()
        if self.intake.changed_rows:
            run_steps(self._writing, self._settings, CHECKS, None, Span(), self._progress)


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


def take_inbox(workspace: Workspace, progress: Progress | None = None) -> Intake:
    """Ingest the inbox's files in the order in which they came, and remove each once the workspace has a copy."""
    progress = progress or Progress()
    with workspace.store.holding([INGEST_LOCK], lambda: progress.say("Waiting for another ingest to finish.")):
        files = _settled(workspace.inbox, progress)
        in_order = sorted(files, key=lambda path: (files[path][0], path))
        intake = ingest_offers(workspace, [(path, _options(workspace, path)) for path in in_order], progress)
        now = waiting_files(workspace.inbox)
        for path in intake.kept:
            if now.get(path) == files[path]:
                path.unlink()
        return intake
