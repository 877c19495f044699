"""Recording users' exclusions and releases."""

import datetime as dt
import difflib
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest import inputs
from ratecore.ingest.checks.quotes import QUOTE_TABLES, reported_quotes
from ratecore.ingest.checks.steps import STEPS as CHECKS
from ratecore.ingest.inputs import INGEST_LOCK
from ratecore.ingest.journal import journalled, record_rows
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Span
from ratecore.workspace import Workspace

Action = Literal["exclude", "release"]


def decide(
    workspace: Workspace, action: Action, subject: str, date: dt.date, items: Sequence[str], reason: str, by: str
) -> int:
    """Exclude or release some quotes of a day, or with no `items` all of it. Returns how many quotes that is."""
    if not reason.strip():
        raise UsageError("--reason cannot be empty")
    settings = workspace.settings
    with (
        workspace.store.holding([INGEST_LOCK]),
        journalled(workspace, action) as writing,
    ):
        quotes = _chosen(Context(settings, writing.snapshot), subject, np.datetime64(date, "D"), items)
        sql = """SELECT quote_digest, rule = 'outranked' AS is_reserve FROM stored.quote_flags
                 WHERE kept_out AND subject = ? AND date = ?"""
        kept_out = writing.snapshot.columns(sql, [subject, date])
        quotes = quotes[~quotes["digest"].isin(kept_out["quote_digest"][kept_out["is_reserve"]])]
        if action == "release":
            quotes = quotes[quotes["digest"].isin(kept_out["quote_digest"])]
            if quotes.empty:
                raise RatecoreError(f"nothing to release: no such quote of {subject} is kept out on {date}")
        decision = {"date": date, "subject": subject, "action": action, "reason": reason, "decided_by": by}
        decision["decided_at"] = writing.started_at
        if not items:
            record_rows(writing, "quote_decisions", decision)
        if items or action == "release":
            record_rows(
                writing, "quote_decisions", {**decision, "item": quotes["item"], "quote_digest": quotes["digest"]}
            )
        writing.flush()
        run_steps(writing, settings, CHECKS, None, Span(), Progress())
    return len(quotes)


def _chosen(context: Context, subject: str, date: np.datetime64, items: Sequence[str]) -> pd.DataFrame:
    tables = [table for table in QUOTE_TABLES if subject in inputs.subjects(context, table)]
    by_table = [reported_quotes(context, table, subject).read(date, date)[["item", "digest"]] for table in tables]
    if not sum(map(len, by_table)):
        raise RatecoreError(f"{subject} has no quotes on {date}")
    quotes = pd.concat([part for part in by_table if len(part)], ignore_index=True)
    chosen = np.full(len(quotes), not items)
    for item in items:
        names = quotes["item"].str.lower()
        matches = quotes["item"] == item
        if not matches.any():
            matches = (names == item.lower()) | names.isin([f"par:{item.lower()}", f"zero:{item.lower()}"])
        if not matches.any():
            nearest = ", ".join(difflib.get_close_matches(item, list(quotes["item"]), 3, 0))
            raise RatecoreError(f"{subject} has no quote {item!r} on {date}; the nearest are {nearest}")
        chosen |= matches.to_numpy()
    return quotes[chosen]
