"""Unpacks zip, gzip and tar in memory. Nothing is written or run, so a member's path is only a name."""

import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ratecore.ingest.readers import limits
from ratecore.ingest.readers.records import NoQuotes, Unreadable
from ratecore.ingest.readers.tabular.workbook import is_workbook

DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Member:
    """A plain file's content, or why it could not be had. The name follows those of the archives around it."""

    name: str
    content: bytes | Unreadable
    has_siblings: bool = False


@dataclass
class _Allowance:
    """What one archive, with all that it nests, may still unpack."""

    size: int
    members: int

    def spend(self, size: int, members: int) -> None:
        limits.check_bytes(limits.EXPANDED_BYTES - self.size + size, limits.EXPANDED_BYTES, "the unpacked archive")
        if members > self.members:
            raise Unreadable(f"the archive has more than the limit of {limits.MEMBERS:,} members; split it")
        self.size -= size
        self.members -= members


def is_clutter(name: str) -> bool:
    """Hidden files, editors' lock files, and what operating systems leave in folders and archives."""
    parts = [part for part in re.split(r"[/\\]", name.lower()) if part not in ("", ".", "..")]
    return any(part.startswith((".", "~$")) or part in _CLUTTER for part in parts)


def unpack(name: str, content: bytes) -> Iterator[Member]:
    """Every plain file inside, by name; a plain file gives itself."""
    return _unpack(Member(name, content), 0, _Allowance(limits.EXPANDED_BYTES, limits.MEMBERS))


def _unpack(member: Member, depth: int, allowance: _Allowance) -> Iterator[Member]:
    try:
        inside = _open(member, allowance)
        if inside is None:
            yield member
            return
        if depth >= limits.NESTING:
            raise Unreadable(f"archives are nested deeper than the limit of {limits.NESTING}")
        for child in inside:
            yield from _unpack(child, depth + 1, allowance)
    except Unreadable as fault:
        yield replace(member, content=fault)
    except (*DAMAGE, NotImplementedError) as error:
        yield replace(member, content=Unreadable(f"the archive or workbook is cut off or damaged ({error})"))


def _open(member: Member, allowance: _Allowance) -> Iterator[Member] | None:
    content = member.content
    if isinstance(content, Unreadable):
        return None
    if content.startswith(b"\x1f\x8b"):
        return _gunzipped(member, content, allowance)
    if content[257:263] in (b"ustar\0", b"ustar "):
        return _tar_members(member, content, allowance)
    is_self_extracting = content.startswith(b"MZ") and zipfile.is_zipfile(io.BytesIO(content))
    if is_self_extracting or content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return None if is_workbook(archive) else _zip_members(member, archive, allowance)
    return None


def _gunzipped(member: Member, content: bytes, allowance: _Allowance) -> Iterator[Member]:
    """Measures first, so that a bomb is refused without being held in memory."""
    size = 0
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
        while block := stream.read(limits.MIB):
            size += len(block)
            allowance.spend(len(block), 0)
            limits.check_bytes(size, limits.FILE_BYTES, "the unpacked file")
    yield replace(member, content=gzip.decompress(content))


def _zip_members(parent: Member, archive: zipfile.ZipFile, allowance: _Allowance) -> Iterator[Member]:
    entries = [entry for entry in archive.infolist() if not entry.is_dir() and not is_clutter(entry.filename)]
    _admit([entry.file_size for entry in entries], allowance)
    for entry in sorted(entries, key=lambda entry: entry.filename):
        yield _child(parent, entry.filename, _unzipped(archive, entry), len(entries))


def _unzipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes | Unreadable:
    if entry.flag_bits & 1:
        return Unreadable("the member is protected by a password")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods without a bound on memory.
        return Unreadable("the member is compressed by another method than deflate; zip it again")
    try:
        limits.check_bytes(entry.file_size, limits.FILE_BYTES, "the unpacked file")
        with archive.open(entry) as stream:
            return stream.read(entry.file_size + 1)
    except Unreadable as fault:
        return fault
    except (*DAMAGE, NotImplementedError) as error:
        return Unreadable(f"the member is damaged ({error})")


def _tar_members(parent: Member, content: bytes, allowance: _Allowance) -> Iterator[Member]:
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        entries = [entry for entry in archive if entry.isfile() and not is_clutter(entry.name)]
        _admit([entry.size for entry in entries], allowance)
        for entry in sorted(entries, key=lambda entry: entry.name):
            limits.check_bytes(entry.size, limits.FILE_BYTES, "an unpacked file")
            if stream := archive.extractfile(entry):
                yield _child(parent, entry.name, stream.read(), len(entries))


def _admit(sizes: list[int], allowance: _Allowance) -> None:
    if not sizes:
        raise NoQuotes("the archive is empty")
    allowance.spend(sum(sizes), len(sizes))


def _child(parent: Member, name: str, content: bytes | Unreadable, count: int) -> Member:
    return Member(f"{parent.name}/{name}", content, parent.has_siblings or count > 1)
