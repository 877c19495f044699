"""Cash: an amount held in a currency. It is worth that amount, earns nothing, and has no rate risk."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.conventions.markets import Series
from ratecore.market.day import MarketDay
from ratecore.products.product import Pricer, Pricing, Product
from ratecore.products.terms import Currency


@dataclass(frozen=True, eq=False)
class Cash(Product):
    type = "cash"
    long = "an amount held"

    currency: Currency

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return self

    def price(self, day: MarketDay) -> Pricing:
        return Pricing(self.notional, np.ones(len(self.notional), bool), "face")

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return np.zeros(len(self.notional))
