"""Storing positions. A snapshot replaces all that was known for its portfolio and date."""

from collections.abc import Mapping

import pandas as pd

from ratecore.conventions.markets import Market
from ratecore.ingest.merge import to_frame
from ratecore.store.transaction import Writing

_SNAPSHOT = ["portfolio", "as_of"]


def currency_clash(writing: Writing, offered: pd.DataFrame, markets: Mapping[str, Market]) -> str | None:
    """Why one file's positions cannot join the stored ones, if they would put two currencies under one parent."""
    stored = to_frame(writing.snapshot.arrow("SELECT DISTINCT portfolio, as_of, curve, currency FROM stored.positions"))
    replaced = pd.MultiIndex.from_frame(stored[_SNAPSHOT]).isin(pd.MultiIndex.from_frame(offered[_SNAPSHOT]))
    known: dict[str, tuple[str, str]] = {}
    for rows, new in ((stored[~replaced], False), (offered, True)):
        of_curve = rows["curve"].map({name: market.currency for name, market in markets.items()}).astype(object)
        rows = rows.assign(currency=of_curve.where(of_curve.notna(), rows["currency"]))
        for row in rows.dropna(subset="currency").drop_duplicates(["portfolio", "currency"]).itertuples():
            top, currency = row.portfolio.split("/")[0], row.currency
            other, held = known.setdefault(top, (row.portfolio, currency))
            if new and held != currency:
                return (
                    f"row {row.file_row}: {row.id} in {row.portfolio} is in {currency}, but {other} holds {held}. "
                    f"The portfolio {top} can have one currency only."
                )
    return None


def merge_positions(writing: Writing, offered: pd.DataFrame) -> int:
    """Store one file's snapshots where they differ from the stored ones; return how many rows that is."""
    sql = (
        "SELECT portfolio, as_of, digest, _version FROM stored.positions WHERE portfolio IN ? AND as_of BETWEEN ? AND ?"
    )
    bounds = [list(offered["portfolio"].unique()), offered["as_of"].min().date(), offered["as_of"].max().date()]
    stored = to_frame(writing.snapshot.arrow(sql, bounds))
    before = stored.groupby(_SNAPSHOT).indices
    changed: list[int] = []
    for snapshot, at in offered.groupby(_SNAPSHOT).indices.items():
        old = stored.iloc[before.get(snapshot, [])]
        if set(old["digest"]) != set(offered["digest"].iloc[at]):
            writing.retire(old["_version"])
            changed.extend(at)
    writing.add("positions", offered.iloc[sorted(changed)].drop(columns="arrival"))
    writing.flush()
    return len(changed)
