"""Every day's IDI premia: which are usable, their implied volatilities, and those at the money."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.conventions.idi import IDI_BASE_LEVEL
from ratecore.conventions.markets import DI_CURVE
from ratecore.models.gaussian.estimate import GaussianStatus
from ratecore.models.gaussian.options import normal_volatility
from ratecore.models.gaussian.quotes import at_the_money_call, at_the_money_volatilities, most_liquid_calls
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Batch, Step, in_groups
from ratecore.status import Status
from ratecore.steps.gaussian.history import VOLATILITY_STEP
from ratecore.steps.gaussian.inputs import IdiPremia, ScreenedOptions, idi_premia, underlyings

ATM_DAYS = (21, 63, 95, 126, 252, 504)


class ImpliedVolatilities(Step):
    name = VOLATILITY_STEP
    stage = "models"
    writes = ("implied_volatilities", "atm_volatilities")
    lead = None

    call_days: int
    interpolation: Literal["power", "linear"]
    premia: IdiPremia

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return [DI_CURVE] if underlyings(context) else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings = context.settings.gaussian
        return cls(subject, settings.call_days, settings.variance_interpolation, idi_premia(context).same_day())

    def dates(self) -> Dates:
        return self.premia.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        for group in in_groups(dates, 200):
            options = self.premia.screened(group)
            usable = np.isin(group, options.quotes.dates[options.statuses == Status.OK])
            yield Batch(
                group,
                {"implied_volatilities": _premia(options), "atm_volatilities": self._at_the_money(options)},
                statuses=np.where(usable, Status.OK, GaussianStatus.NO_USABLE_PREMIA).tolist(),
                messages=[None if ok else _why_none(options, day) for day, ok in zip(group, usable, strict=True)],
            )

    def _at_the_money(self, options: ScreenedOptions) -> dict[str, Any]:
        days = np.union1d(ATM_DAYS, self.call_days)
        dates, grid = at_the_money_volatilities(options.quotes, options.usable_volatilities, days, self.interpolation)
        day, maturity = np.nonzero(np.isfinite(grid))
        return {
            "date": dates[day],
            "curve": DI_CURVE,
            "days": days[maturity],
            "implied_vol": grid[day, maturity],
            "normal_vol": normal_volatility(grid[day, maturity], days[maturity]),
            "call_premium": IDI_BASE_LEVEL * at_the_money_call(grid[day, maturity], days[maturity]),
            "status": Status.OK,
        }


def _premia(options: ScreenedOptions) -> dict[str, Any]:
    quotes = options.quotes
    return {
        "date": quotes.dates,
        "curve": DI_CURVE,
        "underlying": quotes.underlyings,
        "expiry": quotes.expiries,
        "strike": quotes.strikes,
        "is_call": quotes.is_call,
        "days": quotes.days,
        "premium": quotes.premia,
        "volume": quotes.volumes,
        "open_interest": quotes.open_interest,
        "index_level": quotes.index,
        "index_source": options.index_sources,
        "discount": quotes.discounts,
        "implied_vol": options.volatilities,
        "normal_vol": normal_volatility(options.volatilities, np.maximum(quotes.days, 1)),
        "most_liquid": most_liquid_calls(quotes, options.usable_volatilities),
        "status": options.statuses,
        "provisional": options.last_trades,
    }


def _why_none(options: ScreenedOptions, date: np.datetime64) -> str:
    statuses, counts = np.unique(options.statuses[options.quotes.dates == date], return_counts=True)
    return "no premium is usable: " + ", ".join(f"{n} {status}" for status, n in zip(statuses, counts, strict=True))


STEPS = (ImpliedVolatilities,)
