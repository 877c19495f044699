"""The stored quotes of one curve, cut into days and handed to the builders."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from functools import cached_property, partial

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Dates, Floats, as_dates
from ratecore.conventions.futures import Contract, RateContract
from ratecore.conventions.markets import Market, Series
from ratecore.curves import from_rates
from ratecore.curves.build import Build, CurveDay
from ratecore.curves.curve import Curve
from ratecore.curves.fitting import NELSON_SIEGEL_PARAMETERS, FitRules
from ratecore.curves.from_bonds import BondQuotes, build_from_bonds, shortest_days
from ratecore.curves.from_swaps import CurveFuture, build_from_swap_rates
from ratecore.ingest import inputs
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Stored
from ratecore.store.snapshot import Columns

QUOTE_TABLES = ("bond_quotes", "future_quotes", "rate_quotes", "parameter_quotes")


def curve_quotes(context: Context, curve: str) -> CurveQuotes:
    market, quotes = context.markets[curve], (inputs.quotes(context, table, curve) for table in QUOTE_TABLES)
    by_table = {each.table: each.same_day() for each in quotes if each.has_rows}
    contracts = contracts_on(context, market) if "future_quotes" in by_table else {}
    return CurveQuotes(
        context.store, market, context.settings.curves.rules, by_table, swap_index(context, market), contracts
    )


def swap_index(context: Context, market: Market) -> Series | None:
    return context.series[market.overnight_series] if market.swap_curve and market.overnight_series else None


def contracts_on(context: Context, market: Market) -> dict[str, Contract]:
    """The rate futures that a swap curve can be built from."""
    known = context.settings.all_contracts.items() if market.swap_curve else ()
    return {
        name: each for name, each in known if isinstance(each, RateContract) and each.index == market.overnight_series
    }


def quoted_curves(context: Context, *tables: str) -> list[str]:
    return sorted(
        name for name in context.markets if any(inputs.quotes(context, each, name).has_rows for each in tables)
    )


class CurveQuotes(Stored):
    """A curve's usable quotes of every kind, and the rules by which they are fitted."""

    tables = ("bond_quotes", "quote_flags")

    market: Market
    rules: FitRules
    by_table: dict[str, inputs.Quotes]
    swap_index: Series | None = None
    contracts: dict[str, Contract] = field(default_factory=dict)

    def _by_date(self) -> Digests:
        return Digests.combine(_union([quotes.digests.dates for quotes in self.by_table.values()]))

    @cached_property
    def curve_days(self) -> Dates:
        """The trading days with enough quotes for a curve. They are counted in SQL, with no fitting."""
        dates = [quotes.digests.dates for table, quotes in self.by_table.items() if table != "bond_quotes"]
        if "bond_quotes" in self.by_table:
            zero, coupon_bond = shortest_days(self.market)
            sql = f"""SELECT date FROM {self.by_table["bond_quotes"].relation}
                      WHERE {on_curve_sql(self.market)} AND coalesce(dirty_price, clean_price) > 0
                        AND maturity - date > if(coupon = 0, {zero}, {coupon_bond})
                      GROUP BY date HAVING count(*) >= {NELSON_SIEGEL_PARAMETERS}"""
            dates.append(self._reader.columns(sql)["date"])
        days = _union(dates)
        return days[self.market.trading_calendar.is_business_day(days)]

    def previous_days(self, dates: Dates) -> Dates:
        """For each date, the last earlier one of `curve_days`; NaT for the first."""
        return np.concatenate([as_dates(["NaT"]), self.curve_days])[np.searchsorted(self.curve_days, dates)]

    def read(self, first: np.datetime64, last: np.datetime64) -> Callable[[np.datetime64], CurveDay]:
        """Read the quotes from `first` to `last` once, and return a function that gives any day among them."""
        columns = {
            "bond_quotes": f"date, id, {', '.join(inputs.BOND_TERMS)}, clean_price, dirty_price, "
            "security_type = 'bill' AS is_bill, "
            f"coalesce(provisional, false) AS provisional, coalesce({on_curve_sql(self.market)}, false) AS on_curve",
            "future_quotes": "date, expiry, price, contract",
            "rate_quotes": "date, kind = 'par' AS is_par, tenor_years, rate",
            "parameter_quotes": "date, beta0, beta1, beta2, beta3, tau1, tau2",
        }
        tables = {table: quotes.rows(columns[table], first, last) for table, quotes in self.by_table.items()}
        return lambda date: self._day(date, {table: _rows_of(date, rows) for table, rows in tables.items()})

    def curves(self, dates: Dates) -> list[Curve | None]:
        """Pricing curves straight from the quotes, for commands that must not depend on what has been run."""
        return [day.best.curve if day.best else None for day in map(self.read(dates[0], dates[-1]), dates)]

    def _day(self, date: np.datetime64, tables: dict[str, Columns]) -> CurveDay:
        market, rules = self.market, self.rules
        builders: dict[str, Callable[[], Build]] = {}
        if bonds := tables.get("bond_quotes"):
            builders["bond_prices"] = partial(build_from_bonds, date, _bond_quotes(market, bonds), rules)
        futures, par = tables.get("future_quotes"), (np.zeros(0), np.zeros(0))
        if futures and not any(futures["contract"]):
            expiries, prices = futures["expiry"], futures["price"]
            builders["futures"] = partial(from_rates.build_from_futures, market, date, expiries, prices, rules)
        if rates := tables.get("rate_quotes"):
            zero, par = (
                (rates["tenor_years"][kind], rates["rate"][kind]) for kind in (~rates["is_par"], rates["is_par"])
            )
            if len(zero[0]):
                builders["zero_rates"] = partial(from_rates.build_from_zero_rates, market, *zero, rules)
        strip = (
            dict(zip(futures["contract"], futures["price"], strict=True))
            if futures and all(futures["contract"])
            else {}
        )
        if self.swap_index and (len(par[0]) or strip):
            builders["swap_rates"] = partial(self._from_swaps, self.swap_index, date, *par, strip)
        elif len(par[0]):
            builders["par_yields"] = partial(from_rates.build_from_par_yields, market, *par, rules)
        if published := tables.get("parameter_quotes"):
            betas = np.concatenate([published[f"beta{i}"] for i in range(4)])
            taus = np.concatenate([published["tau1"], published["tau2"]])
            builders["parameters"] = partial(from_rates.build_from_parameters, market, betas, taus, rules)
        return CurveDay(builders)

    def _from_swaps(
        self, index: Series, date: np.datetime64, tenors: Floats, rates: Floats, strip: dict[str, float]
    ) -> Build:
        futures = {CurveFuture.of(code, self.contracts, index, date): price for code, price in strip.items()}
        return build_from_swap_rates(self.market, index, date, tenors, rates, self.rules, futures)


