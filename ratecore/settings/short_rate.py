"""[short_rate]: the nightly study of each overnight rate."""

from typing import Literal

from pydantic import Field

from ratecore.settings.section import Section


class ShortRateSettings(Section):
    """Volatility models of each overnight rate, with forecasts. They feed no valuation and no VaR."""

    enabled: bool = Field(True, description="Whether the nightly run makes this study.")
    window_days: int = Field(1000, ge=60, le=10000, description="Business days in each nightly study.")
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
