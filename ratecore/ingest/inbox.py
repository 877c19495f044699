"""The inbox: its files are ingested in the order in which they came, and removed once the workspace has a copy."""

import time
from contextlib import suppress
from pathlib import Path

from ratecore.ingest.intake import Intake, Options, files_under, ingest_offers
from ratecore.ingest.tables import INGEST_LOCK
from ratecore.pipeline.progress import Progress
from ratecore.workspace import Workspace

_SETTLE_SECONDS = 1.0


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
