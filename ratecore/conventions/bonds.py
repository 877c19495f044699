"""Coupon schedules, accrued interest and prices of fixed-rate bonds, many at a time.

Coupons and yields are decimals a year; amounts and prices are per 100 of face value. Coupon dates run back from
maturity and are not adjusted. A bond whose issue date falls inside a period has a short first coupon.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.calendars import year_fraction
from ratecore.conventions.compounding import discount_factor
from ratecore.conventions.dates import (
    Dates,
    DatesLike,
    Floats,
    Integers,
    as_dates,
    date_in_month,
    days_between,
    month_number,
    roll_day,
)
from ratecore.conventions.markets import Market

FACE = 100.0
_YIELDS_AT_A_TIME = 20_000  # bounds the memory taken by their cash flows


@dataclass(frozen=True, eq=False)
class BondFlows:
    """What the buyers of some bonds receive. Each bond's flows lie together, in order of date."""

    bond: Integers  # for each flow, the position of its bond
    date: Dates
    amount: Floats
    settlement: Dates  # for each bond
    accrued: Floats  # for each bond, at settlement


@dataclass(frozen=True, eq=False)
class _Bonds:
    """Bonds placed in the coupon period in which they settle."""

    market: Market
    trade_date: Dates
    settlement: Dates
    coupon: Floats
    maturity: Dates
    remaining: Integers  # coupon dates after settlement
    period_start: Dates
    period_end: Dates
    accrual_start: Dates

    def earned(self, start: Dates, end: Dates) -> Floats:
        """The interest from `start` to `end`, both within the current period."""
        market = self.market
        if market.day_count not in ("ACT/ACT", "BUS/252"):
            return FACE * self.coupon * year_fraction(market.day_count, start, end)
        return regular_coupon(market, self.coupon) * self.share_of_period(start, end)

    def share_of_period(self, start: Dates, end: Dates) -> Floats:
        if self.market.day_count != "BUS/252":
            return days_between(start, end) / days_between(self.period_start, self.period_end)
        count = self.market.calendar.count
        return count(start, end, self.trade_date) / count(self.period_start, self.period_end, self.trade_date)

    @property
    def accrued(self) -> Floats:
        return np.where(self.remaining > 0, self.earned(self.accrual_start, self.settlement), 0.0)


def regular_coupon(market: Market, coupon: ArrayLike) -> Floats:
    """A full period's payment: 100 c / f, or in Brazil 100 ((1 + c)^(1/f) - 1) to six decimals (4.880885 at 10%)."""
    coupon = np.asarray(coupon, dtype=float)
    if market.day_count == "BUS/252":
        return np.round(FACE * ((1 + coupon) ** (1 / market.frequency) - 1), 6)
    return FACE * coupon / market.frequency


def accrued_interest(
    market: Market, trade_date: DatesLike, coupon: ArrayLike, maturity: DatesLike, issue_date: DatesLike = None
) -> Floats:
    """Interest accrued at the settlement of a trade on each date. An unknown issue date is None or NaT."""
    return _place(market, trade_date, coupon, maturity, issue_date).accrued


def bond_flows(
    market: Market, trade_date: DatesLike, coupon: ArrayLike, maturity: DatesLike, issue_date: DatesLike = None
) -> BondFlows:
    """The payments after settlement. A zero-coupon bond has one, and a bond that has matured has none."""
    return _flows(_place(market, trade_date, coupon, maturity, issue_date))[0]


def dirty_price_from_yield(
    market: Market,
    trade_date: DatesLike,
    coupon: ArrayLike,
    maturity: DatesLike,
    yields: ArrayLike,
    issue_date: DatesLike = None,
) -> Floats:
    """The flows discounted to settlement at the yield. A bond that matures by settlement is worth its face value.

    Under ACT/ACT time is counted in coupon periods (ICMA rule 251); otherwise by the market's day count.
    """
    bonds = _place(market, trade_date, coupon, maturity, issue_date)
    flows, periods_ahead = _flows(bonds)
    if market.day_count == "ACT/ACT":
        first_period = bonds.share_of_period(bonds.settlement, bonds.period_end)
        years = (first_period[flows.bond] + periods_ahead) / market.frequency
    else:
        start, traded = bonds.settlement[flows.bond], bonds.trade_date[flows.bond]
        years = year_fraction(market.day_count, start, flows.date, market.calendar, traded)
    rates = np.broadcast_to(np.asarray(yields, dtype=float), bonds.coupon.shape)[flows.bond]
    with np.errstate(all="ignore"):  # a yield of -100% or less has no price
        values = flows.amount * discount_factor(rates, years, market.yield_compounding)
    return np.where(bonds.remaining > 0, np.bincount(flows.bond, values, len(bonds.coupon)), FACE)


