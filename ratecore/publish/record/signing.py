"""What people add to the record: a signature, or the setting aside of an exception."""

import datetime as dt

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest.journal import journalled, record_rows
from ratecore.publish.record.keeping import RECORD_LOCK, add_newest, keep_record
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

_NEWEST = "SELECT portfolio, max(date) FROM reported_risk WHERE NOT contains(portfolio, '/') GROUP BY 1"
_COUNTS = """
    SELECT bool_or(coalesce(exception, true)) FROM (
        SELECT exception OR unconfirmed AS exception FROM reported_pnl WHERE date = $1 AND portfolio = $2
        UNION ALL SELECT exception FROM backtest_days WHERE official AND date = $1 AND portfolio = $2)"""


def sign_off(
    workspace: Workspace, date: dt.date | None, top: str | None, by: str, note: str
) -> tuple[dt.date, list[str]]:
    """Sign each tree that was reported for a date, by default the newest. Returns the date and the trees."""
    if not by.strip():
        raise UsageError("a sign-off needs a name")
    keep_record(workspace)
    with workspace.store.holding([RECORD_LOCK]), journalled(workspace, "sign-off", settings="") as writing:
        newest = {name: day for name, day in writing.snapshot.rows(_NEWEST) if top in (None, name)}
        if not newest:
            what = f"{top} is not a top-level portfolio that has been reported" if top else "nothing has been reported"
            raise RatecoreError(f"{what}; `ratecore run` reports the newest date")
        date = date or max(newest.values())
        sql = "SELECT portfolio FROM reported_risk WHERE date = ? AND portfolio IN ? ORDER BY 1"
        if not (tops := [name for (name,) in writing.snapshot.rows(sql, [date, list(newest)])]):
            raise RatecoreError(
                f"{date} has no record, so it cannot be signed: it was backfilled, or not valued. "
                f"The newest that has one is {max(newest.values())}"
            )
        texts = {"signed_by": valid_utf8(by), "note": valid_utf8(note) or None}
        record_rows(writing, "sign_offs", {"portfolio": tops, "date": date, "signed_at": writing.started_at, **texts})
    return date, tops


def set_aside(workspace: Workspace, portfolio: str, date: dt.date, by: str, reason: str, undo: bool) -> None:
    """It counts from the newest date's light on, or from the next if that is signed."""
    if not reason.strip() or not by.strip():
        raise UsageError("this needs a reason and a name, and neither can be blank")
    keep_record(workspace)
    with workspace.store.holding([RECORD_LOCK]), journalled(workspace, "set-aside", settings="") as writing:
        if not writing.snapshot.rows(_COUNTS, [date, portfolio])[0][0]:
            raise RatecoreError(f"{portfolio} has neither an exception nor a missing day on {date}")
        decision = {"date": date, "portfolio": portfolio, "decided_at": writing.started_at, "set_aside": not undo}
        record_rows(
            writing, "exception_decisions", decision | {"decided_by": valid_utf8(by), "reason": valid_utf8(reason)}
        )
        writing.flush()
        add_newest(writing)
