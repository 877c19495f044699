"""An overnight-index swap; a positive notional receives the fixed rate.

Both legs pay yearly, and the fixed rate is in the index's own day count and compounding. On an index that counts
business days, as the CDI does, there is one payment, at maturity.
"""

import numpy as np

from ratecore.products.fixings import growth_at
from ratecore.products.floating import Floating, overnight_index
from ratecore.products.market import Conventions
from ratecore.products.periods import periods
from ratecore.products.trades import Trades

MONTHS = 12


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> Floating:
    index = overnight_index(conventions, trades.index_series[0])
    years = periods(trades.start, trades.maturity, None if index.day_count == "BUS/252" else MONTHS, index, date)
    fixed = growth_at(trades.coupon[years.position], years.accrual, index) - 1
    margin = np.nan_to_num(trades.spread)[years.position] * years.accrual
    coupons = trades.notional[years.position] * (fixed - margin)
    return Floating.of(index, years, -trades.notional, coupons, repaid=np.zeros(len(trades)))