def complete_prices(
    market: Market,
    date: DatesLike,
    coupon: ArrayLike,
    maturity: DatesLike,
    issue_date: DatesLike = None,
    *,
    clean: ArrayLike | None = None,
    dirty: ArrayLike | None = None,
    yields: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Clean and dirty prices from the first of dirty price, clean price and yield that each row has.

    A missing number is NaN, and a row with none of the three, or with an impossible yield, gets NaN for both.
    """
    quotes = [np.asarray(np.nan if column is None else column, dtype=float) for column in (clean, dirty, yields)]
    date, coupon, maturity, issue_date, clean, dirty, yields = np.broadcast_arrays(
        np.atleast_1d(as_dates(date)), np.asarray(coupon, float), as_dates(maturity), as_dates(issue_date), *quotes
    )
    accrued = accrued_interest(market, date, coupon, maturity, issue_date)
    quoted_clean = np.isnan(dirty) & ~np.isnan(clean)
    dirty = np.where(quoted_clean, clean + accrued, dirty)
    by_yield = np.flatnonzero(np.isnan(dirty) & ~np.isnan(yields))
    for first in range(0, len(by_yield), _YIELDS_AT_A_TIME):
        rows = by_yield[first : first + _YIELDS_AT_A_TIME]
        prices = dirty_price_from_yield(
            market, date[rows], coupon[rows], maturity[rows], yields[rows], issue_date[rows]
        )
        dirty[rows] = np.where(np.isfinite(prices), prices, np.nan)
    return np.where(quoted_clean, clean, dirty - accrued), dirty


def _coupon_date(maturity: Dates, periods_back: Integers, frequency: int, end_of_month: bool) -> Dates:
    return date_in_month(month_number(maturity) - periods_back * (12 // frequency), roll_day(maturity, end_of_month))


def _coupons_after(maturity: Dates, dates: Dates, frequency: int, end_of_month: bool) -> Integers:
    periods = (month_number(maturity) - month_number(dates)) // (12 // frequency)
    return np.maximum(periods + (_coupon_date(maturity, periods, frequency, end_of_month) > dates), 0)


def _place(
    market: Market, trade_date: DatesLike, coupon: ArrayLike, maturity: DatesLike, issue_date: DatesLike
) -> _Bonds:
    trade_date, coupons, maturity, issue_date = np.broadcast_arrays(
        np.atleast_1d(as_dates(trade_date)), np.asarray(coupon, dtype=float), as_dates(maturity), as_dates(issue_date)
    )
    settlement = np.fmax(market.settlement_date(trade_date), issue_date)  # when-issued trades settle at issue
    remaining = _coupons_after(maturity, settlement, market.frequency, market.end_of_month)
    start = _coupon_date(maturity, remaining, market.frequency, market.end_of_month)
    end = _coupon_date(maturity, remaining - 1, market.frequency, market.end_of_month)
    # Brazilian bonds pay a full first coupon whenever they were issued.
    accrual_start = start if market.day_count == "BUS/252" else np.fmax(start, issue_date)
    return _Bonds(market, trade_date, settlement, coupons, maturity, remaining, start, end, accrual_start)


def _flows(bonds: _Bonds) -> tuple[BondFlows, Integers]:
    """The flows, and for each the number of whole periods after its bond's next coupon date."""
    market = bonds.market
    counts = np.where(bonds.coupon == 0, np.minimum(bonds.remaining, 1), bonds.remaining)
    bond = np.repeat(np.arange(len(counts)), counts)
    periods_back = np.cumsum(counts)[bond] - 1 - np.arange(len(bond))
    periods_ahead = bonds.remaining[bond] - 1 - periods_back
    months = month_number(bonds.maturity)[bond] - periods_back * (12 // market.frequency)
    day = roll_day(bonds.maturity, market.end_of_month)[bond]
    dates = date_in_month(months, day)
    if market.day_count == "ACT/360":
        starts = date_in_month(months - 12 // market.frequency, day)
        amounts = FACE * bonds.coupon[bond] * year_fraction("ACT/360", starts, dates)
    else:
        amounts = regular_coupon(market, bonds.coupon)[bond]
    short_first = (periods_ahead == 0) & (bonds.accrual_start > bonds.period_start)[bond]
    amounts[short_first] = bonds.earned(bonds.accrual_start, bonds.period_end)[bond[short_first]]
    amounts[periods_back == 0] += FACE
    return BondFlows(bond, dates, amounts, bonds.settlement, bonds.accrued), periods_ahead
