"""[term_premium], [covariance], [short_rate], [real_rate] and [gaussian]: how each model is estimated."""

import datetime as dt
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratecore.models.short_rate.catalogue import MOST_LAGS, USUAL_LAGS
from ratecore.models.term_premium.panel import MAX_FACTORS, MIN_MONTHS, SOUND_MONTHS, Sampling
from ratecore.settings.section import Section, check_known

_FACTORS = "Principal components of the curve. Unless set: 5 for usd.gsw and usd.treasury, else 3."
_SAMPLING = "What stands for a month: month_end, average, or the last day of week_1, week_2, week_3 or week_4."
_PRICE_INDICES = {"cop.dtf": ("cop.uvr", "cop.cpi"), "cop.dtf_monthly": ("cop.uvr", "cop.cpi")}
Days = Annotated[int, Field(ge=1, le=2520)]


class PremiumCurveSettings(Section):
    """Term-premium choices for one curve, in place of those for all."""

    factors: int | None = Field(None, ge=1, le=MAX_FACTORS, description=_FACTORS)
    sampling: Sampling | None = Field(None, description=_SAMPLING)
    short_rate: str | None = Field(
        None, description="Id of an interbank or policy rate to use as the short rate. Unless set: the one-month yield."
    )
    first_date: dt.date | None = Field(None, description="Leave out the curves before this day.")
    history_from: str | None = Field(
        None,
        description='A curve whose earlier months go in front of this one\'s, or "none". Unless set: usd.gsw for '
        "usd.treasury and usd.par.",
    )


class TermPremiumSettings(Section):
    """Term premia of every curve, by the regressions of Adrian, Crump and Moench."""

    enabled: bool = Field(True, description="Whether the nightly run computes term premia.")
    factors: int | None = Field(None, ge=1, le=MAX_FACTORS, description=_FACTORS)
    sampling: Sampling = Field("month_end", description=_SAMPLING)
    min_months: int = Field(MIN_MONTHS, ge=24, description="Complete months needed before the first estimate.")
    sound_months: int = Field(SOUND_MONTHS, ge=24, description="An estimate on fewer has the status short_sample.")
    alert_deviations: float = Field(
        5.0, gt=0, description="Alert when the 10-year premium moves 10 bp or more, and this many standard deviations."
    )
    curves: dict[str, PremiumCurveSettings] = Field(default_factory=dict)

    def check_ids(self, curves: Collection[str], series: Collection[str]) -> None:
        for curve, own in self.curves.items():
            check_known("term_premium.curves", curve, curves)
            if own.history_from not in (None, "none"):
                check_known(f'term_premium.curves."{curve}".history_from', str(own.history_from), set(curves) - {curve})
            if own.short_rate is not None:
                check_known(f'term_premium.curves."{curve}".short_rate', own.short_rate, series)


class CovarianceSettings(Section):
    """Covariances of daily zero-rate moves, for the direct, indirect and Monte Carlo VaR."""

    decay: float = Field(0.94, gt=0, lt=1, description="EWMA weight of each day relative to the day after it.")
    window_days: int = Field(250, ge=20, le=5000, description="Moves in the EWMA and in its principal components.")
    min_days: int = Field(30, ge=2, description="Moves needed before there is an EWMA covariance.")
    ewma_weights: Literal["normalised", "literal"] = Field(
        "normalised",
        description="normalised sums to one. literal is Abad and Benito's form: 20 days about their mean, with weights "
        "that sum to 0.71, which understates risk.",
    )
    parameter_changes: Literal["projected", "literal"] = Field(
        "projected",
        description="What the indirect methods model. projected: rate moves on the three Nelson-Siegel loadings. "
        "literal: raw changes in the four parameters, which leap when tau does.",
    )
    garch_model: Literal["garch", "egarch"] = Field("garch", description="The variance process: garch or egarch.")
    garch_for: Literal["var", "all_curves"] = Field(
        "var",
        description="GARCH is slow to estimate. var: only for the methods in use, on a curve from its first position "
        "on. all_curves: both methods on every curve and day.",
    )
    garch_window_days: int = Field(750, ge=100, le=10000, description="Moves in each GARCH estimate.")
    garch_min_days: int = Field(250, ge=100, description="Moves needed before the first GARCH estimate.")
    refit: Literal["monthly", "daily"] = Field(
        "monthly", description="When GARCH parameters are estimated: monthly or daily. Variances move on every day."
    )

    @model_validator(mode="after")
    def _minimums_fit_their_windows(self) -> Self:
        if self.min_days > self.window_days:
            raise ValueError("min_days cannot be more than window_days")
        if self.garch_min_days > self.garch_window_days:
            raise ValueError("garch_min_days cannot be more than garch_window_days")
        return self


