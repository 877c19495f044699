"""What the Gaussian steps stored, read back: estimates, screened options, and each evening's market for risk."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats, month_number
from ratecore.conventions.markets import DI_CURVE, Market
from ratecore.ingest.index_levels import IndexLevels, index_levels
from ratecore.market.idi import IdiMarket, IdiMarketId, Premium, Surface, volatility_factor
from ratecore.models.gaussian.model import FACTOR_NAMES, GaussianModel, model_from_values, parameter_names
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS, DiPanel
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Context, Input, ReadAhead, Results, shared
from ratecore.steps.gaussian.inputs import DiFutures, as_quotes, di_futures, with_call
from ratecore.store.snapshot import Columns

VOLATILITY_STEP = "implied_volatilities"

VOLATILITY_DAYS = (21, 95, 252)
FEWEST_VOLATILITY_MOVES = 20  # in the last year, for a maturity to be a risk factor
_YEAR = 365 * ONE_DAY
_EXPIRED_LATELY = np.arange(15) * ONE_DAY


def model_name(version: str) -> str:
    """A version's name in model_parameters, which is also the name of its step."""
    return f"gaussian_{version}"


class EstimateCalendar(Input):
    """The days on which estimates are made: each month's first trading day, or all."""

    _futures: DiFutures
    _daily: bool

    @cached_property
    def dates(self) -> Dates:
        days = self._futures.trading_days
        return days if self._daily else days[np.unique(month_number(days), return_index=True)[1]]

    def in_force(self, dates: Dates) -> Dates:
        """The date of the estimate that holds on each date: the latest, if of this month or the last; else NaT."""
        latest = np.append(self.dates, np.datetime64("NaT", "D"))[self.dates.searchsorted(dates, side="right") - 1]
        recent = ~np.isnat(latest)
        recent[recent] = month_number(dates[recent]) - month_number(latest[recent]) <= 1
        return np.where(recent, latest, np.datetime64("NaT", "D"))


def estimate_calendar(context: Context) -> EstimateCalendar:
    return EstimateCalendar(di_futures(context), context.settings.gaussian.refit == "daily")


class StoredModels(Results):
    """The estimates of both versions. A date rests on those in force."""

    steps = (model_name("bond"), model_name("option"))
    tables = ("model_parameters",)

    calendar: EstimateCalendar

    def hashes(self, dates: Dates) -> Hashes:
        return self.digests.at(self.calendar.in_force(dates))

    def made_on(self, date: np.datetime64) -> dict[str, GaussianModel]:
        """The versions that were estimated on a date, by name."""
        rows, own = self._parameters, self._parameters["date"] == date
        return {
            model.removeprefix(model_name("")): model_from_values(values[1:], len(FACTOR_NAMES), float(values[0]))
            for model, values in zip(rows["model"][own], rows["parameters"][own], strict=True)
        }

    @cached_property
    def _parameters(self) -> Columns:
        names = ["phi0", *parameter_names(len(FACTOR_NAMES))]
        sql = """SELECT date, model, list(value ORDER BY list_position(?, name)) AS parameters
                 FROM stored.model_parameters WHERE subject = ? AND model IN ? AND name IN ?
                 GROUP BY date, model ORDER BY date, model"""
        return self._reader.columns(sql, [names, self.subject, self.steps, names])


@shared
def stored_models(context: Context) -> StoredModels:
    return StoredModels(context.store, DI_CURVE, estimate_calendar(context))


class StoredVolatilities(Results):
    steps = (VOLATILITY_STEP,)
    tables = ("implied_volatilities", "atm_volatilities")

    @cached_property
    def at_the_money(self) -> Columns:
        sql = "SELECT date, days, implied_vol, normal_vol FROM stored.atm_volatilities WHERE curve = ? ORDER BY date"
        return self._reader.columns(sql, [self.subject])

    def with_call(self, panel: DiPanel, days: int) -> DiPanel:
        """The panel with the at-the-money call of this maturity."""
        own = self.at_the_money["days"] == days
        return with_call(panel, self.at_the_money["date"][own], self.at_the_money["implied_vol"][own], days)

    def options(self, first: np.datetime64, last: np.datetime64, condition: str) -> tuple[OptionQuotes, Columns]:
        """The rows of implied_volatilities that meet an SQL condition, as quotes and as they are."""
        sql = f"""SELECT * FROM stored.implied_volatilities WHERE curve = ? AND date BETWEEN ? AND ? AND {condition}
                  ORDER BY date, underlying, expiry, strike, is_call"""
        rows = self._reader.columns(sql, [self.subject, first, last])
        return as_quotes(rows), rows


@shared
def stored_volatilities(context: Context) -> StoredVolatilities:
    return StoredVolatilities(context.store, DI_CURVE)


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
        ok = ok if (closes := bool(ok.any())) else rows["status"] == "last_trade"
        levels = {
            (name, day): level
            for name, each in self._levels.items()
            for day, level in zip(days, each.on(days).tolist(), strict=True)
        }
        levels |= {(name, date): float(level) for name, level in zip(quotes.underlyings, quotes.index, strict=True)}
        series = zip(quotes.underlyings, quotes.expiries, quotes.strikes.tolist(), quotes.is_call.tolist(), strict=True)
        premia = map(Premium, quotes.premia.tolist(), rows["implied_vol"].tolist(), rows["provisional"].tolist())
        surface = Surface(
            quotes.days[ok], quotes.moneyness[ok], quotes.is_call[ok], rows["implied_vol"][ok], not closes
        )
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
