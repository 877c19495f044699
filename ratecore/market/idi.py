"""What IDI options are marked on: the index, the day's premia, the volatility they imply, and the Gaussian model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.market.day import MarketId
from ratecore.market.factors import Factor, RiskClass
from ratecore.models.gaussian.model import GaussianModel, years
from ratecore.models.gaussian.options import normal_volatility
from ratecore.models.gaussian.quotes import smile

SeriesKey = tuple[str, np.datetime64, float, bool]  # index, expiry, strike, is_call


@dataclass(frozen=True)
class Premium:
    """One series' premium in points, and its Black volatility: NaN at the minimum tick, where it tells none."""

    points: float
    black_volatility: float
    provisional: bool = False


@dataclass(frozen=True, eq=False)
class Surface:
    """The day's usable premia, as Black volatilities by business days to expiry and K P / IDI."""

    days: Integers
    moneyness: Floats
    is_call: np.ndarray
    black_volatilities: Floats
    provisional: bool = False  # they are last trades, for want of closes

    def normal_volatilities(self, days: Integers, moneyness: Floats) -> Floats:
        """Linear in variance across strikes and a power of maturity across expiries; NaN without any premia.

        Beyond an expiry's strikes, and beyond the expiries, the normal volatility stays flat. Between expiries the
        strike moves out with τ^1.5, as the deviation does, so each smile is read equally far from the money.
        """
        if not len(self.days):
            return np.full(len(days), np.nan)
        listed = np.unique(self.days)
        distance = np.log(moneyness) / days**1.5
        logs = np.array(
            [
                np.log(normal_volatility(np.sqrt(np.interp(distance * expiry**1.5, *smile_)), expiry))
                for expiry, smile_ in zip(listed, self._smiles, strict=True)
            ]
        )
        place = np.interp(np.log(days), np.log(listed), np.arange(len(listed)))
        weights = np.maximum(1 - np.abs(np.arange(len(listed))[:, None] - place), 0)
        return np.asarray(np.exp((weights * logs).sum(axis=0)))

    @cached_property
    def _smiles(self) -> list[tuple[Floats, Floats]]:
        expiries = (self.days == days for days in np.unique(self.days))
        return [smile(self.moneyness[own], self.is_call[own], self.black_volatilities[own]) for own in expiries]


@dataclass(frozen=True, eq=False)
class IdiMarket:
    """`levels` holds each index on the evening and on recent days, for options that have just expired."""

    levels: Mapping[tuple[str, np.datetime64], float]
    premia: Mapping[SeriesKey, Premium] = field(default_factory=dict)
    surface: Surface | None = None
    model: GaussianModel | None = None
    model_name: str = "gaussian"
    factors: Mapping[int, Factor] = field(default_factory=dict)  # at-the-money volatilities, by business days

    def level(self, index: str, date: np.datetime64) -> float:
        return self.levels.get((index, date), np.nan)

    def market_volatilities(self, days: Integers, moneyness: Floats) -> Floats:
        return self.surface.normal_volatilities(days, moneyness) if self.surface else np.full(len(days), np.nan)

    def model_volatilities(self, days: Integers) -> Floats:
        if self.model is None:
            return np.full(len(days), np.nan)
        distinct, which = np.unique(days, return_inverse=True)
        return normal_volatility(np.sqrt(self.model.variance(distinct) / years(distinct)), distinct)[which]

    def factor_weights(self, days: Integers) -> dict[Factor, Floats]:
        """An option takes the volatility factors on both sides of its maturity, or the nearest."""
        if not self.factors:  # one with no moves, so that the VaR's status says that it lacks this risk
            return {Factor("idi volatility", RiskClass.VOLATILITY): np.zeros(len(days))}
        shares = zip(self.factors.values(), np.eye(len(self.factors)), strict=True)
        return {factor: np.interp(days, list(self.factors), row) for factor, row in shares}


@dataclass(frozen=True)
class IdiMarketId(MarketId[IdiMarket]):
    """There is one, whichever curve in reais discounts the position."""


def volatility_factor(days: int, dates: Dates, moves: Floats) -> Factor:
    """The at-the-money normal volatility at one maturity."""
    return Factor(f"idi volatility {days}d", RiskClass.VOLATILITY, dates, moves, in_stress_windows=False)
