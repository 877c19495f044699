"""Readings gathered into one frame a table, with what ingest adds to their columns, and merged with the stored rows.

Within one source a close replaces a provisional price, and a later file an earlier one. A value that is only the
rounding of another is dropped, whichever came first. Different values from different sources are all stored, so that
one can stand in when a better one is kept out; the checks mark the others as outranked.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.conventions.markets import Market
from ratecore.conventions.yields import complete_prices
from ratecore.ingest.inputs import BOND_TERMS, INPUT_TABLES
from ratecore.ingest.readers.records import Reading
from ratecore.settings.root import Settings
from ratecore.store.schema import schema
from ratecore.store.tables import arrow_schema, conform
from ratecore.store.transaction import Writing

_PROVENANCE = ("decimals", "source", "source_rank", "file_id", "file_row", "digest")
_LEAST_DECIMALS, _MOST_DECIMALS = 2, 10
_NULLABLE = {pa.bool_(): pd.BooleanDtype(), pa.int32(): pd.Int32Dtype()}


def to_frame(rows: pa.Table) -> pd.DataFrame:
    return rows.to_pandas(date_as_object=False, types_mapper=_NULLABLE.get)


def content_columns(table: str) -> list[str]:
    return [column.name for column in schema().tables[table].columns if column.name not in _PROVENANCE]


def row_hashes(frame: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.uint64]:
    """Two readers may differ in the last bit of one figure, so numbers are hashed at twelve decimals."""
    plain = frame[list(columns)]
    floats = {name: plain[name].round(12) + 0.0 for name in columns if plain[name].dtype.kind == "f"}
    return np.asarray(pd.util.hash_pandas_object(plain.assign(**floats), index=False))


def _digests(table: str, frame: pd.DataFrame) -> NDArray[np.uint64]:
    """A column declared after `digest` counts only where it has a value, so that adding one changes no old digest."""
    content, declared = content_columns(table), arrow_schema(table).names
    added = [name for name in declared[declared.index("digest") :] if name in content]
    digests = row_hashes(frame, [name for name in content if name not in added])
    for name in added:
        values = frame[name].astype(float) if frame[name].dtype.kind in "iu" else frame[name]  # as when some are null
        extended = pd.DataFrame({"digest": digests, "column": name, "value": values})
        digests = np.where(values.notna(), row_hashes(extended, list(extended)), digests)
    return digests


def gather(table: str, readings: Mapping[str, Reading], settings: Settings) -> pd.DataFrame:
    """The rows that the readings, keyed by file id, have for a table. `arrival` numbers their files in order."""
    parts = {file_id: reading for file_id, reading in readings.items() if table in reading.tables}
    rows = [reading.tables[table] for reading in parts.values()]
    arrival = np.repeat(np.arange(len(rows)), [part.num_rows for part in rows])
    alike = (pa.concat_tables(same).combine_chunks() for _, same in groupby(rows, lambda part: part.schema))
    frame = to_frame(pa.concat_tables(conform(table, part) for part in alike)).assign(
        arrival=arrival,
        file_id=pa.array(list(parts)).take(arrival).to_pandas(),
        source=pa.array([reading.source for reading in parts.values()]).take(arrival).to_pandas(),
        source_rank=np.array([reading.rank for reading in parts.values()])[arrival],
    )
    if INPUT_TABLES[table].values:
        frame["decimals"] = _decimals(table, frame, settings)
    if table == "bond_quotes":
        frame = with_both_prices(frame, settings.all_markets)
    frame["digest"] = _digests(table, frame)
    return frame


def published_values(table: str, frame: pd.DataFrame, settings: Settings) -> Floats:
    """A column for each quoted figure, in the unit in which it is published (percent for a rate)."""
    names, scales = zip(*INPUT_TABLES[table].values, strict=True)
    values = frame[list(names)].to_numpy(float) * np.array(scales)
    if table == "fixings":
        levels = [
            each.id for each in map(settings.all_series.get, frame["series"].unique()) if each and each.kind == "level"
        ]
        values[frame["series"].isin(levels).to_numpy()] /= scales[0]
    return np.asarray(values)


def _decimals(table: str, frame: pd.DataFrame, settings: Settings) -> pd.Series:
    """The most decimals that any figure of a subject needs in its file: 4.3 among 4.312 is 4.300."""
    values = np.nan_to_num(published_values(table, frame, settings))
    values, needed = values[:, values.any(axis=0)], np.full(len(frame), _MOST_DECIMALS)
    for decimals in range(_MOST_DECIMALS - 1, _LEAST_DECIMALS - 1, -1):
        needed[np.isclose(values, values.round(decimals), rtol=1e-14, atol=0).all(axis=1)] = decimals
    groups = [frame["arrival"], *([] if INPUT_TABLES[table].label else [frame[INPUT_TABLES[table].subject]])]
    return pd.Series(needed, frame.index).groupby(groups).transform("max")


def with_both_prices(bonds: pd.DataFrame, markets: Mapping[str, Market]) -> pd.DataFrame:
    """Clean and dirty prices from whichever was quoted.

    A floater's or a linker's accrual does not follow from its coupon alone, so it keeps just the quoted price.
    """
    prices = bonds[["clean_price", "dirty_price"]].to_numpy(float, copy=True)
    for curve, at in bonds.groupby("curve").indices.items():
        market = markets[str(curve)]
        unfixed = ["floating"] if market.index_series else ["floating", "inflation"]
        at = at[~bonds["security_type"].iloc[at].isin(unfixed).to_numpy()]
        rows = bonds[["date", "quoted_as", "clean_price", "dirty_price", "quoted_yield", *BOND_TERMS]].iloc[at]
        clean, dirty, yields = (
            rows[name].where(rows["quoted_as"] == name).to_numpy(float)
            for name in ("clean_price", "dirty_price", "quoted_yield")
        )
        dates = rows["date"].to_numpy("datetime64[D]")
        both = complete_prices(quoted_bonds(market, rows), dates, clean=clean, dirty=dirty, yields=yields)
        prices[at] = np.column_stack(both)
    return bonds.assign(
        clean_price=prices[:, 0], dirty_price=prices[:, 1], provisional=bonds["provisional"].fillna(False)
    )


def quoted_bonds(market: Market, rows: pd.DataFrame) -> Bonds:
    columns = pa.Table.from_pandas(rows[list(BOND_TERMS)], preserve_index=False)
    return Bonds.of(market, **{name: columns[name].to_numpy() for name in BOND_TERMS})


def merge_quotes(writing: Writing, table: str, offered: pd.DataFrame, settings: Settings) -> pd.Series:
    """Store the offered rows that count, and return the file id of each that gives a quote a new first value."""
    if offered.empty:
        return offered["file_id"]
    kind, key = INPUT_TABLES[table], schema().tables[table].key
    bounds = [list(offered[kind.subject].unique()), offered["date"].min().date(), offered["date"].max().date()]
    sql = f"SELECT * FROM stored.{table} WHERE {kind.subject} IN ? AND date BETWEEN ? AND ? ORDER BY _version"
    stored = to_frame(writing.snapshot.arrow(sql, bounds))
    versions = stored.pop("_version").to_numpy()
    rows = pd.concat([stored, offered.drop(columns="arrival")], ignore_index=True)
    quote = pd.factorize(row_hashes(rows, key))[0]
    turn = pd.Series(quote).groupby(quote).cumcount().to_numpy()
    turn = np.where(np.arange(len(rows)) < len(stored), 0, turn)
    held, changed = turn == 0, turn == 0
    for number in range(1, turn.max() + 1):
        new = np.flatnonzero(turn == number)
        pairs = pd.merge(
            *(
                pd.DataFrame({"quote": quote[at], name: at})
                for name, at in (("new", new), ("old", np.flatnonzero(held)))
            )
        )
        _contest(table, rows, pairs["new"].to_numpy(), pairs["old"].to_numpy(), held, changed, settings)
    writing.retire(versions[~held[: len(stored)]])
    writing.add(table, rows.iloc[len(stored) :][held[len(stored) :]])
    return rows["file_id"].iloc[len(stored) :][changed[len(stored) :]]


def _contest(
    table: str, rows: pd.DataFrame, new: Integers, old: Integers, held: Flags, changed: Flags, settings: Settings
) -> None:
    """Set each new row against every held row of its quote, pair by pair, and update `held` and `changed`."""
    theirs, ours = rows.iloc[old], rows.iloc[new]
    lead = standing(ours) - standing(theirs)
    same_source, same_value = (ours[name].to_numpy() == theirs[name].to_numpy() for name in ("source", "digest"))
    adds_nothing, refines = _is_rounding(table, ours, theirs, settings), _is_rounding(table, theirs, ours, settings)
    # The same value from a better source is stored for its rank alone; its digest, and so every result, stands.
    wins = np.where(adds_nothing, same_value & (lead > 0), (lead >= 0) | refines)
    is_moot = ~wins & (same_source | adds_nothing)
    held[new], changed[new] = True, True
    held[new[is_moot]] = False
    changed[new[~wins | same_value]] = False
    # A source that now repeats another's value has given up its own earlier one.
    replaced = wins & (same_source | (held[new] & (same_value | refines)))
    changed[new[replaced & ~held[new]]] = True
    held[old[replaced]] = False


def merge_securities(writing: Writing, offered: pd.DataFrame) -> pd.Series:
    """As `merge_quotes`. The later file holds, with all of a security's terms."""
    offered = offered.drop_duplicates("security_key", keep="last").drop(columns="arrival")
    stored = writing.snapshot.frame("SELECT security_key, digest, _version FROM stored.securities")
    changed = offered[~offered["digest"].isin(stored["digest"])]
    writing.retire(stored["_version"][stored["security_key"].isin(changed["security_key"])])
    writing.add("securities", changed)
    return changed["file_id"]


def standing(rows: pd.DataFrame) -> Integers:
    """Of several values for one quote, the highest is used."""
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
