"""The market of IDI options on each evening: index levels, premia, volatility history and the model in force."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ratecore.conventions.dates import ONE_DAY
from ratecore.conventions.markets import DI_CURVE
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.pipeline.canonical import digest_of
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes
from ratecore.products.idi_market import IdiDay, Premium, Surface, VolatilityHistory
from ratecore.steps.gaussian.history import VOLATILITY_STEP, model_name
from ratecore.steps.undeclared import estimate_digests, in_force, index_levels, results, stored_models, stored_options
from ratecore.store.snapshot import Columns

VOLATILITY_DAYS = (21, 95, 252)
FEWEST_MOVES = 20
_RECENT = 365 * ONE_DAY  # a maturity needs its fewest moves in this time to be a risk factor
_EXPIRED_LATELY = np.arange(15) * ONE_DAY
_READ_AT_A_TIME = 90 * ONE_DAY


class IdiExtra:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._indices = [
            name for name, each in context.series.items() if (each.kind, each.currency) == ("level", "BRL")
        ]
        self._read: tuple[np.datetime64, OptionQuotes, Columns] | None = None

    def digests(self, dates: Dates) -> Hashes:
        premia = results(self._context, VOLATILITY_STEP, DI_CURVE).upto(dates)
        days = np.unique(dates[:, None] - _EXPIRED_LATELY)
        levels = Digests.combine(
            days, *(index_levels(self._context, name, days).view(np.uint64) for name in self._indices)
        )
        recent = levels.between(dates - _EXPIRED_LATELY[-1], dates)
        return Digests.combine(
            dates, premia, recent, estimate_digests(self._context, dates), digest_of(self._indices)
        ).values

    def on(self, date: np.datetime64) -> IdiDay:
        quotes, rows = self._premia(date)
        days = date - _EXPIRED_LATELY
        levels = {
            (name, day): float(level)
            for name in self._indices
            for day, level in zip(days, index_levels(self._context, name, days), strict=True)
        }
        levels |= {(name, date): float(level) for name, level in zip(quotes.underlyings, quotes.index, strict=True)}
        series = zip(quotes.underlyings, quotes.expiries, quotes.strikes.tolist(), quotes.is_call.tolist(), strict=True)
        premia = map(Premium, quotes.premia.tolist(), rows["implied_vol"].tolist(), rows["provisional"].tolist())
        ok = rows["status"] == "ok"
        models = stored_models(self._context, in_force(self._context, np.array([date]))[0])
        version = "option" if "option" in models else "bond"
        return IdiDay(
            levels,
            dict(zip(series, premia, strict=True)),
            Surface(quotes.days[ok], quotes.moneyness[ok], quotes.is_call[ok], rows["implied_vol"][ok]),
            models.get(version),
            model_name(version),
            self._histories_on(date),
        )

    def _premia(self, date: np.datetime64) -> tuple[OptionQuotes, Columns]:
        """The day's premia that can mark a position. A backfill asks in order of date, so they are read ahead."""
        if self._read is None or not self._read[0] <= date <= self._read[0] + _READ_AT_A_TIME:
            marking = "status IN ('ok', 'minimum_tick', 'last_trade')"
            self._read = (date, *stored_options(self._context, date, date + _READ_AT_A_TIME, marking))
        _, quotes, rows = self._read
        day = slice(*np.searchsorted(quotes.dates, [date, date + ONE_DAY]))
        return quotes.take(day), {name: rows[name][day] for name in ("implied_vol", "provisional", "status")}

    def _histories_on(self, date: np.datetime64) -> tuple[VolatilityHistory, ...]:
        found = []
        for history in self._histories:
            recent, last = np.searchsorted(history.dates, [date - _RECENT, date], side="right")
            if last - recent >= FEWEST_MOVES:
                found.append(VolatilityHistory(history.days, history.dates[:last], history.moves[:last]))
        return tuple(found)

    @cached_property
    def _histories(self) -> list[VolatilityHistory]:
        sql = "SELECT days, date, normal_vol FROM stored.atm_volatilities WHERE curve = ? ORDER BY date"
        found, calendar, histories = (
            self._context.store.columns(sql, [DI_CURVE]),
            self._context.markets[DI_CURVE].calendar,
            [],
        )
        for days in VOLATILITY_DAYS:
            dates, volatilities = found["date"][found["days"] == days], found["normal_vol"][found["days"] == days]
            daily = calendar.count(dates[:-1], dates[1:]) <= LONGEST_STEP_DAYS
            histories.append(VolatilityHistory(days, dates[1:][daily], np.diff(volatilities)[daily]))
        return histories


def load(context: Context, curve: str) -> IdiExtra:
    """The premia, their volatilities and the model are brl.di's, whichever curve in reais discounts the position."""
    return IdiExtra(context)
