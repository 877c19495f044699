"""Coupon schedules and accrued interest of fixed-rate bonds, many at a time.

Coupons are decimals a year; amounts are per 100 of face value. Regular coupon dates are whole periods apart and are
not adjusted. They are numbered, and continued in both directions as quasi-coupon dates (ICMA rule 251), so that a date
has a *place*: 3.25 is a quarter of the way from date 3 to date 4. A long or short first or last coupon pays for the
places that it spans.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import (
    ONE_DAY,
    Dates,
    DatesLike,
    Flags,
    Floats,
    Integers,
    Texts,
    as_dates,
    date_in_month,
    days_between,
    month_number,
    roll_day,
)
from ratecore.conventions.day_counts import THIRTY_360, DayCount, year_fraction
from ratecore.conventions.markets import Market

FACE = 100.0
_BY_PLACES = ("ACT/ACT", "ACT/ACT ICMA", "BUS/252")  # interest is a share of the regular coupon
_UNEQUAL_COUPONS = ("ACT/360", "ACT/ACT ISDA")  # even a regular coupon pays for its days
_LONG_AGO = -10_000  # the number of the first coupon of a bond whose start is unknown
Rows = Integers | slice


@dataclass(frozen=True, eq=False)
class BondFlows:
    """Payments on some bonds. Each bond's lie together, in order of date."""

    bond: Integers  # for each flow, the position of its bond
    date: Dates
    number: Integers  # of its coupon date; maturity has the one after the last regular coupon's
    interest: Floats
    principal: Floats
    ex_date: Dates  # the first settlement date on which a buyer goes without the interest

    def amounts(self, settlement: Dates) -> Floats:
        """What those receive who settle on these dates, one a bond."""
        settled = settlement[self.bond]
        return self.interest * (self.ex_date > settled) + self.principal * (self.date > settled)


@dataclass(frozen=True, eq=False)
class _QuasiCoupons:
    month: Integers  # of date 0, as by `month_number`
    day: Integers
    step: Integers  # months
    _last_period: list[tuple[Integers, Dates, Dates]] = field(default_factory=list, repr=False)

    def date(self, number: Integers, bond: Rows = slice(None)) -> Dates:
        return date_in_month(self.month[bond] + number * self.step[bond], self.day[bond])

    def floor(self, dates: Dates) -> Integers:
        """The number of the last one on or before each date."""
        number = (month_number(dates) - self.month) // self.step
        return number - (self.date(number) > dates)

    def period(self, dates: Dates) -> tuple[Integers, Dates, Dates]:
        """The same, with that date and the next. From one evening to the next they are seldom others."""
        if not any(((start <= dates) & (dates < end)).all() for _, start, end in self._last_period):
            floor = self.floor(dates)
            self._last_period[:] = [(floor, self.date(floor), self.date(floor + 1))]
        return self._last_period[0]

    def lacks(self, dates: Dates) -> Flags:
        """Which of the dates that are stated are not among them."""
        known = np.where(np.isnat(dates), self.date(0 * self.step), dates)
        return self.date(self.floor(known)) != known


