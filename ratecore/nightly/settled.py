"""The note that a run leaves when nothing more is due, by which the next can tell so without loading anything.

It holds until a file of the workspace changes, or the code, or which routes have an address, or until a deadline may
have passed. It is only a short cut: without it a run finds out the same by planning.
"""

import datetime as dt
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ratecore.durable import write_text
from ratecore.shipped import code_version
from ratecore.store.schema import schema
from ratecore.workspace import Workspace

_NAME = "settled.json"


@dataclass(frozen=True)
class Settled:
    state: str
    since: str
    until: str
    variables: dict[str, bool]  # whether each is set; their values are secrets
    summary: str = ""


def state_of(workspace: Workspace) -> str:
    """A digest of the code and of the name, size and times of each file that a run looks at."""
    watched = (workspace.settings_path, workspace.store.catalog_path, workspace.store.folder)
    files = _listing((*watched, workspace.inbox, workspace.journal, workspace.reports))
    return hashlib.sha256(repr((code_version(), schema().digest, sorted(files))).encode()).hexdigest()


def leave_note(workspace: Workspace, note: Settled) -> None:
    with suppress(OSError):
        write_text(workspace.store.folder / _NAME, json.dumps(asdict(note)))


def settled_summary(workspace: Workspace) -> str | None:
    """What a run would print, if it is sure to find nothing due."""
    with suppress(OSError, ValueError, TypeError):
        note = Settled(**json.loads((workspace.store.folder / _NAME).read_bytes()))
        since, until = map(dt.datetime.fromisoformat, (note.since, note.until))
        same_routes = all(is_set(name) == was for name, was in note.variables.items())
        if since <= dt.datetime.now(dt.UTC) < until and same_routes and note.state == state_of(workspace):
            return note.summary
    return None


def is_set(variable: str) -> bool:
    return bool(os.environ.get(variable, "").strip())


def _listing(paths: Iterable[Path]) -> Iterator[tuple[str, int, int, int]]:
    for path in paths:
        under = (os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names)  # noqa: PTH118
        for file in under if path.is_dir() else [str(path)]:
            if not file.endswith((".lock", _NAME)):
                with suppress(FileNotFoundError):
                    status = os.stat(file)  # noqa: PTH116  # twice as quick as through Path
                    yield file, status.st_size, status.st_mtime_ns, status.st_ctime_ns
