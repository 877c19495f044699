"""[term_premium]: the paper's robustness choices, for all curves or for one."""

import datetime as dt
from collections.abc import Collection

from pydantic import Field

from ratecore.models.term_premium.panel import MAX_FACTORS, MIN_MONTHS, Sampling
from ratecore.settings.section import Section, check_known

_FACTORS = "Principal components of the curve. Unless set: 5 for usd.gsw and usd.treasury, else 3."
_SAMPLING = "What stands for a month: month_end, average, or the last day of week_1, week_2, week_3 or week_4."


class PremiumCurveSettings(Section):
    """Term-premium choices for one curve, in place of those for all."""

    factors: int | None = Field(None, ge=1, le=MAX_FACTORS, description=_FACTORS)
    sampling: Sampling | None = Field(None, description=_SAMPLING)
    short_rate: str | None = Field(
        None, description="Id of an interbank or policy rate to use as the short rate. Unless set: the one-month yield."
    )
    first_date: dt.date | None = Field(None, description="Leave out the curves before this day.")


class TermPremiumSettings(Section):
    """Term premia of every curve, by the regressions of Adrian, Crump and Moench."""

    enabled: bool = Field(True, description="Whether the nightly run computes term premia.")
    factors: int | None = Field(None, ge=1, le=MAX_FACTORS, description=_FACTORS)
    sampling: Sampling = Field("month_end", description=_SAMPLING)
    min_months: int = Field(MIN_MONTHS, ge=24, description="Complete months needed before the first estimate.")
    alert_deviations: float = Field(
        5.0, gt=0, description="Alert when the 10-year premium moves 10 bp or more, and this many standard deviations."
    )
    curves: dict[str, PremiumCurveSettings] = Field(default_factory=dict)

    def check_ids(self, curves: Collection[str], series: Collection[str]) -> None:
        for curve, own in self.curves.items():
            check_known("term_premium.curves", curve, curves)
            if own.short_rate is not None:
                check_known(f'term_premium.curves."{curve}".short_rate', own.short_rate, series)
