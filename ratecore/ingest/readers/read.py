"""Reads a file, a folder or an archive into rows of the input tables."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ratecore.ingest.readers import limits
from ratecore.ingest.readers.archives import Member, is_clutter, unpack
from ratecore.ingest.readers.recognise import read_content
from ratecore.ingest.readers.records import Hints, NoQuotes, Reading, Refusal, Tables, Unreadable, nearest, shown
from ratecore.ingest.readers.tabular.dates import date_in_name

_log = logging.getLogger(__name__)
_SUBJECT_COLUMNS = ("curve", "series", "underlying", "surface")


def read_path(path: Path, hints: Hints, name: str | None = None) -> Iterator[Reading | Refusal]:
    """One item for each file or archive member, in the order of their names. Bad input never raises.

    `name` is the one under which a file first came, which may give its date or its series.
    """
    if path.is_dir():
        return _read_folder(path, "", hints)
    return iter(()) if is_clutter(path.name) else _read_file(path, name or path.name, hints, has_siblings=False)


def _read_folder(folder: Path, prefix: str, hints: Hints) -> Iterator[Reading | Refusal]:
    try:
        paths = sorted(path for path in folder.iterdir() if not is_clutter(path.name))
    except OSError as error:
        yield Refusal(_printable(prefix or folder.name), f"the folder cannot be opened: {error.strerror}")
        return
    for path in paths:
        if not path.is_dir():
            yield from _read_file(path, prefix + path.name, hints, has_siblings=len(paths) > 1)
        elif not path.is_symlink():
            yield from _read_folder(path, f"{prefix}{path.name}/", hints)


def _read_file(path: Path, name: str, hints: Hints, has_siblings: bool) -> Iterator[Reading | Refusal]:
    return (read_member(member, hints, has_siblings) for member in members(path, name))


def members(path: Path, name: str) -> Iterator[Member]:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise Unreadable("this is not a regular file")
        limits.check_bytes(size, limits.FILE_BYTES)
        return unpack(name, path.read_bytes())
    except OSError as error:
        return iter([Member(name, Unreadable(f"the file cannot be opened: {error.strerror}"))])
    except Unreadable as fault:
        return iter([Member(name, fault)])


def read_member(member: Member, hints: Hints, has_siblings: bool = False) -> Reading | Refusal:
    # One --date must not put a whole archive of dated files on the same day.
    if hints.date and (has_siblings or member.has_siblings) and date_in_name(Path(member.name).name):
        hints = replace(hints, date=None)
    name, hints = _printable(member.name), replace(hints, notes=[], columns={})
    try:
        if isinstance(member.content, Unreadable):
            raise member.content
        content = read_content(name, member.content, _with_known_subject(hints))
        tables = {table: rows for table, rows in content.tables.items() if rows.num_rows}
        if not tables:
            raise NoQuotes("the file holds no quotes: every value is missing or zero, or of a kind that is not used")
        _check_subject(tables, hints)
    except Unreadable as fault:
        return Refusal(name, str(fault), isinstance(fault, NoQuotes), fault.portfolios, fault.as_of)
    except Exception as error:  # One file that trips a parser must not stop the night's others.
        _log.debug("reading %s failed", name, exc_info=True)
        return Refusal(name, f"the file is damaged in a way that was not foreseen ({type(error).__name__}: {error})")
    digest = hashlib.sha256(member.content).hexdigest()
    return Reading(name, digest, content.source.name, int(content.source), tables, tuple(hints.notes), hints.columns)


def _with_known_subject(hints: Hints) -> Hints:
    if hints.subject is None or hints.subject in hints.markets or hints.subject in hints.series:
        return hints
    suggestion = nearest(hints.subject, [*hints.markets, *hints.series])
    raise Unreadable(f"--as {shown(hints.subject)} is not a known curve or series; {suggestion}")


def _check_subject(tables: Tables, hints: Hints) -> None:
    """A file that says what it holds is not taken for something else."""
    if hints.subject is None or tables.keys() <= {
        "positions",
        "actual_pnl",
        "net_assets",
        "securities",
        "security_prices",
    }:
        return
    held = {
        subject
        for rows in tables.values()
        for column in _SUBJECT_COLUMNS
        if column in rows.column_names
        for subject in rows[column].unique().to_pylist()
    }
    if hints.subject not in held:
        raise Unreadable(f"the file holds {', '.join(sorted(held - {None}))}, but was given as {hints.subject}")


def _printable(name: str) -> str:
    """A name whose bytes are not UTF-8 cannot be stored as it is."""
    return name.encode(errors="replace").decode()
