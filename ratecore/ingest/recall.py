"""What the files that were taken had to offer, whether or not it was stored: from the archive, by the journal."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import pandas as pd

from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.ingest.journal import EntryKind, stored_entries
from ratecore.ingest.merge import gather, to_frame
from ratecore.ingest.options import Options
from ratecore.ingest.readers.archives import Member
from ratecore.ingest.readers.read import members, read_member
from ratecore.ingest.readers.records import Reading
from ratecore.ingest.register import Copy, Entry, accepted_entry
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Snapshot
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

Frames = dict[str, pd.DataFrame]
"""Rows by input table, as `gather` gives them."""


@dataclass(frozen=True, eq=False)
class Taking:
    """One time that a file was applied. Before the journal began, its `options` were not recorded."""

    file: Entry
    at: dt.datetime
    settings: Settings
    options: Options | None = None
    without: tuple[tuple[str, str], ...] = ()  # the portfolio and date of each snapshot that was withdrawn


def takings(store: Snapshot, settings: Settings) -> list[Taking]:
    """Those that stand, in order."""
    files = {row["id"]: row for row in store.arrow("SELECT * EXCLUDE (_version) FROM stored.files").to_pylist()}
    received = {file_id: row.pop("received_at") for file_id, row in files.items()}
    standing: list[Taking] = []
    for entry in stored_entries(store):
        details = entry.details
        if entry.kind == EntryKind.BASELINE:
            standing = [Taking(Entry(**files[name]), received[name], settings) for name in details["files"]]
        elif entry.kind == EntryKind.INGEST:
            how = entry.recorded_at, Settings.model_validate(details["settings"]), Options.recorded(details["options"])
            standing += [Taking(Entry(**files[name]), *how) for _, name in details["accepted"] if name in files]
        elif entry.kind == EntryKind.WITHDRAW:
            standing = without(standing, details["file_id"], details["portfolio"], details["as_of"])
    return standing


def without(standing: list[Taking], file_id: str, portfolio: str | None, as_of: str | None) -> list[Taking]:
    if portfolio is None or as_of is None:
        return [each for each in standing if each.file.id != file_id]
    return [
        replace(each, without=(*each.without, (portfolio, as_of))) if each.file.id == file_id else each
        for each in standing
    ]


def offered(workspace: Workspace, store: Snapshot, chosen: Sequence[Taking]) -> dict[Taking, Frames]:
    """A file that today's reader would read otherwise is not read anew: its stored rows stand for it."""
    return {taking: frames or stored_rows(store, taking.file.id) for taking, frames in reread(workspace, store, chosen)}


def stored_rows(store: Snapshot, file_id: str) -> Frames:
    """All that ever came from a file, whether or not it still holds."""
    sql = "SELECT DISTINCT * EXCLUDE (_version) FROM parquet.{} WHERE file_id = ? ORDER BY file_row"
    frames = {
        table: to_frame(store.arrow(sql.format(table), [file_id]))
        for table in INPUT_TABLES
        if not store.is_empty(table)
    }
    return {table: frame.assign(arrival=0) for table, frame in frames.items() if len(frame)}


def reread(workspace: Workspace, store: Snapshot, chosen: Sequence[Taking]) -> Iterator[tuple[Taking, Frames | None]]:
    """Each file's rows from its archived copy; None if that is lost, or does not give the rows that were stored."""
    digests, by_copy = defaultdict(set), defaultdict(list)
    for table in (table for table in INPUT_TABLES if not store.is_empty(table)):
        sql = f"SELECT file_id, list(digest) FROM stored.{table} WHERE file_id IN ? GROUP BY file_id"
        for file_id, stored in store.rows(sql, [[taking.file.id for taking in chosen]]):
            digests[file_id].update(stored)
    for taking in chosen:
        by_copy[
            Copy(taking.file.kept_as or "", taking.file.kept_sha256 or ""), taking.file.name.partition("/")[0]
        ].append(taking)
    for (copy, name), own in by_copy.items():
        readings = _readings(members(workspace.root / copy.name, name) if copy.is_sound(workspace) else iter(()), own)
        frames = _gathered(readings)
        for taking in own:
            now = {digest for frame in frames[taking].values() for digest in frame["digest"].tolist()}
            yield taking, frames[taking] if taking in readings and digests[taking.file.id] <= now else None


def _readings(contents: Iterator[Member], own: list[Taking]) -> dict[Taking, Reading]:
    """Those that have the subjects, dates and number of rows that were recorded."""
    by_name, readings = defaultdict(list), {}
    for taking in own:
        by_name[taking.file.name].append(taking)
    for member in contents:
        for taking in by_name[valid_utf8(member.name)]:
            for options in [taking.options] if taking.options else _likely_options(taking.file):
                reading = read_member(member, options.hints(taking.settings))
                if isinstance(reading, Reading) and accepted_entry(reading, "").id == taking.file.id:
                    readings[taking] = reading
                    break
    return readings


def _likely_options(file: Entry) -> Iterator[Options]:
    subjects, dates = (None, (file.subjects or "").partition(", ")[0]), (None, file.first_date)
    for decimal, order, date, subject in product((None, "point", "comma"), (None, "dmy", "mdy"), dates, subjects):
        yield Options.recorded(
            {"subject": subject, "date_order": order, "decimal": decimal} | ({"date": str(date)} if date else {})
        )


def _gathered(readings: dict[Taking, Reading]) -> defaultdict[Taking, Frames]:
    """Files that were taken together are gathered together, since that is much faster."""
    frames = defaultdict[Taking, Frames](dict)
    together = defaultdict[dt.datetime, dict[str, Taking]](dict)
    for taking in readings:
        together[taking.at][taking.file.id] = taking
    for group in together.values():
        by_id, settings = {name: readings[each] for name, each in group.items()}, next(iter(group.values())).settings
        for table in {table for reading in by_id.values() for table in reading.tables}:
            for file_id, rows in gather(table, by_id, settings).groupby("file_id"):
                frames[group[file_id]][table] = rows
    return frames


def read_otherwise(workspace: Workspace, store: Snapshot) -> list[Entry]:
    """The files that have rows in use which today's reader would not give, and the refused ones that it would read."""
    in_use = {name for table in INPUT_TABLES for (name,) in store.rows(f"SELECT DISTINCT file_id FROM stored.{table}")}
    latest = {each.file.id: each for each in takings(store, workspace.settings) if each.file.id in in_use}
    files = [taking.file for taking, frames in reread(workspace, store, list(latest.values())) if frames is None]
    sql = """SELECT * EXCLUDE (_version, received_at) FROM stored.files WHERE status = 'refused' AND kept_as IS NOT NULL
             AND name NOT IN (SELECT name FROM stored.files WHERE status = 'accepted') ORDER BY _version"""
    for file in (Entry(**row) for row in store.arrow(sql).to_pylist()):
        own = (
            each
            for each in members(workspace.root / (file.kept_as or ""), file.name.partition("/")[0])
            if each.name == file.name
        )
        files += [file] * any(
            isinstance(read_member(each, Options().hints(workspace.settings)), Reading) for each in own
        )
    return files
