"""A day's curve from the par rates of overnight-index swaps. Forwards are flat between their last payments.

A swap starts on settlement, pays yearly with a short first period, and pays each period after its index's lag. With
periods from s to e, paid on p, of length a:

    par rate = sum of (D(s) / D(e) - 1) D(p) / sum of a D(p)

Rate futures may stand among them, less their convexity adjustment. Where periods overlap, the future that ends first is
used, and a future comes before a swap that ends within the strip.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import compress

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, as_dates, tenor_label, tenor_of
from ratecore.conventions.futures import Contract, RateContract, convexity_adjustment, read_code
from ratecore.conventions.markets import Market, Series
from ratecore.conventions.periods import Leg, rolls_on_month_ends
from ratecore.curves.build import Build, FitStatus, QuoteErrors, TooFewQuotes
from ratecore.curves.curve import Curve, PillarCurve
from ratecore.curves.fitting import FitRules
from ratecore.curves.from_rates import distinct, exact_build
from ratecore.errors import RatecoreError
from ratecore.status import Status

_MOST_STEPS = 30
_OVERLAP = np.timedelta64(7, "D")  # less than this is none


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
class CurveFuture:
    """A rate future whose period has not begun. It is taken as a swap that is not discounted."""

    code: str
    edges: Dates  # of its period, with each business day between them if it averages
    adjustment: float  # for convexity

    @staticmethod
    def of(code: str, contracts: Mapping[str, Contract], index: Series, date: np.datetime64) -> CurveFuture:
        contract, month = read_code(code, contracts, date) or (None, date)
        if not isinstance(contract, RateContract):
            raise RatecoreError(f"{code} is no longer a rate future of the settings")
        start, end = contract.period(as_dates(month))
        between = index.calendar.business_days(start, end) if contract.reference == "averaged" else as_dates([])
        adjustment = float(convexity_adjustment(contract.volatility, date, start, end))
        return CurveFuture(code, np.union1d(between, as_dates([start, end])), adjustment)


@dataclass(frozen=True, eq=False)
class _Periods:
    """Of some quotes, each with its periods together."""

    quote: Integers
    start: Dates
    end: Dates
    payment: Dates
    accrual: Floats

    @staticmethod
    def of_swaps(market: Market, index: Series, date: np.datetime64, tenors: Floats) -> _Periods:
        is_overnight, count = tenors < 1.5 / 365, len(tenors)
        start = np.where(is_overnight, date, market.settlement_date(date))
        lengths = list(map(tenor_of, tenors.tolist()))
        maturity = as_dates([each.after(day, market.end_of_month) for each, day in zip(lengths, start, strict=True)])
        in_days = np.array([each.days > 0 for each in lengths], bool)
        maturity = np.where(in_days, index.calendar.following(maturity), maturity)
        month_ends = rolls_on_month_ends(np.full(count, np.nan), market, start, maturity)
        lag = np.full(count, index.swap_payment_lag)
        periods = Leg(index, start, maturity, np.ones(count), month_ends, None, lag).periods(date)
        return _Periods(periods.position, periods.start, periods.end, periods.payment, periods.accrual)

    def with_future(self, future: CurveFuture, index: Series) -> _Periods:
        start, end, number = future.edges[:-1], future.edges[1:], self.quote.max(initial=-1) + 1
        more = np.full(len(end), number), start, end, np.full(len(end), end[-1]), index.year_fraction(start, end)
        return _Periods(*map(np.append, astuple(self), more))

    @property
    def last_payments(self) -> Dates:
        return self.payment[np.diff(self.quote, append=-1) != 0]


@dataclass(frozen=True, eq=False)
class ParSwaps:
    """Swaps, then futures. Their periods have -ln D at each one's dates as weights on its values at the pillars."""

    labels: list[str]
    pillars: Floats
    place: Integers  # of each quote's own pillar
    swap: Integers
    accrual: Floats
    to_grow: Floats  # from start to end
    to_pay: Floats

    @staticmethod
    def of(
        market: Market, index: Series, date: np.datetime64, tenors: Floats, futures: Sequence[CurveFuture] = ()
    ) -> ParSwaps:
        periods, labels = _Periods.of_swaps(market, index, date, tenors), list(map(tenor_label, tenors))
        for future in futures:
            periods = periods.with_future(future, index)
        pillars, place = np.unique(market.curve_time(date, periods.last_payments), return_inverse=True)
        if len(pillars) < len(tenors) + len(futures):
            raise RatecoreError("two of the swaps end on one day")
        begun, ended, paid = (
            _weights(market.curve_time(date, days), pillars) for days in (periods.start, periods.end, periods.payment)
        )
        labels += [each.code for each in futures]
        return ParSwaps(labels, pillars, place, periods.quote, periods.accrual, ended - begun, paid)

    def rates(self, curve: PillarCurve) -> Floats:
        return self._rates(self._growth(curve))[0]

    def bootstrap(self, rates: Floats) -> PillarCurve:
        """All pillars together, by Newton's method."""
        growth = rates[self.place.argsort()] * self.pillars
        for _ in range(_MOST_STEPS):
            implied, slopes = self._rates(growth)
            if np.abs(implied - rates).max() < 1e-13:
                return PillarCurve(tuple(self.pillars.tolist()), tuple((growth / self.pillars).tolist()))
            growth -= np.clip(np.linalg.solve(slopes, implied - rates), -1, 1)
        raise RatecoreError("no positive discount factors give these swap rates")

    def shifts(self, curve: Curve) -> QuoteShifts:
        slopes = np.linalg.inv(self._rates(self._growth(curve))[1]).astype(float)
        return QuoteShifts(self.labels, self.pillars, slopes)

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
    market: Market,
    index: Series,
    date: np.datetime64,
    tenors: Floats,
    rates: Floats,
    rules: FitRules,
    futures: Mapping[CurveFuture, float] | None = None,
) -> Build:
    """`futures` gives each one's price."""
    if len(tenors) or not futures:
        _, tenors, rates = distinct(tenors, rates)
    count, strip = len(tenors), sorted(futures or (), key=lambda each: each.edges[-1])
    statuses = (
        _statuses(date, _Periods.of_swaps(market, index, date, tenors), strip) if strip else np.full(count, Status.OK)
    )
    ids = np.array([*map(tenor_label, tenors), *(each.code for each in strip)], str)
    years = np.append(tenors, [market.curve_time(date, each.edges[-1]) for each in strip])
    quotes = np.append(rates, [1 - futures[each] / 100 - each.adjustment for each in strip] if futures else [])
    if not (used := statuses == Status.OK).any():
        raise TooFewQuotes("the period of every future has begun")

    def instruments(kept: Flags) -> ParSwaps:
        return ParSwaps.of(market, index, date, tenors[kept[:count]], list(compress(strip, kept[count:])))

    def match(some_years: Floats, some_quotes: Floats) -> PillarCurve:
        return instruments(used & np.isin(years, some_years)).bootstrap(some_quotes)

    errors, swaps = np.full(len(ids), np.nan), instruments(used)
    curve = swaps.bootstrap(quotes[used])
    errors[used] = quotes[used] - swaps.rates(curve)
    return exact_build("swap_rates", curve, QuoteErrors(ids, years, errors, statuses), quotes, match, rules)


