"""Every kind of quote in one form: a name, the quoted figure, and the rate that it stands for."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Floats, tenor_label
from ratecore.conventions.markets import Market, Series
from ratecore.curves.curve import slope_and_hump
from ratecore.ingest.inputs import BOND_TERMS, INPUT_TABLES
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, History, Stored
from ratecore.store.tables import arrow_schema

QUOTE_TABLES = (
    "bond_quotes",
    "rate_quotes",
    "parameter_quotes",
    "future_quotes",
    "fixings",
    "option_quotes",
    "volatility_quotes",
)
_UNREAD = {"curve", "decimals", "file_row", *BOND_TERMS} - {"coupon", "maturity"}
_FUTURE_FACE = 100_000.0
_SHORT_YEARS = 0.5


class ReportedQuotes(Stored):
    """A subject's stored quotes in one table, usable or not."""

    tables = QUOTE_TABLES

    table: str
    conventions: Market | Series

    def _by_date(self) -> Digests:
        sql = (
            f"SELECT date, bit_xor((digest >> 8) + source_rank::UBIGINT) AS digest FROM {self._own_rows} GROUP BY date"
        )
        rows = self._reader.columns(sql, [self.conventions.id])
        return Digests.of_rows(rows["date"], rows["digest"])

    def read(self, first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
        """The table's own columns, less those that no check reads, and these:

        item     the quote's name within its day
        quoted   the figure that the file gave; `is_rate` says whether it is a rate
        level    the rate it stands for, roughly, or the logarithm of an index; NaN where it is not to be judged
        years    its tenor, if it is a point of a curve
        weight   scales the moves of `level`: near maturity a tick in a price is a leap in its yield
        """
        columns = ", ".join(name for name in arrow_schema(self.table).names if name not in _UNREAD)
        sql = f"SELECT {columns} FROM {self._own_rows} AND date BETWEEN ? AND ? ORDER BY date, digest"
        rows = self._reader.arrow(sql, [self.conventions.id, first, last]).to_pandas(date_as_object=False)
        return _DESCRIBE[self.table](rows.assign(weight=1.0, years=np.nan, is_rate=False), self.conventions)

    @property
    def _own_rows(self) -> str:
        return f"stored.{self.table} WHERE {INPUT_TABLES[self.table].subject} = ?"


def reported_quotes(context: Context, table: str, subject: str) -> ReportedQuotes:
    return ReportedQuotes(context.store, table, context.markets.get(subject) or context.series[subject])


def _years(rows: pd.DataFrame, column: str) -> Floats:
    return np.asarray(np.maximum((rows[column] - rows["date"]).dt.days, 1) / 365.25)


def _bonds(rows: pd.DataFrame, market: Market) -> pd.DataFrame:
    years = _years(rows, "maturity")
    price = rows["clean_price"].to_numpy(float).clip(1e-9)
    coupon = rows["coupon"].fillna(0).to_numpy(float)
    # The usual rule of thumb for a coupon bond's yield; exact for a zero.
    level = np.where(
        coupon > 0, (100 * coupon + (100 - price) / years) / (0.4 * 100 + 0.6 * price), -np.log(price / 100) / years
    )
    unfixed = ["floating"] if market.index_series else ["floating", "inflation"]
    by_yield = rows["quoted_as"] == "quoted_yield"
    return rows.drop(columns=["id", "security_type", "quoted_as", "clean_price", "dirty_price", "quoted_yield"]).assign(
        item=rows["id"],
        quoted=rows["quoted_yield"].where(
            by_yield, rows["dirty_price"].where(rows["quoted_as"] == "dirty_price", rows["clean_price"])
        ),
        is_rate=by_yield,
        years=years,
        level=np.where(rows["security_type"].isin(unfixed), np.nan, rows["quoted_yield"].where(by_yield, level)),
        weight=np.minimum(years / _SHORT_YEARS, 1),
    )


def _rates(rows: pd.DataFrame, _: Market) -> pd.DataFrame:
    labels = rows["tenor_years"].map({years: tenor_label(years) for years in rows["tenor_years"].unique()})
    return rows.assign(
        item=rows["kind"] + ":" + labels.astype(str),
        quoted=rows["rate"],
        is_rate=True,
        level=rows["rate"],
        years=rows["tenor_years"],
    )


def _parameters(rows: pd.DataFrame, _: Market) -> pd.DataFrame:
    """Single parameters leap about while the curve stands still, so the five-year rate speaks for them."""
    slope, hump = slope_and_hump(5 / rows["tau1"].to_numpy(float))
    second_hump = slope_and_hump(5 / rows["tau2"].fillna(1).to_numpy(float))[1]
    rate = rows["beta0"] + rows["beta1"] * slope + rows["beta2"] * hump + rows["beta3"].fillna(0) * second_hump
    return rows.assign(item="parameters", quoted=rate, is_rate=True, level=rate)


def _futures(rows: pd.DataFrame, market: Market) -> pd.DataFrame:
    dates, expiries = (rows[name].to_numpy("datetime64[D]") for name in ("date", "expiry"))
    years = np.maximum(market.curve_time(dates, expiries), 1 / 365)
    level = np.log(_FUTURE_FACE / rows["price"].clip(1e-9)) / years
    is_rate_future = rows["contract"].notna()
    level = level.where(~is_rate_future, 1 - rows["price"] / 100)
    weight = np.where(is_rate_future, 1.0, np.minimum(years / _SHORT_YEARS, 1))
    return rows.assign(item=expiries.astype(str), quoted=rows["price"], level=level, weight=weight, years=years)


def _fixings(rows: pd.DataFrame, series: Series) -> pd.DataFrame:
    is_rate = series.kind != "level"
    level = rows["value"] if is_rate else np.log(rows["value"].clip(1e-9))
    return rows.assign(item="fixing", quoted=rows["value"], is_rate=is_rate, level=level)


def _options(rows: pd.DataFrame, _: Series) -> pd.DataFrame:
    terms = zip(rows["is_call"], rows["expiry"].to_numpy("datetime64[D]").astype(str), rows["strike"], strict=True)
    items = [f"{'call' if is_call else 'put'}:{expiry}:{strike:.10g}" for is_call, expiry, strike in terms]
    return rows.assign(item=items, quoted=rows["premium"], level=np.nan)


def _volatilities(rows: pd.DataFrame, _: Series) -> pd.DataFrame:
    expiry, tenor = (
        rows[name].map({years: tenor_label(years) for years in rows[name].unique()}).astype(str)
        for name in ("expiry_years", "tenor_years")
    )
    offset = rows["strike_offset"].map(
        {each: f":{1e4 * each:+.6g}" if each else "" for each in rows["strike_offset"].unique()}
    )
    item = expiry + "x" + tenor + offset.astype(str)
    return rows.assign(item=item, quoted=rows["volatility"], is_rate=True, level=rows["volatility"])


_DESCRIBE: dict[str, Callable[[pd.DataFrame, Any], pd.DataFrame]] = dict(
    zip(QUOTE_TABLES, (_bonds, _rates, _parameters, _futures, _fixings, _options, _volatilities), strict=True)
)


def shown(value: float, is_rate: bool) -> str:
    return f"{100 * value:.6g}%" if is_rate else f"{value:.9g}"


class Decisions(History):
    """Users' exclusions and releases of a subject's quotes, in the order in which they were made."""

    tables = ("quote_decisions",)

    _rows: pd.DataFrame

    def _by_date(self) -> Digests:
        return Digests.of_rows(self._rows["date"].to_numpy(), self._rows["_version"].to_numpy())

    def apply(self, quotes: pd.DataFrame) -> pd.DataFrame:
        """Add `excluded`, the reason where a user excluded the quote, and `released`."""
        excluded, released = np.full(len(quotes), None, object), np.zeros(len(quotes), bool)
        for decision in self._rows.itertuples():
            column, value = ("date", decision.date) if decision.whole_day else ("digest", decision.digest)
            chosen = (quotes[column] == value).to_numpy()
            excluded[chosen] = f"by {decision.decided_by}: {decision.reason}" if decision.action == "exclude" else None
            released[chosen] = decision.action == "release" and not decision.whole_day
        return quotes.assign(excluded=excluded, released=released)


def decisions(context: Context, subject: str) -> Decisions:
    sql = """SELECT subject, date, action, reason, decided_by, _version, quote_digest IS NULL AS whole_day,
                    coalesce(quote_digest, 0::UBIGINT) AS digest
             FROM stored.quote_decisions ORDER BY _version"""
    rows = context.once(sql, lambda: context.store.frame(sql))
    return Decisions(rows[rows["subject"] == subject])
