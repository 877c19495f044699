"""Copies of offered files: the accepted in archive/, the refused in rejected/ beside the reason."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ratecore.durable import replacing, sha256_of, write_text
from ratecore.sources.records import Refusal
from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Copy:
    """`name` is its path inside the workspace."""

    name: str
    sha256: str


def _plain_name(path: Path) -> str:
    return re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)[-120:].lstrip(".") or "file"


def _copy(workspace: Workspace, path: Path, target: Path, sha256: str) -> Copy:
    if not (target.is_file() and sha256_of(target) == sha256):
        with replacing(target) as draft:
            shutil.copyfile(path, draft)
    return Copy(target.relative_to(workspace.root).as_posix(), sha256)


def archive(workspace: Workspace, path: Path) -> Copy:
    sha256 = sha256_of(path)
    return _copy(workspace, path, workspace.archive / sha256[:2] / sha256[2:16] / _plain_name(path), sha256)


def reject(workspace: Workspace, path: Path, refusals: Sequence[Refusal]) -> Copy | None:
    """None if the file cannot even be opened, in which case it stays where it is."""
    try:
        sha256 = sha256_of(path) if path.is_file() else None
    except OSError:
        sha256 = None
    if sha256 is None:
        return None
    target = workspace.rejected / _plain_name(path)
    if target.exists() and not (target.is_file() and sha256_of(target) == sha256):
        target = workspace.rejected / sha256[:12] / target.name
    reasons = "".join(f"{refusal.name}: {refusal.reason}\n" for refusal in refusals)
    write_text(target.with_name(f"{target.name}.reason.txt"), reasons)
    return _copy(workspace, path, target, sha256)
