"""A day's curve from the par rates of overnight-index swaps. Forwards are flat between their last payments.

A swap starts on settlement, pays yearly with a short first period, and pays each period after its index's lag. With
periods from s to e, paid on p, of length a:

    par rate = sum of (D(s) / D(e) - 1) D(p) / sum of a D(p)
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats, Integers, as_dates, tenor_label, tenor_of
from ratecore.conventions.markets import Market, Series
from ratecore.conventions.periods import Leg, rolls_on_month_ends
from ratecore.curves.build import Build
from ratecore.curves.curve import Curve, PillarCurve
from ratecore.curves.fitting import FitRules
from ratecore.curves.from_rates import all_used, distinct, exact_build
from ratecore.errors import RatecoreError

_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class QuoteShifts:
    """How a curve moves with each of its quotes, the others standing still."""

    quotes: list[str]
    _pillars: Floats
    _slopes: Floats  # (pillars, quotes), of -ln D

    def zero_shifts(self, times: Floats) -> Floats:
        """(quotes, times), for a unit rise in each quote."""
        times = np.maximum(times, self._pillars[0])
        return np.asarray((_weights(times, self._pillars) @ self._slopes).T / times)


@dataclass(frozen=True, eq=False)
class ParSwaps:
    """Their periods, with -ln D at each one's dates as weights on its values at the pillars."""

    tenors: Floats
    pillars: Floats
    swap: Integers
    accrual: Floats
    to_grow: Floats  # from start to end
    to_pay: Floats

    @staticmethod
    def of(market: Market, index: Series, date: np.datetime64, tenors: Floats) -> ParSwaps:
        is_overnight, count = tenors < 1.5 / 365, len(tenors)
        start = np.where(is_overnight, date, market.settlement_date(date))
        lengths = list(map(tenor_of, tenors.tolist()))
        maturity = as_dates([each.after(day, market.end_of_month) for each, day in zip(lengths, start, strict=True)])
        in_days = np.array([each.days > 0 for each in lengths])
        maturity = np.where(in_days, index.calendar.following(maturity), maturity)
        month_ends = rolls_on_month_ends(np.full(count, np.nan), market, start, maturity)
        lag = np.full(count, index.swap_payment_lag)
        periods = Leg(index, start, maturity, np.ones(count), month_ends, None, lag).periods(date)
        pillars = market.curve_time(date, periods.payment[periods.is_last])
        if len(pillars) < count or (np.diff(pillars) <= 0).any():
            raise RatecoreError("two of the swaps end on one day")
        begun, ended, paid = (
            _weights(market.curve_time(date, days), pillars) for days in (periods.start, periods.end, periods.payment)
        )
        return ParSwaps(tenors, pillars, periods.position, periods.accrual, ended - begun, paid)

    def rates(self, curve: PillarCurve) -> Floats:
        return self._rates(self._growth(curve))[0]

    def bootstrap(self, rates: Floats) -> PillarCurve:
        """All pillars together, by Newton's method."""
        growth = rates * self.pillars
        for _ in range(_MOST_STEPS):
            implied, slopes = self._rates(growth)
            if np.abs(implied - rates).max() < 1e-13:
                return PillarCurve(tuple(self.pillars.tolist()), tuple((growth / self.pillars).tolist()))
            growth -= np.clip(np.linalg.solve(slopes, implied - rates), -1, 1)
        raise RatecoreError("no positive discount factors give these swap rates")

    def shifts(self, curve: Curve) -> QuoteShifts:
        slopes = np.linalg.inv(self._rates(self._growth(curve))[1]).astype(float)
        return QuoteShifts([tenor_label(tenor) for tenor in self.tenors], self.pillars, slopes)

    def _growth(self, curve: Curve) -> Floats:
        return curve.zero_rate(self.pillars) * self.pillars

    def _rates(self, growth: Floats) -> tuple[Floats, Floats]:
        """The par rates, and their derivatives by -ln D at the pillars."""
        interest, discount = np.expm1(self.to_grow @ growth), np.exp(-self.to_pay @ growth)
        summed = (self.swap == np.arange(len(growth))[:, None]) * discount
        annuities = summed @ self.accrual
        rates = summed @ interest / annuities
        excess = interest - rates[self.swap] * self.accrual
        slopes = summed @ ((1 + interest)[:, None] * self.to_grow - excess[:, None] * self.to_pay)
        return rates, slopes / annuities[:, None]


def build_from_swap_rates(
    market: Market, index: Series, date: np.datetime64, tenors: Floats, rates: Floats, rules: FitRules
) -> Build:
    ids, tenors, rates = distinct(tenors, rates)

    def match(tenors: Floats, rates: Floats) -> PillarCurve:
        return ParSwaps.of(market, index, date, tenors).bootstrap(rates)

    swaps = ParSwaps.of(market, index, date, tenors)
    curve = swaps.bootstrap(rates)
    return exact_build("swap_rates", curve, all_used(ids, tenors, rates - swaps.rates(curve)), rates, match, rules)


def _weights(times: Floats, pillars: Floats) -> Floats:
    """(times, pillars): linear from zero through the pillars, and on along the last two."""
    edges, rows = np.append(0.0, pillars), np.arange(len(times))
    upper = np.clip(edges.searchsorted(times), 1, len(pillars))
    share, weights = (times - edges[upper - 1]) / np.diff(edges)[upper - 1], np.zeros((len(times), len(edges)))
    weights[rows, upper], weights[rows, upper - 1] = share, 1 - share
    return weights[:, 1:]
