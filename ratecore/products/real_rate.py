"""Caps, floors and collars on the monthly real rate (Vásquez and Zea, 2003).

Payments fall monthly from the start, and a last short period pays pro rata. Each is on the real rate of the last
calendar month to have ended by its date, and waits for that rate's publication if need be. Rates not yet known follow
the estimated process. The risk factor is the surprise in the next one: what is published less what was expected.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats, add_months, days_between, month_number
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.market.factors import Factor, FactorIndex
from ratecore.market.real_rates import RealRate, RealRatesId
from ratecore.market.scenarios import Scenarios
from ratecore.models.real_rate.options import Payments, Payoff, Valuation, monthly_growth
from ratecore.products.product import CurveProduct, Faults, Needs, Pricer, Pricing
from ratecore.products.terms import Default, FloorRate, Maturity, RateIndex, Start, StrikeRate, Term, Unit


@dataclass(frozen=True, eq=False)
class RealRateCap(CurveProduct):
    type = "real_rate_cap"
    long = "bought"
    linear = False

    start: Start
    maturity: Maturity
    strike: StrikeRate
    fund: Annotated[
        Floats,
        Term(
            "fund",
            Unit.AMOUNT,
            "fund",
            "size of the fund behind a real-rate contract",
            binding=False,
            of_security=False,
        ),
        Default(),
    ]
    index: Annotated[RateIndex, Default()]  # the nominal series

    def payoff(self, row: int) -> Payoff:
        return Payoff(cap=float(self.strike[row]))

    def faults(self) -> Faults:
        yield self.fund < 0, "fund is negative"

    def needs(self) -> Needs:
        return self.curve, RealRatesId(self.market.currency)

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return _RealRatePricer(self, tuple(_contract(self, row) for row in range(len(self.notional))))


class RealRateFloor(RealRateCap):
    type = "real_rate_floor"

    def payoff(self, row: int) -> Payoff:
        return Payoff(floor=float(self.strike[row]))


@dataclass(frozen=True, eq=False)
class RealRateCollar(RealRateCap):
    type = "real_rate_collar"
    long = "cap bought, floor sold"

    floor: FloorRate

    def payoff(self, row: int) -> Payoff:
        return Payoff(cap=float(self.strike[row]), floor=float(self.floor[row]))

    def faults(self) -> Faults:
        yield from super().faults()
        yield self.floor > self.strike, "floor_pct is above strike_pct, the collar's cap"


@dataclass(frozen=True, eq=False)
class _Contract:
    payoff: Payoff
    notional: float
    fund: float | None  # as a fraction of the notional
    start: np.datetime64
    ends: Dates
    accruals: Floats  # in months

    @property
    def months(self) -> Dates:
        return (self.ends + ONE_DAY).astype("datetime64[M]") - 1

    def paid_on(self, real: RealRate) -> Dates:
        return np.maximum(self.ends, real.due_on(self.months))


@dataclass(frozen=True, eq=False)
class _Live:
    row: int
    notional: float
    times: Floats
    factor: Factor
    valuation: Valuation


@dataclass(frozen=True, eq=False)
class _RealRatePricer:
    trades: RealRateCap
    contracts: tuple[_Contract, ...]

    def price(self, day: MarketDay) -> Pricing:
        reals = self._real_rates(day)
        live = np.array([one.paid_on(real)[-1] > day.date for one, real in zip(self.contracts, reals, strict=True)])
        valued, problems = [], {}
        for row in np.flatnonzero(live).tolist():
            try:
                valued.append(_valued(row, self.contracts[row], reals[row], day[self.trades.curve]))
            except RatecoreError as error:
                problems[row] = str(error)
        revalue = partial(self._revalue, valued)
        index = FactorIndex.of([self.trades.market.id], (one.factor for one in valued))
        pv = revalue(Scenarios.parallel(index, 0.0))[0]
        pv[list(problems)] = np.nan
        marks = np.array([f"ou_smm on {real.series}" for real in reals], dtype=object)
        return Pricing(pv, live, marks, revalue=revalue, factors=index.others, problems=problems)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        cash = np.zeros(len(self.contracts))
        for row, (contract, real) in enumerate(zip(self.contracts, self._real_rates(day), strict=True)):
            due = (contract.paid_on(real) > before.date) & (contract.paid_on(real) <= day.date)
            amount = contract.payoff.paid(monthly_growth(real.rates.at(contract.months[due]))) @ contract.accruals[due]
            cash[row] = contract.notional * np.minimum(amount, np.inf if contract.fund is None else contract.fund)
        return cash

    def _real_rates(self, day: MarketDay) -> list[RealRate]:
        """For each contract, the first that was current when it started: if that one stops, no other takes over."""
        index, currency = self.trades.index, self.trades.market.currency
        matching = [real for real in day[RealRatesId(currency)] if not index or index.id == real.series]
        if not matching:
            wanted = index.id if index else currency
            raise RatecoreError(f"no real rate is defined for {wanted}; add one under [real_rate.series]")

        def chosen(date: np.datetime64) -> RealRate:
            return max(matching, key=lambda real: (real.is_current(date), len(real.rates) > 0))

        return [chosen(min(contract.start, day.date)) for contract in self.contracts]

    def _revalue(self, valued: list[_Live], scenarios: Scenarios) -> Floats:
        values = np.zeros((len(scenarios), len(self.contracts)))
        for live in valued:
            surprises, ratios = scenarios.move(live.factor), scenarios.discount_ratio(self.trades.market.id, live.times)
            values[:, live.row] = live.notional * live.valuation.values(surprises, ratios)
        return values


def _valued(row: int, contract: _Contract, real: RealRate, curve: DatedCurve) -> _Live:
    if real.process is None:
        raise RatecoreError(real.problem)
    ahead = contract.paid_on(real) > curve.date
    months, times = contract.months[ahead], curve.time_to(contract.paid_on(real)[ahead])
    horizons = np.maximum((months - real.rates.months[-1]).astype(int), 0)
    means = np.where(horizons > 0, real.process.expected(real.rates.values[-1], horizons), real.rates.at(months))
    if np.isnan(means).any():
        raise RatecoreError(f"the real rate of {real.series} is missing for {months[np.isnan(means)][0]}")
    payments = Payments(horizons, means, curve.discount(times) * contract.accruals[ahead])
    valuation = Valuation(contract.payoff, real.process, payments, contract.fund)
    return _Live(row, contract.notional, times, real.factor(real.process), valuation)


def _contract(trades: RealRateCap, row: int) -> _Contract:
    start, maturity = trades.start[row], trades.maturity[row]
    count = int(month_number(maturity) - month_number(start)) + 2
    rolls = add_months(start, np.arange(count), end_of_month=True)
    begins, whole_ends = rolls[:-1][rolls[:-1] < maturity], rolls[1:][rolls[:-1] < maturity]
    ends = np.minimum(whole_ends, maturity)
    notional, fund = float(trades.notional[row]), float(trades.fund[row])
    share = None if np.isnan(fund) or notional == 0 else fund / abs(notional)
    accruals = days_between(begins, ends) / days_between(begins, whole_ends)
    return _Contract(trades.payoff(row), notional, share, start, ends, accruals)
