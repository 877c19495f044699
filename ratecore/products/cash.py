"""Cash: an amount held in a currency. It is worth that amount, earns nothing, and has no rate risk."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.conventions.markets import Series
from ratecore.market.day import MarketDay
from ratecore.products.product import Faults, Pricer, Pricing, Product
from ratecore.products.terms import CleanPrice, Currency


@dataclass(frozen=True, eq=False)
class Cash(Product):
    type = "cash"
    long = "an amount held"
    ignores = ("start", "dated_date", "coupon_pct", "frequency", "day_count")
    advice: ClassVar = {"maturity": "cash has none; use the type deposit, zero or bond"}

    currency: Currency
    clean_price: CleanPrice

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency,)

    def faults(self) -> Faults:
        yield ~np.isin(np.nan_to_num(self.clean_price, nan=1), (1, 100)), "cash has a price of 1 or 100, and it has not"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return self

    def price(self, day: MarketDay) -> Pricing:
        return Pricing(self.notional, np.ones(len(self.notional), bool), "face")

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return np.zeros(len(self.notional))
