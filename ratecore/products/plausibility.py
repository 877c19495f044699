"""Terms that can be valued, but look as if they were typed in the wrong unit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Flags, Floats
from ratecore.market.day import MarketDay
from ratecore.products.product import Caution, CurveProduct, Pricing, Product
from ratecore.products.terms import Term, Unit
from ratecore.status import Status

_LOW_RATE, _HIGH_RATE = 0.0025, 0.20  # between them no rate is questioned
_LOWEST_COMMON_COUPON = 0.001
_USUAL_BP = {"vol_bp": (3.0, 2_000.0), "spread_bp": (0.1, 5_000.0)}
_YARDSTICK_YEARS = 5.0


@dataclass(frozen=True, eq=False)
class Question:
    """A term that is unusual in some of a block's trades. Whether a rate is implausible depends on the day's market."""

    product: Product
    term: Term
    values: Floats
    unusual: Flags

    def cautions(self, day: MarketDay, pricing: Pricing) -> dict[int, Caution]:
        heading, doubtful = self.term.heading, self.unusual & (pricing.mark != "quote")  # a quote confirms the terms
        if self.term.unit is Unit.BASIS_POINTS:
            scale, question = 1 / BASIS_POINT, "Is it in basis points? 0.8% is written 80"
        elif isinstance(self.product, CurveProduct):
            rate = float(day[self.product.curve].curve.zero_rate(_YARDSTICK_YEARS))
            doubtful &= _off_by_a_hundred(np.abs(self.values), abs(rate))
            scale, question = 100.0, f"Is it in percent? Its curve is at {rate:.2%}, which is written {100 * rate:.2f}"
        else:
            return {}
        return {
            row: Caution(Status.QUESTIONED, f"its {heading} is {scale * self.values[row]:.6g}. {question}")
            for row in np.flatnonzero(doubtful).tolist()
        }


def questions(product: Product) -> Iterator[Question]:
    for field in product.fields():
        term, values = field.term, getattr(product, field.name)
        if term.unit is Unit.PERCENT:
            low, high = _LOW_RATE, _HIGH_RATE
        elif term.heading in _USUAL_BP:
            low, high = (bound * BASIS_POINT for bound in _USUAL_BP[term.heading])
        else:
            continue
        if (unusual := ((np.abs(values) < low) & (values != 0)) | (np.abs(values) > high)).any():
            yield Question(product, term, values, unusual)


def _off_by_a_hundred(sizes: Floats, rate: float) -> Flags:
    """Whether a hundred times a small size, or a hundredth of a large one, would be nearer the market's rate.

    Nearer is by ratio, but by difference for coupons such as 0.1% and 0.125%, of which many were issued.
    """
    small = np.where(sizes < _LOWEST_COMMON_COUPON, 10 * sizes < rate, np.abs(100 * sizes - rate) < rate - sizes)
    return np.where(sizes < _LOW_RATE, small, sizes > 10 * rate)