@dataclass(frozen=True, eq=False)
class Bonds:
    """The terms of some bonds of one market. A date that is not known is NaT."""

    market: Market
    coupon: Floats
    maturity: Dates
    issue_date: Dates  # no trade settles before it
    dated_date: Dates  # interest runs from it
    first_coupon: Dates
    last_coupon: Dates
    frequency: Integers
    day_count: Texts
    end_of_month: Flags
    ex_dividend_days: Integers

    @staticmethod
    def of(
        market: Market,
        coupon: ArrayLike,
        maturity: DatesLike,
        issue_date: DatesLike = None,
        *,
        dated_date: DatesLike = None,
        first_coupon: DatesLike = None,
        last_coupon: DatesLike = None,
        frequency: ArrayLike = np.nan,
        day_count: Any = None,
        end_of_month: ArrayLike = np.nan,
        ex_dividend_days: ArrayLike = np.nan,
    ) -> Bonds:
        """Any term may be one value for all. Where it is NaN or empty, the market's holds."""

        def stated(term: ArrayLike, usual: int) -> Integers:
            term = np.asarray(term, dtype=float)
            return np.where(np.isnan(term), usual, term).astype(np.int64)

        day_count, frequency = np.asarray(day_count, dtype=object), stated(frequency, market.frequency)
        terms = np.broadcast_arrays(
            np.atleast_1d(np.asarray(coupon, dtype=float)),
            as_dates(maturity),
            as_dates(issue_date),
            np.where(np.isnat(as_dates(dated_date)), as_dates(issue_date), as_dates(dated_date)),
            np.where(frequency == 0, as_dates(maturity), as_dates(first_coupon)),  # one long coupon
            as_dates(last_coupon),
            np.where(frequency == 0, market.frequency, frequency),
            np.where(day_count.astype(bool), day_count, np.array(market.day_count, object)),
            stated(end_of_month, market.end_of_month).astype(bool),
            stated(ex_dividend_days, market.ex_dividend_days),
        )
        return Bonds(market, *terms)

    def __len__(self) -> int:
        return len(self.coupon)

    def take(self, rows: Rows | Flags) -> Bonds:
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)[1:]})

    def faults(self) -> Iterator[tuple[Flags, str]]:
        """Which bonds have dates that give no schedule, and why."""
        yield self._dates.lacks(self.first_coupon), "first_coupon and last_coupon are not whole periods apart"
        yield self.first_coupon > self.last_coupon, "first_coupon is after last_coupon"
        yield self.last_coupon > self.maturity, "last_coupon is after maturity"
        yield self.first_coupon > self.maturity, "first_coupon is after maturity"
        yield self.last_coupon <= self.dated_date, "last_coupon is not after the start of interest"
        yield self.first_coupon <= self.dated_date, "first_coupon is not after the start of interest"
        yield self.dated_date >= self.maturity, "dated_date is not before maturity"

    def settlement(self, trade_date: DatesLike) -> Dates:
        """A when-issued trade settles at issue."""
        return np.fmax(self.market.settlement_date(trade_date), self.issue_date)

    def payments_after(self, dates: Dates) -> Integers:
        """How many payment dates are later than each bond's date."""
        return np.where(dates < self.maturity, self.final + 1 - self._next(self._dates.period(dates)[0]), 0)

    def accrued(self, trade_date: DatesLike) -> Floats:
        """At the settlement of a trade; negative while the bond is ex-dividend."""
        settlement = self.settlement(trade_date)
        floor, share = self._place(settlement, trade_date)
        number = self._next(floor)
        start, start_place = self._period_start(number)
        accrued = self._earned(start, settlement, floor - start_place + share)
        if "ACT/365 CANADA" in self._day_counts or self.ex_dividend_days.any():
            end, end_place = self.payment_date(number), self._payment_place(number)
            to_come = self._earned(settlement, end, end_place - floor - share)
            # Late in a period, Canada counts back from the coupon, which the days so far would exceed.
            late = (self.day_count == "ACT/365 CANADA") & (start_place == floor) & (accrued >= self.regular_coupon)
            accrued = np.where(late, self.regular_coupon - to_come, accrued)
            accrued = np.where(settlement >= self._ex_dates(end), -to_come, accrued)
        return np.where((start <= settlement) & (settlement < self.maturity), accrued, 0.0)

    def accrued_on(self, settlement: DatesLike) -> Floats:
        return replace(self, market=replace(self.market, settlement_lag=0)).accrued(settlement)

    def flows(self, after: Dates, every_date: Flags | bool = False) -> BondFlows:
        """The payments later than each bond's date. A zero-coupon bond has one, unless `every_date` is asked for."""
        remaining = self.payments_after(after)
        counts = np.where((self.coupon != 0) | every_date, remaining, np.minimum(remaining, 1))
        bond = np.repeat(np.arange(len(counts)), counts)
        to_follow = np.cumsum(counts)[bond] - 1 - np.arange(len(bond))
        number = self.final[bond] - to_follow
        dates, interest = self.payment_date(number, bond), self.regular_coupon[bond]
        odd = (number == self._first[bond]) | ((to_follow == 0) & (self._maturity_place != self.final)[bond])
        if unequal := [name for name in _UNEQUAL_COUPONS if name in self._day_counts]:
            odd |= np.isin(self.day_count, unequal)[bond]
        if odd.any():
            interest[odd] = self.take(bond[odd])._interest(number[odd])
        return BondFlows(bond, dates, number, interest, FACE * (to_follow == 0), self._ex_dates(dates, bond))

    def years(self, flows: BondFlows, trade_date: DatesLike) -> Floats:
        """From settlement to each flow, as a yield counts them: in coupon periods, unless interest is by the day."""
        settlement, bond = self.settlement(trade_date), flows.bond
        floor, share = self._place(settlement, trade_date)
        periods = self._payment_place(flows.number, bond) - floor[bond] - share[bond]

        def counted(day_count: DayCount) -> Floats:
            if day_count not in ("ACT/360", "BUS/252"):
                return periods / self.frequency[bond]
            traded = np.broadcast_to(as_dates(trade_date), len(self))[bond]
            return year_fraction(day_count, settlement[bond], flows.date, self.market.calendar, traded)

        return self._by_day_count(counted, bond)

    def payment_date(self, number: Integers, bond: Rows = slice(None)) -> Dates:
        return np.where(number >= self.final[bond], self.maturity[bond], self._dates.date(number, bond))

    @cached_property
    def regular_coupon(self) -> Floats:
        return self._by_day_count(lambda name: _regular_coupon(name, self.coupon, self.frequency))

    @cached_property
    def final(self) -> Integers:
        """The number of the payment at maturity."""
        last = np.where(self.last_coupon < self.maturity, self.last_coupon, self.maturity - ONE_DAY)
        return self._dates.floor(last) + 1

    @cached_property
    def _dates(self) -> _QuasiCoupons:
        """Through maturity, or through a stated coupon date that is off its cycle."""

        def through(anchor: Dates) -> _QuasiCoupons:
            return _QuasiCoupons(month_number(anchor), roll_day(anchor, self.end_of_month), 12 // self.frequency)

        dates, stated = through(self.maturity), (self.first_coupon, self.last_coupon)
        for anchor in () if np.isnat(stated).all() else stated:
            off_cycle = (dates.lacks(self.first_coupon) | dates.lacks(self.last_coupon)) & ~np.isnat(anchor)
            other = through(np.where(off_cycle, anchor, self.maturity))
            month, day = np.where(off_cycle, (other.month, other.day), (dates.month, dates.day))
            dates = _QuasiCoupons(month, day, dates.step)
        return dates

    @cached_property
    def _start(self) -> Dates:
        """Of interest. Brazilian bonds pay a full first coupon whenever they were issued."""
        unknown = np.datetime64("NaT", "D")
        return self._by_day_count(lambda name: np.where(name == "BUS/252", unknown, self.dated_date))

    @cached_property
    def _first(self) -> Integers:
        """The number of the first payment."""
        if (unknown := np.isnat(self._start)).all():
            return np.full(len(self), _LONG_AGO)
        before = np.where(np.isnat(self.first_coupon), self._start, self.first_coupon - ONE_DAY)
        first = self._dates.floor(np.where(unknown, self.maturity, before)) + 1
        return np.where(unknown, _LONG_AGO, np.minimum(first, self.final))

    @cached_property
    def _start_place(self) -> Floats:
        return np.add(*self._place(np.fmin(self._start, self.maturity)))

    @cached_property
    def _maturity_place(self) -> Floats:
        if np.isnat(self.last_coupon).all() and np.isnat(self.first_coupon).all():
            return self.final.astype(float)
        return np.add(*self._place(self.maturity))

    @cached_property
    def _day_counts(self) -> list[DayCount]:
        return sorted(set(self.day_count)) or [self.market.day_count]

    def _by_day_count(self, figure: Callable[[DayCount], Any], bond: Rows = slice(None)) -> Any:
        chosen = figure(self._day_counts[0])
        for name in self._day_counts[1:]:
            chosen = np.where((self.day_count == name)[bond], figure(name), chosen)
        return chosen

    def _place(self, dates: Dates, trade_date: DatesLike = None) -> tuple[Integers, Floats]:
        """Its whole and its fractional part."""
        floor, start, end = self._dates.period(dates)

        def share(day_count: DayCount) -> Floats:
            if day_count in THIRTY_360:
                return year_fraction(day_count, start, dates, end_of_month=self._dates.day == 31) * self.frequency
            if day_count in ("BUS/252", "NL/365"):
                known = self.market.calendar, trade_date
                return year_fraction(day_count, start, dates, *known) / year_fraction(day_count, start, end, *known)
            return days_between(start, dates) / days_between(start, end)

        return floor, self._by_day_count(share)

    def _next(self, floor: Integers) -> Integers:
        return np.minimum(np.maximum(floor + 1, self._first), self.final)

    def _period_start(self, number: Integers) -> tuple[Dates, Floats]:
        """The date from which that payment's interest runs, and its place."""
        start, place = self._dates.date(number - 1), (number - 1).astype(float)
        if (is_first := number == self._first).any():
            return np.where(is_first, self._start, start), np.where(is_first, self._start_place, place)
        return start, place

    def _payment_place(self, number: Integers, bond: Rows = slice(None)) -> Floats:
        return np.where(number >= self.final[bond], self._maturity_place[bond], number)

    def _interest(self, number: Integers) -> Floats:
        (start, start_place), end_place = self._period_start(number), self._payment_place(number)
        is_regular = (start_place == number - 1) & (end_place == number) & ~np.isin(self.day_count, _UNEQUAL_COUPONS)
        earned = self._earned(start, self.payment_date(number), end_place - start_place)
        return np.where(is_regular, self.regular_coupon, earned)

    def _earned(self, start: Dates, end: Dates, places: Floats) -> Floats:
        def interest(day_count: DayCount) -> Floats:
            if day_count in _BY_PLACES:
                return self.regular_coupon * places
            return FACE * self.coupon * year_fraction(day_count, start, end, end_of_month=self._dates.day == 31)

        earned: Floats = self._by_day_count(interest)
        return earned

    def _ex_dates(self, paid: Dates, bond: Rows = slice(None)) -> Dates:
        if not self.ex_dividend_days.any():
            return paid
        days = self.ex_dividend_days[bond]
        return np.where(days > 0, self.market.calendar.add(paid, -days) + ONE_DAY, paid)


def regular_coupon(market: Market, coupon: ArrayLike) -> Floats:
    return _regular_coupon(market.day_count, np.asarray(coupon, dtype=float), market.frequency)


def _regular_coupon(day_count: DayCount, coupon: Floats, frequency: Integers | int) -> Floats:
    """A full period's payment: 100 c / f, or in Brazil 100 ((1 + c)^(1/f) - 1) to six decimals (4.880885 at 10%)."""
    if day_count == "BUS/252":
        return np.round(FACE * ((1 + coupon) ** (1 / frequency) - 1), 6)
    return FACE * coupon / frequency
