"""The workspace that the DAGs serve."""

import os
from pathlib import Path

from ratecore.errors import UsageError
from ratecore.workspace import Workspace


def named_workspace() -> Workspace:
    """The one at $RATECORE_HOME, not yet opened. A service's current folder means nothing, so there is no default."""
    if not os.environ.get("RATECORE_HOME"):
        raise UsageError("set RATECORE_HOME to the workspace in the environment of every Airflow service")
    return Workspace(Path(os.environ["RATECORE_HOME"]).expanduser().resolve())


def open_workspace() -> Workspace:
    return Workspace.open(named_workspace().root)
