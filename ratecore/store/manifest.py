"""The manifest: the one file that says which Parquet files make up the store. Replacing it is the commit."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ratecore.durable import sha256_of, write_text
from ratecore.errors import RatecoreError

FORMAT = 2
_NAME, _SPARE = "manifest.json", "manifest.spare.json"
ADVICE = "Restore it from a backup, or run `ratecore repair`."


class DamagedStore(RatecoreError):
    """A stored file is missing, or is not what was written."""


@dataclass(frozen=True)
class DataFile:
    """An immutable Parquet file: its path in the store, and its `columns` but for `_version` (0 if unknown)."""

    name: str
    rows: int
    sha256: str
    columns: int = 0

    def fault(self, folder: Path, by_content: bool = True) -> str | None:
        path = folder / self.name
        if not path.is_file():
            return f"{path} is missing"
        return (
            f"{path} is damaged: its checksum is not the recorded one"
            if by_content and sha256_of(path) != self.sha256
            else None
        )

    def check(self, folder: Path) -> None:
        if fault := self.fault(folder):
            raise DamagedStore(f"{fault}. {ADVICE}")


Files = Mapping[str, tuple[DataFile, ...]]


@dataclass(frozen=True)
class Manifest:
    """`replaced` holds the files that were merged or rewritten, each with the time (epoch seconds) that it was."""

    last_transaction: int = 0
    committed_at: str = ""
    files: Files = field(default_factory=dict)
    replaced: Mapping[str, float] = field(default_factory=dict)
    format: int = FORMAT

    @property
    def data_files(self) -> list[DataFile]:
        return [file for files in self.files.values() for file in files]

    @property
    def names(self) -> set[str]:
        return {file.name for file in self.data_files} | set(self.replaced)

    def listing(self, files: Files, transaction: int) -> Manifest:
        """The manifest once a transaction has made these the store's files. Those it leaves out become `replaced`."""
        after = replace(self, files=files, last_transaction=max(self.last_transaction, transaction))
        return replace(after, replaced={**self.replaced, **dict.fromkeys(self.names - after.names, time.time())})


def with_files(files: Files, more: Files) -> Files:
    return {table: (*files.get(table, ()), *more.get(table, ())) for table in sorted({*files, *more})}


def _checksum(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_manifest(folder: Path, spare: bool = False) -> Manifest:
    """The `spare` is written just after it, for the day when it is lost."""
    path = folder / (_SPARE if spare else _NAME)
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise RatecoreError(
                f"{folder} is in store format {content['format']}, newer than the format {FORMAT} that this ratecore "
                "reads. Nothing was changed; upgrade ratecore."
            )
        if content.pop("checksum") != _checksum(content):
            raise ValueError("its checksum is wrong")
    except FileNotFoundError:
        if any(folder.glob("*/*.parquet")):
            raise DamagedStore(f"{path} is missing. {ADVICE}") from None
        return Manifest()
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedStore(f"{path} is damaged ({error}). {ADVICE}") from None
    files = {table: tuple(DataFile(**file) for file in listed) for table, listed in content["files"].items()}
    return Manifest(**{**content, "files": files})


def write_manifest(folder: Path, manifest: Manifest) -> None:
    files = {table: [vars(file) for file in listed] for table, listed in manifest.files.items()}
    content = {**vars(manifest), "files": files}
    text = json.dumps({**content, "checksum": _checksum(content)})
    write_text(folder / _NAME, text)
    with suppress(OSError):  # the commit has happened
        write_text(folder / _SPARE, text)


def has_manifest(folder: Path) -> bool:
    return (folder / _NAME).exists()
