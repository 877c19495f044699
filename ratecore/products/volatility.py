"""The volatility of a block's options: as each position states it, or else from a surface. Both move with the surface.

The smile stays with the forward rate, so an option that goes into the money slides along it. A stated volatility has
no smile.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Flags, Floats
from ratecore.conventions.markets import usual_surface
from ratecore.market.factors import Factor, FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.market.volatility import Surface, SurfaceId, key_weights
from ratecore.products.marks import FRESH_FOR_BUSINESS_DAYS
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricing, problems_where
from ratecore.products.terms import Default, SurfaceName, Volatility
from ratecore.status import Status

_OLD_SMILE = np.timedelta64(35, "D")
_BUMP = 0.01 * BASIS_POINT


@dataclass(frozen=True, eq=False)
class RateOption(CurveProduct):
    linear = False

    volatility: Annotated[Volatility, Default()]
    surface_series: SurfaceName

    @property
    def surface(self) -> SurfaceId:
        return SurfaceId(self.surface_series.id if self.surface_series else usual_surface(self.market.currency))

    def needs(self) -> Needs:
        return *super().needs(), self.surface

    def faults(self) -> Faults:
        yield from super().faults()
        yield self.volatility < 0, "vol_bp is negative"

    def with_volatility(self, pricing: Pricing, surface: Surface | None, index: FactorIndex, open_: Flags) -> Pricing:
        """Adds vega, and what there is to say of the volatility of those positions whose option is still `open_`."""
        assert pricing.revalue is not None
        still, name, is_stated = Scenarios.parallel(index, 0.0), self.surface.surface, np.isfinite(self.volatility)
        up, down = (pricing.revalue(replace(still, own={RiskClass.VOLATILITY: size}))[0] for size in (_BUMP, -_BUMP))
        pricing = replace(pricing, vega=(up - down) / (2 * _BUMP) * BASIS_POINT)
        if surface is None:
            lacking = problems_where(open_ & ~is_stated, f"it has no vol_bp, and {name} has no recent volatilities")
            fixed = problems_where(open_, f"its volatility stands still in VaR, as {name} has no recent volatilities")
            return replace(pricing, problems={**pricing.problems, **lacking}, notes={**fixed, **pricing.notes})
        text = ""
        if surface.age > FRESH_FOR_BUSINESS_DAYS:
            text = f"its {name} volatilities of {surface.date} are {surface.age} business days old"
        elif surface.smile and surface.smile.date < surface.date - _OLD_SMILE:
            text = f"its {name} smile is that of {surface.smile.date}"
        old = np.flatnonzero(open_ & ~is_stated).tolist() if text else []
        return replace(pricing, cautions={**dict.fromkeys(old, Caution(Status.STALE_PRICE, text)), **pricing.cautions})


@dataclass(frozen=True, eq=False)
class Volatilities:
    """Of some options on one evening. `weights` is (factors, options)."""

    level: Floats  # stated, or else at the money
    factors: tuple[Factor, ...] = ()
    weights: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    _smile: Callable[[Floats], Floats] = np.zeros_like

    @staticmethod
    def of(stated: Floats, surface: Surface | None, expiries: Floats, tenors: Floats) -> Volatilities:
        if surface is None or not len(stated):
            return Volatilities(stated)
        weights, unstated = key_weights(expiries, tenors).T, np.isnan(stated)
        used = np.flatnonzero(weights.any(axis=1))
        level = np.where(unstated, surface.at_the_money.at(expiries, tenors), stated)
        if surface.smile is None or not unstated.any():
            return Volatilities(level, surface.factors(used), weights[used])
        smile = surface.smile.at(expiries, tenors)
        return Volatilities(level, surface.factors(used), weights[used], lambda offsets: smile(offsets) * unstated)

    def at(self, moneyness: Floats) -> Floats:
        """For strikes so far above their forward rates."""
        return self.level + self._smile(moneyness)

    def under(self, scenarios: Scenarios, own: Floats | float, moneyness: Floats, moved: Floats) -> Floats:
        """(scenarios, options), where `moved` is each scenario's moneyness. `own` is as in `Scenarios`."""
        by_factors = scenarios.moves[:, list(map(scenarios.index.column, self.factors))] @ self.weights
        return np.maximum(np.where(np.isfinite(own), self.at(moneyness) + own, self.at(moved) + by_factors), 0.0)


def own_shift(scenarios: Scenarios, count: int) -> Floats:
    """For each position, the shift of its own volatility that takes the place of the factors; or NaN."""
    return np.broadcast_to(scenarios.own.get(RiskClass.VOLATILITY, np.nan), count)
