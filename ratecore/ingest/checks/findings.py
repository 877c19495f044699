"""Quotes laid out by date and item, what a check finds among them, and the alert for each kind of finding."""

import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Dates, Floats
from ratecore.pipeline.step import Alert

MEMORY = 10
"""A quote is compared with the same item's last one, if that is among the subject's last so many dates."""


@dataclass(frozen=True)
class Finding:
    """`row` is the quote's label in its frame; `size` orders the findings of one day, largest first."""

    row: int
    rule: str
    reason: str
    size: float = 0.0
    earlier: np.datetime64 | None = None


class QuoteHistory:
    def __init__(self, quotes: pd.DataFrame, dates: Dates) -> None:
        """`dates` are all the subject's dates over the span of the quotes, whether or not they have one."""
        self.quotes, self.dates = quotes, dates
        self._at = np.searchsorted(dates, quotes["date"].to_numpy("datetime64[D]")), pd.factorize(quotes["item"])[0]
        self.rows = np.full((len(dates), self._at[1].max(initial=0) + 1), -1)
        self.rows[self._at] = quotes.index
        day = np.arange(len(dates))[:, None]
        latest = np.maximum.accumulate(np.where(self.rows >= 0, day, -1), axis=0)
        before = np.vstack([np.full_like(latest[:1], -1), latest[:-1]])
        self.previous = np.where((self.rows >= 0) & (day - before <= MEMORY), before, -1)
        """For each quote, the index of the date of the one before it; -1 where there is none."""

    def matrix(self, values: ArrayLike) -> Floats:
        laid_out = np.full(self.rows.shape, np.nan)
        laid_out[self._at] = values
        return laid_out

    def before(self, matrix: Floats) -> Floats:
        return np.where(self.previous >= 0, np.take_along_axis(matrix, self.previous, axis=0), np.nan)

    def days_since_previous(self) -> Floats:
        days = np.broadcast_to(self.dates.astype(float)[:, None], self.rows.shape)
        return days - self.before(days)


_NAMED = 4
_KINDS = {
    "units": ("wrong_units", "{quotes} in the wrong units, kept out"),
    "incomplete": ("incomplete_quotes", "the day looks cut short, and is kept out"),
    "other_issuer": ("other_issuers", "{quotes} look like other issuers' bonds, and are kept out of the curve"),
    "parity": ("parity_broken", "{quotes} kept out for breaking put-call parity"),
    "unchecked": ("parity_unchecked", "{quotes} cannot be held to put-call parity"),
    "jump": ("quote_jump", "{quotes} jumped far outside recent moves"),
    "reversal": ("jump_reversed", "{quotes} took back the jump of {earlier}, which may have been bad data"),
    "stale": ("stale_quote", "{quotes} did not move and may be stale"),
}


def alert_for(subject: str, table: str, rule: str, flagged: pd.DataFrame, quoted_that_day: int) -> Alert:
    """`flagged` holds the findings of one rule on one date, with their quotes' `date` and `item`."""
    flagged = flagged.sort_values(["size", "item"], ascending=[False, True])
    date, earlier = flagged["date"].iloc[0].date(), flagged["earlier"].iloc[0]
    about = earlier.date() if rule == "reversal" else date
    kind, headline = _KINDS[rule]
    quotes = "1 quote" if len(flagged) == 1 else f"{len(flagged):,} of {quoted_that_day:,} quotes"
    named = "; ".join(f"{row.item} {row.reason}" for row in flagged.head(_NAMED).itertuples())
    more = "; the rest are in the view quote_flags" if len(flagged) > _NAMED else ""
    if rule in ("incomplete", "other_issuer"):
        named, more = flagged["reason"].iloc[0], ""
    whole_day = rule == "other_issuer" or 2 * len(flagged) > quoted_that_day
    items = [] if whole_day else [word for item in flagged["item"].head(25) for word in ("--quote", item)]

    def command(action: str, reason: str) -> str:
        return shlex.join(["ratecore", action, subject, "--date", str(about), *items, "--reason", reason])

    if rule == "other_issuer":
        advice = (
            "To mark positions with them, withdraw their file and ingest it as date, security_id, clean_price. "
            f"If they do belong in the curve: {command('release', 'checked')}"
        )
    elif rule in ("units", "parity", "incomplete"):
        advice = f"Ingest a corrected file, or if the data are right: {command('release', 'checked')}"
    elif rule == "unchecked":
        advice = "Used as given. Ingest what is lacking, and they are checked again."
    elif rule == "reversal":
        advice = f"To leave it out: {command('exclude', 'the jump reversed')}"
    else:
        advice = "Used as given; if wrong, ingest a correction or see `ratecore exclude`."
    message = f"{subject} on {date}: {headline.format(quotes=quotes, earlier=about)}: {named}{more}. {advice}"
    return Alert(date, kind, "critical" if rule == "incomplete" else "warning", subject, message, key=table)