def _statuses(date: np.datetime64, periods: _Periods, strip: Sequence[CurveFuture]) -> np.ndarray:
    """Of the swaps, then of the futures, which are in order of their ends."""
    swap_ends = periods.last_payments
    swaps = len(swap_ends)
    statuses, used = np.full(swaps + len(strip), Status.OK, object), list[CurveFuture]()
    for place, future in enumerate(strip, swaps):
        if future.edges[0] < date:
            statuses[place] = FitStatus.BEGUN
        elif used and future.edges[0] < used[-1].edges[-1] - _OVERLAP:
            statuses[place] = FitStatus.OVERLAPPED
        else:
            used.append(future)
    for future in used:
        statuses[:swaps][(future.edges[0] < swap_ends) & (swap_ends < future.edges[-1] + _OVERLAP)] = (
            FitStatus.OVERLAPPED
        )
    return statuses.astype(str)


def _weights(times: Floats, pillars: Floats) -> Floats:
    """(times, pillars): linear from zero through the pillars, and on along the last two."""
    edges, rows = np.append(0.0, pillars), np.arange(len(times))
    upper = np.clip(edges.searchsorted(times), 1, len(pillars))
    share, weights = (times - edges[upper - 1]) / np.diff(edges)[upper - 1], np.zeros((len(times), len(edges)))
    weights[rows, upper], weights[rows, upper - 1] = share, 1 - share
    return weights[:, 1:]
