"""The government bonds from which a future's basket is drawn."""

from dataclasses import dataclass

from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.market.day import MarketId


@dataclass(frozen=True, eq=False)
class Deliverables:
    """All known bullets with a fixed coupon. It may run past the evening: each counts from `known_from`."""

    id: Texts
    coupon: Floats
    maturity: Dates
    start: Dates  # NaT where no source gives it
    dated_date: Dates
    first_coupon: Dates
    known_from: Dates
    issued: Dates  # its start, or else the latest day on which it can have been issued
    is_dated: Flags  # that day is known to within a few


@dataclass(frozen=True)
class DeliverablesId(MarketId[Deliverables]):
    currency: str
