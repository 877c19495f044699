"""The contract between an instrument and the risk engine.

An instrument is a module with `resolve(trades, conventions, date) -> Holding`, and a line in `table`. Its trades come
a block at a time: one type, one curve and one index. A `RatecoreError` from `resolve` or `price` leaves the whole block
unvalued under its message; `Pricing.problems` does so for single positions.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.products.flows import Flows
from ratecore.products.market import MarketDay, Shock
from ratecore.products.trades import Texts

BASIS_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class Factor:
    """A risk factor beside the curve, and its absolute moves up to the valuation date.

    Each move is dated the evening it became known, and a day without one is a day without a move. The last dates give
    hypothetical P&L. Past scenarios from before the first date leave the factor alone.
    """

    name: str  # unique across instruments, and shown to users
    dates: Dates
    moves: Floats
    is_volatility: bool = False


@dataclass(frozen=True, eq=False)
class Pricing:
    """A block of positions on one evening. Arrays run along the trades, and money includes the notional.

    A linear instrument gives `flows`. Any other gives `revalue`, from a shock to values (scenarios, positions), from
    which the engine takes DV01, key rates, VaR, stress and P&L.
    """

    pv: Floats
    live: Flags  # false once matured or expired
    mark: str | Texts  # how the value was made: quote, curve, or a model's name
    flows: Flows | None = None
    revalue: Callable[[Shock], Floats] | None = None
    factors: tuple[Factor, ...] = ()
    problems: Mapping[int, str] = field(default_factory=dict)  # why a position, by its row, has no value
    spread: Floats | None = None  # over the curve, at which a quote is met; NaN without a quote
    volatility: Floats | None = None  # its own, stated or implied by its quote; NaN without. See `Shock.volatility`
    vega: Floats | None = None  # change in value for one basis point more of volatility
    provisional: Flags | bool = False


class Holding(Protocol):
    """Trades resolved against their calendars, good from the date they were resolved for."""

    def price(self, day: MarketDay) -> Pricing: ...

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        """The cash that each position received between two evenings: all that left its value. NaN if unknown."""
        ...


def problems_where(faulty: Flags, reason: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(faulty).tolist(), reason)
