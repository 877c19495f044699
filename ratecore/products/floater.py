"""A floating-rate note: each quarter it pays the compounded overnight index, plus a simple spread."""

import numpy as np

from ratecore.products.floating import Floating, overnight_index
from ratecore.products.market import Conventions
from ratecore.products.periods import periods
from ratecore.products.trades import Trades

MONTHS = 3


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> Floating:
    index = overnight_index(conventions, trades.index_series[0])
    quarters = periods(trades.start, trades.maturity, MONTHS, index, date)
    margins = (trades.notional * np.nan_to_num(trades.spread))[quarters.position] * quarters.accrual
    return Floating.of(index, quarters, trades.notional, margins, repaid=trades.notional)