def on_curve_sql(market: Market) -> str:
    """The bonds whose payments are fixed in the curve's unit."""
    linked = ", 'inflation'" if market.index_series else ""
    return f"security_type IN ('fixed', 'zero', 'bill'{linked})"


def dirty_prices(bonds: Bonds, rows: Columns) -> Floats:
    """A linked bond that came among a nominal curve's quotes has only its clean price."""
    dirty = np.asarray(rows["dirty_price"], float)
    return (
        np.where(np.isnan(dirty), rows["clean_price"] + bonds.accrued(rows["date"]), dirty)
        if np.isnan(dirty).any()
        else dirty
    )


def _union(dates: list[Dates]) -> Dates:
    return np.unique(np.concatenate([as_dates([]), *dates]))


def _rows_of(date: np.datetime64, rows: Columns) -> Columns:
    """Empty if the day has none."""
    start, end = rows["date"].searchsorted(date), rows["date"].searchsorted(date, side="right")
    return {name: column[start:end] for name, column in rows.items()} if end > start else {}


def _bond_quotes(market: Market, rows: Columns) -> BondQuotes:
    fixed = {name: column[rows["on_curve"]] for name, column in rows.items()}
    bonds = Bonds.of(market, **{name: fixed[name] for name in inputs.BOND_TERMS})
    return BondQuotes(
        ids=fixed["id"].astype(str),
        bonds=bonds,
        dirty_price=dirty_prices(bonds, fixed),
        is_bill=fixed["is_bill"].astype(bool),
        provisional=fixed["provisional"],
    )