class ShortRateSettings(Section):
    """Volatility models of each overnight rate, with forecasts. They feed no valuation and no VaR."""

    enabled: bool = Field(True, description="Whether the nightly run makes this study.")
    window_days: int = Field(1000, ge=60, le=10000, description="Business days in each nightly study.")
    lags: int = Field(USUAL_LAGS, ge=0, le=MOST_LAGS, description="Lagged changes in the mean of every model.")
    criterion: Literal["aic", "bic"] = Field(
        "bic", description="What chooses among the models that pass the checks: aic or bic."
    )
    significance: float = Field(0.05, gt=0, le=0.5, description="A test rejects when its p-value is below this.")
    confidence: float = Field(0.95, ge=0.5, le=0.995, description="Probability that the forecast bands cover.")
    max_unchanged_share: float = Field(
        0.75,
        ge=0,
        le=0.95,
        description="A rate unchanged on a larger share of days is pinned, and is not modelled.",
    )
    outlier_deviations: float = Field(
        5.0, gt=0, description="Alert on a fixing this many forecast standard deviations from its forecast."
    )
    outlier_min_bp: float = Field(5.0, ge=0, description="No such alert for a miss smaller than this, in basis points.")


class RealSeriesSettings(Section):
    """A real rate, under the id of its nominal rate. cop.dtf and cop.dtf_monthly are preset."""

    price_index: tuple[str, ...] = Field(
        description="Ids of price indices; each month takes the first that has it. An empty list turns a preset off."
    )


class RealRateSettings(Section):
    """Real rates, and the process by which caps, floors and collars on them are valued."""

    enabled: bool = Field(True, description="Whether the nightly run builds real rates and estimates their process.")
    window_months: int = Field(240, ge=24, le=1200, description="Months in each estimate.")
    min_months: int = Field(60, ge=24, description="Months needed before the first estimate.")
    series: dict[str, RealSeriesSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _minimum_fits_the_window(self) -> Self:
        if self.min_months > self.window_months:
            raise ValueError("min_months cannot be more than window_months")
        return self

    @property
    def price_indices(self) -> dict[str, tuple[str, ...]]:
        """By nominal series, the user's own first."""
        own = {nominal: section.price_index for nominal, section in self.series.items()}
        merged = own | {nominal: indices for nominal, indices in _PRICE_INDICES.items() if nominal not in own}
        return {nominal: indices for nominal, indices in merged.items() if indices}

    def check_ids(self, curves: Collection[str], series: Collection[str]) -> None:
        for nominal, own in self.series.items():
            check_known("real_rate.series", nominal, series)
            for index in own.price_index:
                check_known(f'real_rate.series."{nominal}".price_index', index, series)


class GaussianSettings(Section):
    """The three-factor Gaussian model of DI futures and IDI options. Maturities are in business days."""

    enabled: bool = Field(True, description="Estimate the model. Implied volatilities are stored either way.")
    refit: Literal["monthly", "daily"] = Field(
        "monthly", description="When parameters are estimated: monthly or daily. The state moves on every day."
    )
    window_years: int = Field(3, ge=1, le=30, description="Years of history in each estimate.")
    min_days: int = Field(126, ge=40, description="Days of futures, or of options, that an estimate needs.")
    starts: int = Field(3, ge=1, le=20, description="Starting points of the search for the maximum likelihood.")
    phi0: float | None = Field(
        None,
        gt=-1,
        lt=1,
        description="The long-run short rate, a continuous decimal. Unset, the window's mean; the paper's is 0.18.",
    )
    bond_exact_days: tuple[Days, Days, Days] = Field((1, 126, 252), description="Yields the bond version fits exactly.")
    bond_noisy_days: tuple[Days, ...] = Field(
        (21, 63, 189, 378), min_length=1, max_length=12, description="Yields the bond version fits with error."
    )
    option_exact_days: tuple[Days, Days] = Field((1, 189), description="Yields the option version fits exactly.")
    option_noisy_days: tuple[Days, ...] = Field(
        (21, 63, 252, 378),
        min_length=1,
        max_length=12,
        description="Yields the option version fits with error. The paper's section 5 has 126 in place of 252.",
    )
    call_days: Days = Field(95, description="Maturity of the at-the-money call that the option version fits exactly.")
    variance_interpolation: Literal["power", "linear"] = Field(
        "power",
        description="Between option expiries. power: a straight line in the logs of variance and maturity. linear: "
        "the VIX rule that the paper cites, which overstates the variance of an accrued rate.",
    )
    alert_error_bp: float = Field(100.0, gt=0, description="Alert when the model starts to miss a yield by more.")

    @model_validator(mode="after")
    def _maturities_are_distinct(self) -> Self:
        for names, days in (
            ("bond_exact_days and bond_noisy_days", (*self.bond_exact_days, *self.bond_noisy_days)),
            (
                "option_exact_days, call_days and option_noisy_days",
                (*self.option_exact_days, self.call_days, *self.option_noisy_days),
            ),
        ):
            if twice := sorted({day for day in days if days.count(day) > 1}):
                raise ValueError(f"{names} name {twice[0]} days twice")
        if self.min_days > 240 * self.window_years:
            raise ValueError("min_days cannot be more than 240 for each of window_years")
        return self
