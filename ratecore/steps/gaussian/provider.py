"""The market of IDI options on each evening, for the risk step."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats
from ratecore.conventions.markets import DI_CURVE, Market
from ratecore.ingest.index_levels import IndexLevels, index_levels
from ratecore.market.idi import IdiMarket, IdiMarketId, Premium, Surface, volatility_factor
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Input, ReadAhead
from ratecore.steps.gaussian.history import (
    StoredModels,
    StoredVolatilities,
    model_name,
    stored_models,
    stored_volatilities,
)
from ratecore.steps.gaussian.inputs import as_quotes

VOLATILITY_DAYS = (21, 95, 252)
FEWEST_VOLATILITY_MOVES = 20  # in the last year, for a maturity to be a risk factor
_YEAR = 365 * ONE_DAY
_EXPIRED_LATELY = np.arange(15) * ONE_DAY


class IdiProvider(Input):
    """Index levels, premia, the history of volatility and the model in force."""

    provides: ClassVar = IdiMarketId

    market: Market
    volatilities: StoredVolatilities
    models: StoredModels
    _levels: dict[str, IndexLevels]
    _ahead: ReadAhead

    @classmethod
    def of(cls, context: Context, name: IdiMarketId) -> Self:
        indices = (each.id for each in context.series.values() if (each.kind, each.currency) == ("level", "BRL"))
        levels, volatilities = {index: index_levels(context, index) for index in indices}, stored_volatilities(context)
        marking = "status IN ('ok', 'minimum_tick', 'last_trade')"
        ahead = ReadAhead(lambda first, last: volatilities.options(first, last, marking)[1], _YEAR // 4)
        return cls(context.markets[DI_CURVE], volatilities, stored_models(context), levels, ahead)

    def hashes(self, dates: Dates) -> Hashes:
        days = np.unique(dates[:, None] - _EXPIRED_LATELY)
        levels = Digests.combine(days, *(each.hashes(days) for each in self._levels.values()))
        return super().hashes(dates) + levels.between(dates - _EXPIRED_LATELY[-1], dates)

    def on(self, date: np.datetime64) -> IdiMarket:
        rows, days = self._ahead.on(date), date - _EXPIRED_LATELY
        quotes, ok = as_quotes(rows), rows["status"] == "ok"
        levels = {
            (name, day): level
            for name, each in self._levels.items()
            for day, level in zip(days, each.on(days).tolist(), strict=True)
        }
        levels |= {(name, date): float(level) for name, level in zip(quotes.underlyings, quotes.index, strict=True)}
        series = zip(quotes.underlyings, quotes.expiries, quotes.strikes.tolist(), quotes.is_call.tolist(), strict=True)
        premia = map(Premium, quotes.premia.tolist(), rows["implied_vol"].tolist(), rows["provisional"].tolist())
        surface = Surface(quotes.days[ok], quotes.moneyness[ok], quotes.is_call[ok], rows["implied_vol"][ok])
        models = self.models.made_on(self.models.calendar.in_force(np.array([date]))[0])
        version = "option" if "option" in models else "bond"
        factors = {}
        for maturity, (dates, moves) in self._moves.items():
            recent, last = np.searchsorted(dates, [date - _YEAR, date], side="right")
            if last - recent >= FEWEST_VOLATILITY_MOVES:
                factors[maturity] = volatility_factor(maturity, dates[:last], moves[:last])
        by_series = dict(zip(series, premia, strict=True))
        return IdiMarket(levels, by_series, surface, models.get(version), model_name(version), factors)

    @cached_property
    def _moves(self) -> dict[int, tuple[Dates, Floats]]:
        rows, moves = self.volatilities.at_the_money, {}
        for days in VOLATILITY_DAYS:
            dates, volatilities = rows["date"][rows["days"] == days], rows["normal_vol"][rows["days"] == days]
            daily = self.market.calendar.count(dates[:-1], dates[1:]) <= LONGEST_STEP_DAYS
            moves[days] = dates[1:][daily], np.diff(volatilities)[daily]
        return moves
