"""A workspace: one folder with the settings, the inbox, the archive and its journal, the store and the reports."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ratecore.durable import write_text
from ratecore.errors import UsageError
from ratecore.store.manifest import FORMAT, has_manifest
from ratecore.store.store import Store

if TYPE_CHECKING:
    from ratecore.settings.root import Settings


@dataclass(frozen=True)
class Workspace:
    root: Path

    @staticmethod
    def open(path: Path | str | None = None) -> Workspace:
        workspace = Workspace.at(path)
        workspace._open_store()
        return workspace

    @staticmethod
    def at(path: Path | str | None = None) -> Workspace:
        """The workspace at `path`, else at $RATECORE_HOME, else in the current folder, with its store unopened."""
        workspace = Workspace(Path(path or os.environ.get("RATECORE_HOME") or ".").expanduser().resolve())
        if not workspace.settings_path.is_file() and not has_manifest(workspace.store.folder):
            raise UsageError(
                f"{workspace.root} is not a workspace: it has no ratecore.toml. "
                "Make one with `ratecore init`, or name one with --workspace or $RATECORE_HOME."
            )
        return workspace

    @staticmethod
    def create(path: Path | str) -> Workspace:
        """Make whatever is missing of a workspace; settings and data already there are left alone."""
        from ratecore.settings.load import template

        workspace = Workspace(Path(path).expanduser().resolve())
        workspace._open_store()
        for folder in (workspace.inbox, workspace.archive, workspace.rejected, workspace.reports):
            folder.mkdir(exist_ok=True)
        if not workspace.settings_path.exists():
            write_text(workspace.settings_path, template())
        return workspace

    def _open_store(self) -> None:
        if self.store.manifest().format < FORMAT:
            from ratecore.store.migrations import migrate

            migrate(self.store)
        self.store.open()

    @property
    def settings_path(self) -> Path:
        return self.root / "ratecore.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def journal(self) -> Path:
        return self.root / "journal"

    @property
    def rejected(self) -> Path:
        return self.root / "rejected"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @cached_property
    def store(self) -> Store:
        return Store(self.root / "store", self.root / "history.duckdb")

    @cached_property
    def settings(self) -> Settings:
        from ratecore.settings.load import load_settings

        return load_settings(self.settings_path)
