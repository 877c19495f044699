"""Curves built straight from the stored quotes, for `ratecore fit`, which must not depend on what has been run."""

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.curves.curve import Curve
from ratecore.models.term_premium.panel import MATURITIES
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.planner import Ledger, Span, plan, read_ledgers
from ratecore.pipeline.step import Context
from ratecore.steps.curves.quotes import StoredQuotes, days_with_enough_quotes
from ratecore.steps.curves.step import BuildCurves
from ratecore.steps.term_premium.inputs import PremiumInputs


def quoted_days(context: Context, curve: str) -> Dates:
    days = days_with_enough_quotes(context, curve)
    return days[context.markets[curve].trading_calendar.is_business_day(days)]


def quoted_curves(context: Context, curve: str, dates: Dates) -> list[Curve | None]:
    """None for a day whose quotes give no curve."""
    quotes = StoredQuotes(context, curve, dates[0], dates[-1])
    return [None if (best := quotes.day(date).best) is None else best.curve for date in dates]


def is_built(context: Context, curve: str) -> bool:
    """Whether the store has every day of this curve, up to date."""
    step = BuildCurves()
    ledger = read_ledgers(context.store, [step])[step.name].get(curve, Ledger.empty())
    left = plan(step, step.wanted(context, curve), ledger, Span())
    return not len(left.due) and not len(left.withdrawn)


class QuotedPremiumInputs(PremiumInputs):
    """For estimates only: it has no fingerprints to speak of."""

    def _days(self) -> Digests:
        return Digests.combine(quoted_days(self._context, self.curve))

    def _read(self, positions: Integers) -> Floats:
        curves = quoted_curves(self._context, self.curve, self.dates[positions])
        missing = np.full(len(MATURITIES), np.nan)
        return np.array([missing if curve is None else curve.zero_rate(MATURITIES / 12) for curve in curves])
