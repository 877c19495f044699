"""1,000 simulated swaptions, and as many callable bonds, under 500 scenarios of rates and volatility.

The QuantLib loop prices all of them under a few scenarios, and its time is scaled to 500. Its tree has 100 steps, which
is coarser than our grid. Set-up is timed on neither side.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import QuantLib as ql

from benchmarks.harness import Measure, cpu_seconds
from ratecore.conventions.dates import add_months
from ratecore.conventions.markets import SERIES
from ratecore.market.day import PastCurvesId
from ratecore.market.factors import key_weights
from ratecore.market.volatility import SurfaceHistory, SurfaceId
from ratecore.models import hull_white
from ratecore.products.book import Book
from ratecore.products.exposure import Exposure
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from tests.simulated_book import TODAY, bumped, market_day, trade, trades_of
from tests.standalone import Given, market_of

COUNT, SCENARIOS, PEER_SCENARIOS = 1000, 500, 3
_RANDOM = np.random.default_rng(17)


def run() -> Iterator[Measure]:
    rates = 7e-4 * (_RANDOM.standard_t(5, (SCENARIOS, 1)) + 0.3 * _RANDOM.standard_normal((SCENARIOS, 12)))
    volatilities = 3e-4 * _RANDOM.standard_t(5, (SCENARIOS, 1))
    for name, trades, peer in (
        ("swaptions", _swaptions(), _peer_swaption),
        ("callables", _callables(), _peer_callable),
    ):
        book, day = Book.of(trades, TODAY), _day(trades["curve"][0])
        exposure = Exposure.of(value(book, market_of(day)), "desk")
        revalued = partial(exposure.pnl, np.hstack([rates, volatilities.repeat(len(exposure.index.others), axis=1)]))
        seconds, theirs = cpu_seconds(revalued, 2), _peer_seconds(trades, peer)
        yield Measure(f"{COUNT:,} {name} under {SCENARIOS} scenarios", seconds, "s")
        yield Measure("the same in a QuantLib loop", theirs, "s")
        yield Measure("times faster than QuantLib", theirs / seconds, "x", at_least=100)
        pnl = revalued()
        worst = pnl.argsort()[:10]
        with patch.multiple(hull_white, _WIDEST_STEP=0.04, _NARROWEST_STEP=0.02, _DEVIATIONS=7.0):
            book = Book.of(trades, TODAY)
            still = _value(book, day)
            full = [_value(book, _day(day.market.id, rates[row], volatilities[row, 0])) - still for row in worst]
        error = np.abs(pnl[worst] - full).max() / -pnl[worst[4]]
        yield Measure(
            "largest error in the ten worst, beside pricing anew on a fine grid", 100 * error, "% of VaR", at_most=1
        )


def _day(curve: str, rates: np.ndarray | None = None, volatility: float = 0.0) -> Given:
    day, one = market_day(market=curve), np.ones(1)
    quotes = np.array([[0.009 + volatility]])
    surface = SurfaceHistory(SERIES["usd.swaption"], np.array([TODAY]), one, one, quotes, lambda _: None).on(TODAY)
    if rates is not None:
        day = bumped(day, lambda years: (rates @ key_weights(np.atleast_1d(years))).reshape(np.shape(years)))
    return replace(day, others={SurfaceId("usd.swaption"): surface, PastCurvesId(curve): lambda _: None})


def _value(book: Book, day: Given) -> float:
    return float(value(book, market_of(day)).pv.sum())


def _swaptions() -> Trades:
    expiries = SERIES["usd.sofr"].calendar.following(TODAY + _RANDOM.integers(30, 1825, COUNT))
    return trades_of(*(
        trade("swaption", 1e6, curve="usd.ois", index_series="usd.sofr", expiry=expiry, is_payer=1,
              maturity=add_months(expiry + 4, 12 * _RANDOM.choice([2, 5, 10, 20])), strike=_RANDOM.uniform(0.025, 0.05))
        for expiry in expiries
    ))  # fmt: skip


def _callables() -> Trades:
    calls = TODAY + _RANDOM.integers(30, 1000, COUNT)
    return trades_of(*(
        trade("callable_bond", 1e6, call_date=call, call_frequency=2, coupon=_RANDOM.uniform(0.025, 0.05),
              maturity=add_months(call, 12 * _RANDOM.choice([2, 5, 10, 20])))
        for call in calls
    ))  # fmt: skip


def _peer_seconds(trades: Trades, peer: Callable) -> float:
    ql.Settings.instance().evaluationDate = _date(TODAY)
    rate, volatility = ql.SimpleQuote(0.035), ql.SimpleQuote(0.009)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(_date(TODAY), ql.QuoteHandle(rate), ql.Actual365Fixed()))
    instruments = [peer(trades.take(slice(row, row + 1)), curve, volatility) for row in range(len(trades))]

    def loop() -> None:
        for _ in range(PEER_SCENARIOS):
            rate.setValue(rate.value() + 1e-4)
            sum(each.NPV() for each in instruments)

    loop()
    return cpu_seconds(loop, 1) * SCENARIOS / PEER_SCENARIOS


def _peer_swaption(one: Trades, curve: ql.YieldTermStructureHandle, volatility: ql.SimpleQuote) -> ql.Swaption:
    index, expiry = ql.Sofr(curve), _date(one["expiry"][0])
    start = index.fixingCalendar().advance(expiry, 2, ql.Days)
    periods = ql.MakeSchedule(start, _date(one["maturity"][0]), ql.Period("1Y"), calendar=index.fixingCalendar())
    swap = ql.OvernightIndexedSwap(
        ql.Swap.Payer,
        1e6,
        periods,
        one["strike"][0],
        ql.Actual360(),
        index,
        0,
        2,
        ql.Following,
        index.fixingCalendar(),
        True,
    )
    option = ql.Swaption(swap, ql.EuropeanExercise(expiry))
    option.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(volatility)))
    return option


def _peer_callable(one: Trades, curve: ql.YieldTermStructureHandle, volatility: ql.SimpleQuote) -> ql.Bond:
    dates, calls = (
        ql.MakeSchedule(_date(TODAY) - 200, _date(one["maturity"][0]), ql.Period("6M")),
        ql.CallabilitySchedule(),
    )
    for day in list(dates)[:-1]:
        if day >= _date(one["call_date"][0]):
            calls.append(ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Call, day))
    basis = ql.ActualActual(ql.ActualActual.ISMA)
    bond = ql.CallableFixedRateBond(1, 100.0, dates, [one["coupon"][0]], basis, ql.Unadjusted, 100.0, ql.Date(), calls)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, volatility.value()), 100))
    return bond


def _date(day: np.datetime64) -> ql.Date:
    return ql.DateParser.parseISO(str(day))
