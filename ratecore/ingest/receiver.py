"""Files on their way into one transaction: each is accepted, refused, or passed over as one that was taken before."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ratecore.ingest.impossible import future_snapshots, sift
from ratecore.ingest.merge import gather, merge_quotes, merge_securities
from ratecore.ingest.options import Options
from ratecore.ingest.readers.records import Reading, Refusal
from ratecore.ingest.register import Archive, Copy, Entry, Register, accepted_entry, refused_entry, reject
from ratecore.ingest.snapshots import merge_positions, near_names, notes_on_positions
from ratecore.pipeline.executor import Progress
from ratecore.pipeline.inputs import Context
from ratecore.settings.root import Settings
from ratecore.store.transaction import Transaction
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

_ROWS_AT_ONCE = 250_000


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


class Receiver:
    """Takes files one by one, and merges their quotes a few hundred thousand rows at a time."""

    def __init__(self, workspace: Workspace, settings: Settings, writing: Transaction) -> None:
        self._workspace, self._settings, self._writing = workspace, settings, writing
        self._now = writing.started_at.replace(tzinfo=dt.UTC)
        self._register, self._archive = Register(writing), Archive(workspace)
        self._waiting: dict[str, tuple[Entry, Reading]] = {}
        self._waiting_rows = 0
        self._position_files: dict[str, Entry] = {}
        self.intake = Intake()

    def take(
        self, path: Path, options: Options, items: Iterable[Reading | Refusal], progress: Progress
    ) -> dict[str, Any] | None:
        """`items` are what was read from the file. Returns the details for the journal, if anything is new."""
        origin = valid_utf8(options.origin or str(path.resolve()))
        entries, refusals = [], []
        for item in items:
            taken = item if isinstance(item, Refusal) else self._accept(item, origin, options.again)
            if isinstance(taken, Refusal):
                refusals.append(taken)
            elif taken:
                entries.append(taken)
            progress.advance(1)
        archived = self._archive.add(path) if entries else None
        rejected = reject(self._workspace, path, refusals) if refusals else None
        refused = [refused_entry(refusal, origin, rejected) for refusal in refusals]
        news = [asdict(entry) for entry in refused if not self._register.knows(entry)]
        for entry in entries:
            entry.kept(archived)
        for entry in refused:
            self._register.enter(entry)
        self.intake.accepted += entries
        self.intake.refusals += refusals
        if rejected or not refusals:
            self.intake.kept.append(path)
        if not (entries or news):
            return None
        how = {"options": options.for_the_record() | {"origin": origin}, "settings": self._settings.for_reading()}
        accepted = [[entry.name, entry.id] for entry in entries]
        return {"name": path.name, "copy": archived and asdict(archived), **how, "accepted": accepted, "refused": news}

    def take_again(self, details: Mapping[str, Any]) -> list[str]:
        """Repeat what `take` recorded, from the archive. Returns a line for each file that comes out otherwise."""
        from ratecore.ingest.readers.read import read_path

        faults, wanted, options = [], dict(details["accepted"]), Options.recorded(details["options"])
        if wanted and not (copy := Copy(**details["copy"])).is_sound(self._workspace):
            faults, wanted = [f"{copy.name} is missing or damaged, so {details['name']} is left out"], {}
        for item in (
            read_path(self._workspace.root / copy.name, options.hints(self._settings), details["name"])
            if wanted
            else ()
        ):
            if (name := valid_utf8(item.name)) in wanted:
                taken = item if isinstance(item, Refusal) else self._accept(item, options.origin or "", options.again)
                if isinstance(taken, Refusal):
                    faults.append(f"{name} is now refused: {taken.reason}")
                elif taken:
                    taken.kept(copy)
                    faults += [f"{name} is now read otherwise than it was"] * (taken.id != wanted[name])
        for fields in details["refused"]:
            last = fields["last_date"] and dt.date.fromisoformat(fields["last_date"])
            self._register.enter(Entry(**{**fields, "last_date": last}))
        return faults

    def _accept(self, reading: Reading, origin: str, again: bool) -> Entry | None:
        entry, writing = accepted_entry(reading, origin), self._writing
        earlier = self._register.earlier(entry)
        if entry.id in self._waiting or (any(earlier.values()) and not again):
            self.intake.repeats.append(entry.name)
            return None
        if "positions" in reading.tables:
            positions = gather("positions", {entry.id: reading}, self._settings)
            self._register.alert(near_names(writing, positions, entry.name, entry.id, self._now.date()))
            self._register.alert(future_snapshots(positions, entry.name, entry.id, self._settings, self._now))
            self._position_files[entry.id] = entry
            entry.changed_rows += merge_positions(writing, positions)
        if again and earlier:
            entry.changed_rows += self._forget(list(earlier), entry.id, reading)
        self._register.enter(entry)
        self._waiting[entry.id] = entry, reading
        self._waiting_rows += entry.row_count
        if self._waiting_rows >= _ROWS_AT_ONCE:
            self._merge()
        return entry

    def _forget(self, earlier: list[str], file_id: str, reading: Reading) -> int:
        """Retire the quotes of a file's earlier readings that this one does not have, such as those of another kind."""
        forgotten = 0
        for table in reading.tables.keys() - {"positions", "securities"}:
            old = self._writing.snapshot.frame(
                f"SELECT digest, _version FROM stored.{table} WHERE file_id IN ?", [earlier]
            )
            gone = old["_version"][~old["digest"].isin(gather(table, {file_id: reading}, self._settings)["digest"])]
            self._writing.retire(gone)
            forgotten += len(gone)
        if forgotten:
            self._writing.flush()
        return forgotten

    def _merge(self) -> None:
        entries = {file_id: entry for file_id, (entry, _) in self._waiting.items()}
        readings = {file_id: reading for file_id, (_, reading) in self._waiting.items()}
        names = {file_id: entry.name for file_id, entry in entries.items()}
        for table in sorted({name for reading in readings.values() for name in reading.tables} - {"positions"}):
            offered = gather(table, readings, self._settings)
            if table == "securities":
                changed = merge_securities(self._writing, offered)
            else:
                sifted = sift(table, offered, names, self._settings, self._now)
                self._register.alert(sifted.alerts)
                for file_id, count in sifted.future["file_id"].value_counts().items():
                    entries[file_id].future_rows += count
                changed = merge_quotes(self._writing, table, sifted.possible, self._settings)
            for file_id, count in changed.value_counts().items():
                entries[file_id].changed_rows += count
        self._writing.flush()
        self._waiting, self._waiting_rows = {}, 0

    def finish(self) -> None:
        self._archive.sync()
        self._merge()
        if self._position_files:
            context = Context(self._settings, self._writing.snapshot)
            for file_id, note in notes_on_positions(context, self._position_files):
                self._position_files[file_id].note(note)
        self._register.write()
        self._writing.flush()
