"""The trigger that wakes the DAGs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from airflow.triggers.base import BaseEventTrigger, TriggerEvent

from ratecore.airflow.work import named_workspace
from ratecore.workspace import Workspace

FileStates = frozenset[tuple[Path, int, int]]


class InboxTrigger(BaseEventTrigger):
    """Fires when a file in the inbox, or ratecore.toml, is new or changed and has stood still for one poll.

    It keeps no state, so it also fires once on starting, which takes up whatever happened while Airflow was down. An
    event says nothing of what is due; one too many costs a run that finds no work.
    """

    def __init__(self, poll_seconds: float = 2.0) -> None:
        super().__init__()
        self.poll_seconds = poll_seconds

    def serialize(self) -> tuple[str, dict[str, Any]]:
        return f"{__name__}.{type(self).__name__}", {"poll_seconds": self.poll_seconds}

    async def run(self) -> AsyncIterator[TriggerEvent]:
        workspace = named_workspace()
        before: FileStates = frozenset()
        announced: FileStates = frozenset()
        while True:
            try:
                now = await asyncio.to_thread(_look, workspace)
            except OSError as error:
                self.log.warning("cannot look at the inbox: %s", error)
            else:
                still = now & before
                if still - announced:
                    yield TriggerEvent({"changed": len(still - announced)})
                before, announced = now, still
            await asyncio.sleep(self.poll_seconds)


def _look(workspace: Workspace) -> FileStates:
    from ratecore.ingest.intake import waiting_files

    files = waiting_files(workspace.inbox)
    with suppress(FileNotFoundError):
        status = workspace.settings_path.stat()
        files[workspace.settings_path] = status.st_mtime_ns, status.st_size
    return frozenset((path, *state) for path, state in files.items())
