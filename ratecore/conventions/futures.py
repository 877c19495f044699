"""Exchange-traded futures on rates and on government bonds: their codes, their dates, and what may be delivered.

A contract month is held as its first day.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecore.conventions.calendars import US_GOVERNMENT_BOND, Calendar
from ratecore.conventions.dates import (
    ONE_DAY,
    Dates,
    Flags,
    Floats,
    add_months,
    day_of_month,
    days_between,
    first_of_month,
    month_end,
    month_number,
)

Reference = Literal["compounded", "averaged", "term"]
_MONTH_CODES = "FGHJKMNQUVXZ"
_CODE = re.compile(rf"/?([A-Z0-9]+?) ?([{_MONTH_CODES}])(\d|\d\d|20\d\d)(?: COMDTY)?")
_MONTHS_IN_THE_PAST = 12  # how long ago a contract with a year of one digit may have been
_NOTIONAL_COUPON = 0.06


@dataclass(frozen=True)
class RateContract:
    """Its price is 100 less a rate in percent. `reference` says how that comes of the index.

    compounded   from the third Wednesday of its month to the third Wednesday `months` later
    averaged     over the days of its calendar month
    term         the term rate for the period from the third Wednesday of its month
    """

    id: str
    currency: str
    index: str
    point_value: float  # money for 1.00 of price
    reference: Reference = "compounded"
    months: int = 3
    volatility: float = 0.01  # of the short rate, for the convexity adjustment
    codes: tuple[str, ...] = ()  # vendors' other names for it

    def period(self, month: Dates) -> tuple[Dates, Dates]:
        if self.reference == "averaged":
            return month, add_months(month, 1)
        start = third_wednesday(month)
        return start, add_months(start, self.months) if self.reference == "term" else third_wednesday(
            add_months(month, self.months)
        )

    def last_day(self, month: Dates) -> Dates:
        """By then its rate is fixed."""
        return self.period(month)[self.reference != "term"]


@dataclass(frozen=True)
class BondContract:
    """Lives are in months from the first day of the delivery month, rounded down to a multiple of `step`."""

    id: str
    currency: str
    point_value: float
    shortest: int
    longest: int
    step: int = 3
    longest_at_issue: int = 1200
    delivers_late: bool = False  # it trades to the month's end, and is delivered up to three business days later
    codes: tuple[str, ...] = ()
    calendar: Calendar = US_GOVERNMENT_BOND

    def last_day(self, month: Dates) -> Dates:
        """Of trading."""
        return self.calendar.add(self.calendar.preceding(month_end(month)), 0 if self.delivers_late else -7)

    def delivery_days(self, month: Dates) -> Dates:
        """The first and the last."""
        last = self.calendar.add(self.calendar.preceding(month_end(month)), 3 * self.delivers_late)
        return np.array([self.calendar.following(month), last])

    def may_deliver(self, month: Dates, maturity: Dates, issued: Dates) -> Flags:
        life = month_number(maturity) - month_number(month)
        at_issue = month_number(maturity) - month_number(issued) - (day_of_month(maturity) < day_of_month(issued))
        return np.asarray((self.shortest <= life) & (life <= self.longest) & (at_issue <= self.longest_at_issue))

    def conversion_factors(self, month: Dates, coupon: Floats, maturity: Dates) -> Floats:
        """The price per 1 at which each bond yields 6%, by CME's rule, to four decimals."""
        life = (month_number(maturity) - month_number(month)) // self.step * self.step
        years, months = life // 12, life % 12
        to_coupon, growth = np.where(months < 7, months, months - 6), 1 + _NOTIONAL_COUPON / 2
        discount = growth ** -(2.0 * years + (months >= 7))
        at_coupon = coupon / 2 + discount + (1 - discount) * coupon / _NOTIONAL_COUPON
        return np.round(growth ** (-to_coupon / 6) * at_coupon - coupon / 2 * (6 - to_coupon) / 6, 4)


Contract = RateContract | BondContract

CONTRACTS: dict[str, Contract] = {
    each.id: each
    for each in (
        RateContract("SR3", "USD", "usd.sofr", 2500.0, codes=("SFR",)),
        RateContract("SR1", "USD", "usd.sofr", 4167.0, "averaged", 1, codes=("SER",)),
        RateContract("ZQ", "USD", "usd.effr", 4167.0, "averaged", 1, codes=("FF",)),
        BondContract("ZT", "USD", 2000.0, 21, 24, 1, 63, delivers_late=True, codes=("TU",)),
        BondContract("ZF", "USD", 1000.0, 50, 63, 1, 63, delivers_late=True, codes=("FV",)),
        BondContract("ZN", "USD", 1000.0, 78, 120, longest_at_issue=120, codes=("TY",)),
        BondContract("TN", "USD", 1000.0, 113, 120, longest_at_issue=120, codes=("UXY",)),
        BondContract("ZB", "USD", 1000.0, 180, 299, codes=("US",)),
        BondContract("UB", "USD", 1000.0, 300, 1200, codes=("WN",)),
    )
}


def third_wednesday(month: Dates) -> Dates:
    return np.busday_offset(month, 2, roll="forward", weekmask="Wed")


def convexity_adjustment(volatility: Floats | float, date: np.datetime64, start: Dates, end: Dates) -> Floats:
    """By how much a future's rate exceeds the forward rate under Ho and Lee's model: volatility^2 T1 T2 / 2."""
    first, last = (np.maximum(days_between(date, each), 0) / 365 for each in (start, end))
    return np.asarray(volatility**2 * first * last / 2)


def contract_named(text: str, contracts: Mapping[str, Contract]) -> Contract | None:
    name = text.strip().upper()
    return contracts.get(name) or next((each for each in contracts.values() if name in each.codes), None)


def read_code(text: str, contracts: Mapping[str, Contract], date: np.datetime64) -> tuple[Contract, Dates] | None:
    """The contract and the month of a code such as TYH6, ZNH26 or SFRZ5 Comdty, as it was meant on a date."""
    match = _CODE.fullmatch(text.strip().upper())
    if not match or (contract := contract_named(match[1], contracts)) is None:
        return None
    cycle = 12 * 10 ** len(match[3])
    earliest = month_number(date) - (_MONTHS_IN_THE_PAST if len(match[3]) == 1 else cycle // 2)
    month = 12 * (int(match[3]) - 1970) + _MONTH_CODES.index(match[2])
    return contract, first_of_month(earliest + (month - earliest) % cycle)


def codes_of(contract: Contract, month: Dates) -> list[str]:
    """Each way to write it, ours first."""
    year, letter = str(month)[:4], _MONTH_CODES[int(month_number(month)) % 12]
    codes = [f"{root}{letter}{y}" for root in (contract.id, *contract.codes) for y in (year[2:], year[3:], year)]
    return [each for code in codes for each in (code, code.lower(), f"{code} Comdty", f"{code} COMDTY")]


def traded_since(contract: Contract, month: Dates) -> Dates:
    """A price from before this is of the contract ten years earlier, whose code is the same."""
    return contract.last_day(add_months(month, -120)) + ONE_DAY
