"""Every day's IDI premia: which are usable, their implied volatilities, and those at the money."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ratecore.conventions.idi import IDI_BASE_LEVEL
from ratecore.models.gaussian.options import normal_volatility
from ratecore.models.gaussian.quotes import at_the_money_call, at_the_money_volatilities, most_liquid_calls
from ratecore.pipeline.fingerprints import Dates, Digests, digest_of
from ratecore.pipeline.step import Batch, Context, Step
from ratecore.steps.gaussian.history import VOLATILITY_STEP
from ratecore.steps.gaussian.inputs import (
    DI_CURVE,
    ScreenedOptions,
    in_groups,
    option_digests,
    screened_options,
    underlyings,
)

ATM_DAYS = (21, 63, 95, 126, 252, 504)


class ImpliedVolatilities(Step):
    name = VOLATILITY_STEP
    lead = None

    def subjects(self, context: Context) -> Sequence[str]:
        return [DI_CURVE] if underlyings(context) else []

    def wanted(self, context: Context, subject: str) -> Digests:
        quotes, settings = option_digests(context), context.settings.gaussian
        return Digests.combine(
            quotes.dates, quotes.values, digest_of(settings.call_days, settings.variance_interpolation)
        )

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        for group in in_groups(dates, 200):
            options = screened_options(context, group)
            usable = np.isin(group, options.quotes.dates[options.statuses == "ok"])
            yield Batch(
                group,
                {"implied_volatilities": _premia(options), "atm_volatilities": _at_the_money(context, options)},
                statuses=np.where(usable, "ok", "no_usable_premia").tolist(),
                messages=[None if found else _why_none(options, day) for day, found in zip(group, usable, strict=True)],
            )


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


def _at_the_money(context: Context, options: ScreenedOptions) -> dict[str, Any]:
    settings = context.settings.gaussian
    days = np.union1d(ATM_DAYS, settings.call_days)
    dates, found = at_the_money_volatilities(
        options.quotes, options.usable_volatilities, days, settings.variance_interpolation
    )
    day, maturity = np.nonzero(np.isfinite(found))
    return {
        "date": dates[day],
        "curve": DI_CURVE,
        "days": days[maturity],
        "implied_vol": found[day, maturity],
        "normal_vol": normal_volatility(found[day, maturity], days[maturity]),
        "call_premium": IDI_BASE_LEVEL * at_the_money_call(found[day, maturity], days[maturity]),
        "status": "ok",
    }


def _why_none(options: ScreenedOptions, date: np.datetime64) -> str:
    statuses, counts = np.unique(options.statuses[options.quotes.dates == date], return_counts=True)
    return "no premium is usable: " + ", ".join(f"{n} {status}" for status, n in zip(statuses, counts, strict=True))
