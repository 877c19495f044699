"""Caps, floors and collars on the monthly real rate (Vásquez and Zea, 2003).

Payments fall monthly from the start, and a last short period pays pro rata. Each is on the real rate of the last
calendar month to have ended by its date, and waits for that rate's publication if need be. Rates not yet known follow
the estimated process. The risk factor is the surprise in the next one: what is published less what was expected.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats, add_months, days_between, month_number
from ratecore.errors import RatecoreError
from ratecore.models.real_rate.options import Payoff, monthly_growth
from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import Monthly
from ratecore.models.real_rate.valuation import Payments, Valuation
from ratecore.products.market import Conventions, MarketDay, Shock
from ratecore.products.pricing import Factor, Pricing
from ratecore.products.trades import Trades

STALE_AFTER = np.timedelta64(62, "D")
"""A real rate that has missed two publications values nothing."""


@dataclass(frozen=True, eq=False)
class RealRateDay:
    """A real rate as known on one evening. Without a process, `problem` says why."""

    series: str
    rates: Monthly
    known_on: Dates  # along the rates
    due_on: Callable[[Dates], Dates]  # months to their dates of publication
    process: Process | None
    problem: str = ""

    def is_current(self, date: np.datetime64) -> bool:
        return bool(np.any((self.known_on <= date) & (self.known_on >= date - STALE_AFTER)))

    def factor(self, process: Process) -> Factor:
        expected = process.expected(self.rates.values[:-1], np.diff(self.rates.months).astype(int))
        return Factor(f"{self.series} real rate", self.known_on[1:], self.rates.values[1:] - expected)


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

    def paid_on(self, real: RealRateDay) -> Dates:
        return np.maximum(self.ends, real.due_on(self.months))


@dataclass(frozen=True, eq=False)
class _Live:
    row: int
    notional: float
    times: Floats
    factor: Factor
    valuation: Valuation


@dataclass(frozen=True, eq=False)
class RealRateOptions:
    kind: str
    index: str  # the nominal series, where the trades name one
    contracts: tuple[_Contract, ...]

    def price(self, day: MarketDay) -> Pricing:
        reals = self._real_rates(day)
        live = np.array([one.paid_on(real)[-1] > day.date for one, real in zip(self.contracts, reals, strict=True)])
        valued, problems = [], {}
        for row in np.flatnonzero(live).tolist():
            try:
                valued.append(_valued(row, self.contracts[row], reals[row], day))
            except RatecoreError as error:
                problems[row] = str(error)
        revalue = partial(self._revalue, valued)
        pv = revalue(Shock.parallel(0.0))[0]
        pv[list(problems)] = np.nan
        marks = np.array([f"ou_smm on {real.series}" for real in reals], dtype=object)
        factors = tuple({one.factor.name: one.factor for one in valued}.values())
        return Pricing(pv, live, marks, revalue=revalue, factors=factors, problems=problems)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        cash = np.zeros(len(self.contracts))
        for row, (contract, real) in enumerate(zip(self.contracts, self._real_rates(day), strict=True)):
            due = (contract.paid_on(real) > before.date) & (contract.paid_on(real) <= day.date)
            amount = contract.payoff.paid(monthly_growth(real.rates.at(contract.months[due]))) @ contract.accruals[due]
            cash[row] = contract.notional * np.minimum(amount, np.inf if contract.fund is None else contract.fund)
        return cash

    def _real_rates(self, day: MarketDay) -> list[RealRateDay]:
        """For each contract, the first that was current when it started: if that one stops, no other takes over."""
        offered: Sequence[RealRateDay] = day.extras.get(self.kind) or ()
        matching = [real for real in offered if self.index in ("", real.series)]
        if not matching:
            wanted = self.index or day.market.currency
            raise RatecoreError(f"no real rate is defined for {wanted}; add one under [real_rate.series]")

        def chosen(date: np.datetime64) -> RealRateDay:
            return max(matching, key=lambda real: (real.is_current(date), len(real.rates) > 0))

        return [chosen(min(contract.start, day.date)) for contract in self.contracts]

    def _revalue(self, valued: list[_Live], shock: Shock) -> Floats:
        values = np.zeros((shock.count, len(self.contracts)))
        for live in valued:
            surprises, ratios = shock.factor(live.factor.name), shock.discount_ratio(live.times)
            values[:, live.row] = live.notional * live.valuation.values(surprises, ratios)
        return values


def _valued(row: int, contract: _Contract, real: RealRateDay, day: MarketDay) -> _Live:
    if real.process is None:
        raise RatecoreError(real.problem)
    ahead = contract.paid_on(real) > day.date
    months, times = contract.months[ahead], day.time_to(contract.paid_on(real)[ahead])
    horizons = np.maximum((months - real.rates.months[-1]).astype(int), 0)
    means = np.where(horizons > 0, real.process.expected(real.rates.values[-1], horizons), real.rates.at(months))
    if np.isnan(means).any():
        raise RatecoreError(f"the real rate of {real.series} is missing for {months[np.isnan(means)][0]}")
    payments = Payments(horizons, means, day.curve.discount(times) * contract.accruals[ahead])
    valuation = Valuation(contract.payoff, real.process, payments, contract.fund)
    return _Live(row, contract.notional, times, real.factor(real.process), valuation)


def _contract(trades: Trades, row: int) -> _Contract:
    start, maturity, strike = trades.start[row], trades.maturity[row], float(trades.strike[row])
    if maturity <= start:
        raise RatecoreError(f"{trades.id[row]} matures on {maturity}, not after its start on {start}")
    count = int(month_number(maturity) - month_number(start)) + 2
    rolls = add_months(start, np.arange(count), end_of_month=True)
    begins, whole_ends = rolls[:-1][rolls[:-1] < maturity], rolls[1:][rolls[:-1] < maturity]
    ends = np.minimum(whole_ends, maturity)
    payoff = {
        "real_rate_cap": Payoff(cap=strike),
        "real_rate_floor": Payoff(floor=strike),
        "real_rate_collar": Payoff(cap=strike, floor=float(trades.floor_strike[row])),
    }[trades.type[row]]
    notional, fund = float(trades.notional[row]), float(trades.fund[row])
    share = None if np.isnan(fund) or notional == 0 else fund / abs(notional)
    return _Contract(
        payoff, notional, share, start, ends, days_between(begins, ends) / days_between(begins, whole_ends)
    )


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> RealRateOptions:
    if conventions.market.index_series:
        raise RatecoreError(f"it pays money, so it needs a nominal curve, and {conventions.market.id} is indexed")
    contracts = tuple(_contract(trades, row) for row in range(len(trades)))
    return RealRateOptions(trades.type[0], trades.index_series[0], contracts)
