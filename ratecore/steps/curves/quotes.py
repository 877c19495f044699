"""The stored quotes of one curve, cut into days and handed to the builders."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ratecore.conventions.markets import Market
from ratecore.curves import from_rates
from ratecore.curves.build import Build
from ratecore.curves.day import CurveDay
from ratecore.curves.fit_rules import NELSON_SIEGEL_PARAMETERS
from ratecore.curves.from_bonds import SHORTEST_COUPON_BOND_DAYS, SHORTEST_ZERO_DAYS, BondQuotes, build_from_bonds
from ratecore.ingest import inputs
from ratecore.pipeline.fingerprints import Dates
from ratecore.pipeline.step import Context

Columns = dict[str, np.ndarray]

QUOTE_TABLES = ("bond_quotes", "future_quotes", "rate_quotes", "parameter_quotes")


def days_with_enough_quotes(context: Context, curve: str) -> Dates:
    """The days, trading or not, from whose quotes a curve should come. Counted in SQL, with no fitting."""
    found = [inputs.digests(context, table, curve).dates for table in QUOTE_TABLES if table != "bond_quotes"]
    if curve in inputs.subjects(context, "bond_quotes"):
        sql = f"""SELECT date FROM {inputs.usable("bond_quotes")}
                  WHERE curve = ? AND {_on_curve(context.markets[curve])} AND dirty_price > 0
                    AND maturity - date > if(coupon = 0, {SHORTEST_ZERO_DAYS}, {SHORTEST_COUPON_BOND_DAYS})
                  GROUP BY date HAVING count(*) >= {NELSON_SIEGEL_PARAMETERS}"""
        found.append(context.store.columns(sql, [curve])["date"])
    return np.unique(np.concatenate(found))


def _on_curve(market: Market) -> str:
    """SQL for the bonds whose payments are fixed in the curve's unit."""
    linked = ", 'inflation'" if market.index_series else ""
    return f"security_type IN ('fixed', 'zero', 'bill'{linked})"


class StoredQuotes:
    """A curve's usable quotes from `first` to `last`, read once."""

    def __init__(self, context: Context, curve: str, first: np.datetime64, last: np.datetime64) -> None:
        self._market = context.markets[curve]
        self._rules = context.settings.curves.rules
        columns = {
            "bond_quotes": "date, id, coupon, maturity, dirty_price, issue_date, security_type = 'bill' AS is_bill, "
            f"coalesce(provisional, false) AS provisional, coalesce({_on_curve(self._market)}, false) AS on_curve",
            "future_quotes": "date, expiry, price",
            "rate_quotes": "date, kind = 'par' AS is_par, tenor_years, rate",
            "parameter_quotes": "date, beta0, beta1, beta2, beta3, tau1, tau2",
        }
        self._tables = {
            table: inputs.rows(context, table, curve, first, last, columns[table])
            for table in QUOTE_TABLES
            if curve in inputs.subjects(context, table)
        }

    def day(self, date: np.datetime64) -> CurveDay:
        market, rules = self._market, self._rules
        builders: dict[str, Callable[[], Build]] = {}
        if bonds := self._rows("bond_quotes", date):
            builders["bond_prices"] = partial(build_from_bonds, market, date, _bond_quotes(bonds), rules)
        if futures := self._rows("future_quotes", date):
            expiries, prices = futures["expiry"], futures["price"]
            builders["futures"] = partial(from_rates.build_from_futures, market, date, expiries, prices, rules)
        if rates := self._rows("rate_quotes", date):
            for name, build, kind in (
                ("zero_rates", from_rates.build_from_zero_rates, ~rates["is_par"]),
                ("par_yields", from_rates.build_from_par_yields, rates["is_par"]),
            ):
                if kind.any():
                    builders[name] = partial(build, market, rates["tenor_years"][kind], rates["rate"][kind], rules)
        if published := self._rows("parameter_quotes", date):
            betas = np.concatenate([published[f"beta{i}"] for i in range(4)])
            taus = np.concatenate([published["tau1"], published["tau2"]])
            builders["parameters"] = partial(from_rates.build_from_parameters, market, betas, taus, rules)
        return CurveDay(builders)

    def _rows(self, table: str, date: np.datetime64) -> Columns:
        """The day's rows of a table; empty if there are none."""
        if table not in self._tables:
            return {}
        columns = self._tables[table]
        start, end = columns["date"].searchsorted(date), columns["date"].searchsorted(date, side="right")
        return {name: column[start:end] for name, column in columns.items()} if end > start else {}


def _bond_quotes(rows: Columns) -> BondQuotes:
    fixed = {name: column[rows["on_curve"]] for name, column in rows.items()}
    return BondQuotes(
        ids=fixed["id"].astype(str),
        coupon=fixed["coupon"],
        maturity=fixed["maturity"],
        dirty_price=fixed["dirty_price"],
        issue_date=fixed["issue_date"],
        is_bill=fixed["is_bill"].astype(bool),
        provisional=fixed["provisional"],
    )
