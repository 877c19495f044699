"""1,000 simulated bonds revalued one by one under 250 scenarios, beside a QuantLib loop. Set-up is not timed."""

import numpy as np

from benchmarks._books import MARKET, TODAY, book, trade_columns, zero_rates
from benchmarks.harness import Measure, cpu_seconds
from ratecore.curves.curve import KEY_TENORS, PillarCurve
from ratecore.products.book import Book
from ratecore.products.exposure import Exposure
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from tests.standalone import Given, market_of


def run() -> list[Measure]:
    history = zero_rates(250).to_numpy()
    rates, moves = history[-1], np.diff(history, axis=0)
    bonds = Book.of(Trades.of(trade_columns(book("bond", 1000).assign(notional=100.0))), TODAY)
    day = Given(TODAY, MARKET, PillarCurve(tuple(KEY_TENORS), tuple(rates), "linear_zero"))
    prices = {}

    def ours() -> None:
        valuation = value(bonds, market_of(day))
        prices["ours"] = valuation.pv + Exposure.of(valuation, "bank").position_pnl(moves)

    peer = _QuantLib(bonds.trades)
    theirs = cpu_seconds(lambda: prices.update(theirs=peer.prices(rates + moves)), repeats=1)
    seconds = cpu_seconds(ours, repeats=7)
    return [
        Measure("1,000 bonds under 250 scenarios", 1000 * seconds, "ms"),
        Measure("the same in a QuantLib loop", theirs, "s"),
        Measure("times faster than QuantLib", theirs / seconds, "x", at_least=50),
        Measure(
            "largest difference in a price", np.abs(prices["ours"] - prices["theirs"]).max(), "per 100", at_most=1e-8
        ),
    ]


class _QuantLib:
    def __init__(self, trades: Trades) -> None:
        import QuantLib as ql

        self.ql, self.curve = ql, ql.RelinkableYieldTermStructureHandle()
        self.today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(str(TODAY))
        engine, basis = ql.DiscountingBondEngine(self.curve), ql.ActualActual(ql.ActualActual.ISMA)
        rolls = (
            ql.Period(6, ql.Months),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            True,
        )
        self.bonds = []
        for coupon, maturity in zip(trades["coupon"], trades["maturity"], strict=True):
            dates = ql.Schedule(self.today - 200, ql.DateParser.parseISO(str(maturity)), *rolls)
            self.bonds.append(ql.FixedRateBond(1, 100.0, dates, [coupon], basis, ql.Unadjusted))
            self.bonds[-1].setPricingEngine(engine)

    def prices(self, scenarios: np.ndarray) -> np.ndarray:
        """A node on the day either side of each key tenor makes its linear curve the same as ours on every day."""
        days = np.unique([0, *np.floor(KEY_TENORS * 365.25), *np.ceil(KEY_TENORS * 365.25)])
        dates, prices = [self.today + int(day) for day in days], []
        for rates in scenarios:
            nodes = np.interp(days / 365.25, KEY_TENORS, rates).tolist()
            self.curve.linkTo(self.ql.ZeroCurve(dates, nodes, self.ql.Actual36525()))
            prices.append([bond.dirtyPrice() for bond in self.bonds])
        return np.array(prices)
