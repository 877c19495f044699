"""Merging a file's rows with the stored ones.

Of several values for one quote, a close beats a provisional price; then the higher-ranked source wins, and within one
source the later file. A value that is only the rounding of another never displaces it, whichever came first.

A snapshot of positions replaces all that was known for its portfolio and date.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratecore.conventions.dates import Flags
from ratecore.conventions.markets import Market
from ratecore.ingest.frames import content_columns, published_values, row_hashes, to_frame
from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.settings.root import Settings
from ratecore.store.schema import schema
from ratecore.store.transaction import Writing

_SNAPSHOT = ["portfolio", "as_of"]


def merge_quotes(writing: Writing, table: str, offered: pd.DataFrame, settings: Settings) -> pd.Series:
    """Store the offered rows that hold, and return the file id of each that is new or changed."""
    kind = INPUT_TABLES[table]
    bounds = [list(offered[kind.subject].unique()), offered["date"].min().date(), offered["date"].max().date()]
    stored = to_frame(
        writing.snapshot.arrow(
            f"SELECT * FROM stored.{table} WHERE {kind.subject} IN ? AND date BETWEEN ? AND ?", bounds
        )
    )
    versions = stored.pop("_version").to_numpy()
    rows = pd.concat([stored, offered.drop(columns="arrival")], ignore_index=True)
    quote = pd.factorize(row_hashes(rows, schema().tables[table].key))[0]
    turn = pd.Series(quote).groupby(quote).cumcount().to_numpy()
    first = np.flatnonzero(turn == 0)
    holder = first.copy()
    changed = turn == 0
    for number in range(1, turn.max() + 1):
        challengers = np.flatnonzero(turn == number)
        old, new = rows.iloc[holder[quote[challengers]]], rows.iloc[challengers]
        wins = _displaces(table, new, old, settings)
        changed[challengers] = wins & (new["digest"].to_numpy() != old["digest"].to_numpy())
        holder[quote[challengers[wins]]] = challengers[wins]
    writing.retire(versions[first[(first < len(stored)) & (holder != first)]])
    writing.add(table, rows.iloc[np.sort(holder[holder >= len(stored)])])
    return rows["file_id"].iloc[len(stored) :][changed[len(stored) :]]


def _displaces(table: str, new: pd.DataFrame, old: pd.DataFrame, settings: Settings) -> Flags:
    standing = _standing(new) - _standing(old)
    # The same value from a better source is stored for its rank alone; its digest, and so every result, stands.
    confirms = (new["digest"].to_numpy() == old["digest"].to_numpy()) & (standing > 0)
    adds_nothing = _is_rounding(table, new, old, settings)
    return np.where(adds_nothing, confirms, (standing >= 0) | _is_rounding(table, old, new, settings))


def _standing(rows: pd.DataFrame) -> NDArray[np.int64]:
    rank = rows["source_rank"].to_numpy(np.int64)
    return np.asarray(rank - (rows["provisional"].to_numpy(np.int64) << 32) if "provisional" in rows else rank)


def _is_rounding(table: str, coarse: pd.DataFrame, fine: pd.DataFrame, settings: Settings) -> Flags:
    """Whether all that `coarse` says is in `fine`, to the decimals of its file."""
    figures = [name for name, _ in INPUT_TABLES[table].values]
    values = published_values(table, coarse, settings)
    if "quoted_as" in coarse:
        values[coarse["quoted_as"].to_numpy(object)[:, None] != np.array(figures, object)] = np.nan
    half_unit = 0.5 * 10.0 ** -coarse["decimals"].to_numpy(float)[:, None]
    near = np.abs(values - published_values(table, fine, settings)) <= half_unit * (1 + 1e-6)
    same = (near | np.isnan(values)).all(axis=1)
    for name in set(content_columns(table)) - {*figures, "quoted_as", *schema().tables[table].key}:
        same &= coarse[name].isna().to_numpy() | (row_hashes(coarse, [name]) == row_hashes(fine, [name]))
    return np.asarray(same)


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
