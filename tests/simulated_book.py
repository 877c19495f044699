"""Small books on simulated curves, for the tests of instruments and risk."""

from dataclasses import replace

import numpy as np

from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.curves.curve import Curve, ParametricCurve
from ratecore.market.day import BondQuotes
from ratecore.market.fixings import FixingsId, Index
from ratecore.products.book import Book
from ratecore.products.trades import PRESETS, Trades
from ratecore.products.valuation import value
from tests.standalone import Given, market_of, moves_of

TODAY = np.datetime64("2019-06-12")
SLOPED = ParametricCurve((0.04, -0.02, 0.01), (2.0,))


def flat(rate):
    return ParametricCurve((rate, 0.0, 0.0), (1.0,))


class Shifted(Curve):
    """A curve plus any function of time."""

    def __init__(self, base, shift):
        self.base, self.shift, self.last_tenor = base, shift, base.last_tenor

    def zero_rate(self, years):
        return self.base.zero_rate(years) + self.shift(np.asarray(years, dtype=float))


def trade(kind, notional=1e6, portfolio="desk", curve="usd.treasury", **terms):
    return {"type": kind, "notional": notional, "portfolio": portfolio, "curve": curve, **terms}


def trades_of(*rows):
    rows = [{"id": f"t{number}", **row} for number, row in enumerate(rows)]
    return Trades.of({name: [row.get(name) for row in rows] for name in {name for row in rows for name in row}})


def fixings(series="usd.effr", rate=None, first="2015-01-02", last="2026-12-31"):
    """One rate throughout, or else one that wanders between 1% and 3%."""
    dates = SERIES[series].calendar.business_days(first, last)
    values = np.full(len(dates), rate) if rate is not None else 0.02 + 0.01 * np.sin(dates.astype(int) / 24)
    return Index.of(SERIES[series], dates, values)


def quotes(*rows, provisional=False):
    """From (id, dirty price, coupon, maturity)."""
    ids, prices, coupons, maturities = zip(*rows, strict=True)
    flags = np.ones(len(rows), bool)
    dates = np.array(maturities, "datetime64[D]")
    return BondQuotes(
        np.array(ids, object), np.array(prices), np.array(prices), np.array(coupons), dates, flags, flags & provisional
    )


def market_day(curve=SLOPED, date=TODAY, market="usd.treasury", index=None, quotes=None):
    return Given(
        np.datetime64(date), MARKETS[market], curve, quotes, {FixingsId(index.series.id): index} if index else {}
    )


def valued(trades, *days):
    return value(trades if isinstance(trades, Book) else Book.of(trades, days[0].date), market_of(*days))


def pricer_of(date, **columns):
    """One block's pricer."""
    return PRESETS.product(Trades.of(columns)).resolve(np.datetime64(date), SERIES)


def bumped(day, shift):
    return replace(day, curve=Shifted(day.curve, shift))


def simulated_curves(market="usd.treasury", days=620, seed=7, last=TODAY):
    """Dates and Nelson-Siegel parameters that walk at random, with a volatility that comes and goes."""
    dates = MARKETS[market].trading_calendar.business_days(last - 2 * days, last)[-days:]
    volatility = np.exp(0.5 * np.sin(np.arange(days) / 40))[:, None] * (4e-4, 3e-4, 5e-4)
    betas = np.cumsum(volatility * np.random.default_rng(seed).standard_normal((days, 3)), axis=0)
    return dates, np.column_stack([betas - betas[-1] + SLOPED.betas, np.full(days, 2.0)])


def simulated_moves(market="usd.treasury", **options):
    dates, fits = simulated_curves(market, **options)
    return moves_of(MARKETS[market], dates, [ParametricCurve(tuple(fit[:3]), (fit[3],)) for fit in fits], fits)


def one_of_each(portfolio="desk"):
    """Every dollar instrument, all part of the way through a period."""
    floating = {"portfolio": portfolio, "index_series": "usd.effr", "start": "2018-09-20"}
    option = {**floating, "maturity": "2023-09-20", "strike": 0.03, "volatility": 0.007}
    return [
        trade("bond", 3e6, portfolio, coupon=0.03, maturity="2041-08-15"),
        trade("zero", -1e6, portfolio, maturity="2024-01-10"),
        trade("constant_maturity_bond", 1e6, portfolio, coupon=0.03, maturity_months=60),
        trade("deposit", 2e6, portfolio, coupon=0.025, start="2019-03-01", maturity="2020-03-02"),
        trade("floater", 2e6, **floating, maturity="2022-09-20", spread=0.004),
        trade("swap", -2e6, **floating, maturity="2028-09-20", coupon=0.028),
        trade("cap", 5e6, **option),
        trade("floor", -3e6, **option),
        trade("collar", 4e6, **option, floor_strike=0.015),
    ]
