"""Users' exclusions and releases: recording them, and what they come to for each quote."""

from __future__ import annotations

import datetime as dt
import difflib
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ratecore.batch import inputs
from ratecore.batch.checks.quotes import QUOTE_TABLES, read_quotes
from ratecore.batch.executor import INGEST_LOCK, run_steps
from ratecore.batch.planner import Span
from ratecore.batch.progress import Progress
from ratecore.batch.registry import steps_of
from ratecore.batch.step import Context
from ratecore.errors import RatecoreError, UsageError
from ratecore.store.transaction import transaction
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
        transaction(workspace.store, action, settings.for_the_record()) as writing,
    ):
        quotes = _chosen(Context(settings, writing.snapshot), subject, np.datetime64(date, "D"), items)
        if action == "release":
            sql = "SELECT quote_digest FROM stored.quote_flags WHERE kept_out AND subject = ? AND date = ?"
            quotes = quotes[quotes["digest"].isin(writing.snapshot.columns(sql, [subject, date])["quote_digest"])]
            if quotes.empty:
                raise RatecoreError(f"nothing to release: no such quote of {subject} is kept out on {date}")
        decision = {"date": date, "subject": subject, "action": action, "reason": reason, "decided_by": by}
        decision["decided_at"] = writing.started_at
        if not items:
            writing.add("quote_decisions", decision)
        if items or action == "release":
            writing.add("quote_decisions", {**decision, "item": quotes["item"], "quote_digest": quotes["digest"]})
        writing.flush()
        run_steps(writing, settings, steps_of("checks"), None, Span(), Progress())
    return len(quotes)


def _chosen(context: Context, subject: str, date: np.datetime64, items: Sequence[str]) -> pd.DataFrame:
    tables = [table for table in QUOTE_TABLES if subject in inputs.subjects(context, table)]
    found = [read_quotes(context, table, subject, date, date)[["item", "digest"]] for table in tables]
    if not sum(map(len, found)):
        raise RatecoreError(f"{subject} has no quotes on {date}")
    quotes = pd.concat([part for part in found if len(part)], ignore_index=True)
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


def apply_decisions(quotes: pd.DataFrame, decisions: pd.DataFrame) -> pd.DataFrame:
    """Add `excluded`, the reason where a user excluded the quote, and `released`. Decisions are in their order."""
    excluded, released = np.full(len(quotes), None, object), np.zeros(len(quotes), bool)
    for decision in decisions.itertuples():
        chosen = (
            quotes["date"] == decision.date if decision.whole_day else quotes["digest"] == decision.digest
        ).to_numpy()
        excluded[chosen] = f"by {decision.decided_by}: {decision.reason}" if decision.action == "exclude" else None
        released[chosen] = decision.action == "release" and not decision.whole_day
    return quotes.assign(excluded=excluded, released=released)
