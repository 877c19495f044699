"""Builds the rows of the input tables. A missing value, or a price of zero, gives no row."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.ingest.readers.records import Tables
from ratecore.ingest.readers.tabular.table import Table

Values = NDArray | str | float | bool
"""One value a row, or one for all."""


def from_percent(values: Floats) -> Floats:
    """Rounded, so that 4.1% is the same number as 0.041."""
    return np.round(values / 100, 15)


def rows_of(table: Table, keep: Flags, columns: Mapping[str, Values]) -> pa.Table:
    """The kept rows with their `file_row`. NaN and NaT become null."""
    count = int(keep.sum())
    arrays = {
        name: _array(values[keep]) if isinstance(values, np.ndarray) else pa.repeat(values, count)
        for name, values in columns.items()
    }
    return pa.table(arrays | {"file_row": pa.array(table.lines[keep], pa.int32())})


def _array(values: NDArray) -> pa.Array:
    if values.dtype.kind in "OU":
        return pa.array(values, pa.string())
    return pa.array(values, mask=np.isnan(values) if values.dtype.kind in "fM" else None)


def merged(parts: Iterable[Tables]) -> Tables:
    by_name: dict[str, list[pa.Table]] = {}
    for part in parts:
        for name, rows in part.items():
            by_name.setdefault(name, []).append(rows)
    return {name: pa.concat_tables(tables, promote_options="default") for name, tables in by_name.items()}


def is_price(table: Table, name: str, prices: Floats) -> Flags:
    table.refuse_any(prices < 0, f"{name} is negative")
    return prices > 0


def fixings(table: Table, dates: Dates, series: Texts | str, values: Floats) -> Tables:
    """`values` are percent a year for a rate, or levels. A monthly value moves to the first of its month."""

    def among(ids: list[str]) -> Flags:
        return np.broadcast_to(np.isin(np.asarray(series, object), ids), len(table))

    known = [table.hints.series[name] for name in ({series} if isinstance(series, str) else set(series))]
    surfaces = among([each.id for each in known if each.kind == "volatility"])
    table.refuse_any(surfaces, "a volatility surface needs the columns expiry, tenor and vol_bp")
    is_level = among([each.id for each in known if each.kind == "level"])
    is_monthly = among([each.id for each in known if each.frequency == "monthly"])
    columns: dict[str, Values] = {
        "date": np.where(is_monthly, dates.astype("datetime64[M]").astype("datetime64[D]"), dates),
        "series": series,
        "value": np.where(is_level, values, from_percent(values)),
    }
    return {"fixings": rows_of(table, ~np.isnan(values) & ~(is_level & (values == 0)), columns)}


def exchange_rates(table: Table, dates: Dates, pairs: Texts | str, rates: Floats) -> Tables:
    table.refuse_any(rates < 0, "the exchange rate is negative")
    return fixings(table, dates, pairs, rates)


def rate_quotes(
    table: Table, dates: Dates, curve: Texts | str, kind: Texts | str, tenor_years: Floats | float, percent: Floats
) -> Tables:
    columns = {"date": dates, "curve": curve, "kind": kind, "tenor_years": tenor_years, "rate": from_percent(percent)}
    return {"rate_quotes": rows_of(table, ~np.isnan(percent), columns)}


def parameter_quotes(table: Table, dates: Dates, curve: Texts | str, parameters: Mapping[str, Floats]) -> Tables:
    """A day with no parameters is skipped; one with only some of beta0 to beta2 and tau1 is refused."""
    betas = np.isnan([parameters[name] for name in ("beta0", "beta1", "beta2")])
    keep = np.asarray(~betas.all(axis=0))
    table.refuse_any(
        keep & (betas.any(axis=0) | ~(parameters["tau1"] > 0)), "a beta is missing, or tau is not positive"
    )
    return {"parameter_quotes": rows_of(table, keep, {"date": dates, "curve": curve, **parameters})}
