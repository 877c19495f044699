"""One alert for each kind of finding on a day, naming the quotes and the command to answer it with."""

from __future__ import annotations

import shlex

import pandas as pd

from ratecore.pipeline.step import Alert

_NAMED = 4
_KINDS = {
    "units": ("wrong_units", "{quotes} in the wrong units, kept out"),
    "parity": ("parity_broken", "{quotes} kept out for breaking put-call parity"),
    "unchecked": ("parity_unchecked", "{quotes} cannot be held to put-call parity"),
    "jump": ("quote_jump", "{quotes} jumped far outside recent moves"),
    "reversal": ("jump_reversed", "{quotes} took back the jump of {earlier}, which may have been bad data"),
    "stale": ("stale_quote", "{quotes} did not move and may be stale"),
}


def alert_for(subject: str, table: str, rule: str, found: pd.DataFrame, quoted_that_day: int) -> Alert:
    """`found` holds the findings of one rule on one date, with their quotes' `date` and `item`."""
    found = found.sort_values(["size", "item"], ascending=[False, True])
    date, earlier = found["date"].iloc[0].date(), found["earlier"].iloc[0]
    about = earlier.date() if rule == "reversal" else date
    kind, headline = _KINDS[rule]
    quotes = "1 quote" if len(found) == 1 else f"{len(found):,} of {quoted_that_day:,} quotes"
    named = "; ".join(f"{row.item} {row.reason}" for row in found.head(_NAMED).itertuples())
    more = "; the rest are in the view quote_flags" if len(found) > _NAMED else ""
    whole_day = 2 * len(found) > quoted_that_day
    items = [] if whole_day else [word for item in found["item"].head(25) for word in ("--quote", item)]

    def command(action: str, reason: str) -> str:
        return shlex.join(["ratecore", action, subject, "--date", str(about), *items, "--reason", reason])

    if rule in ("units", "parity"):
        advice = f"Ingest a corrected file, or if the data are right: {command('release', 'checked')}"
    elif rule == "unchecked":
        advice = "Used as given. Ingest what is lacking, and they are checked again."
    elif rule == "reversal":
        advice = f"To leave it out: {command('exclude', 'the jump reversed')}"
    else:
        advice = "Used as given; if wrong, ingest a correction or see `ratecore exclude`."
    message = f"{subject} on {date}: {headline.format(quotes=quotes, earlier=about)}: {named}{more}. {advice}"
    return Alert(date, kind, "warning", subject, message, key=table)
