"""`ratecore release`."""

from ratecore.cli.commands.exclude import Date, Quotes, Reason, Subject, record
from ratecore.cli.common import WorkspaceOption


def command(
    subject: Subject, date: Date, reason: Reason, quotes: Quotes = None, workspace: WorkspaceOption = None
) -> None:
    """Use quotes that a data check or a user kept out."""
    record("release", subject, date, reason, quotes or [], workspace)
