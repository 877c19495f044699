"""[covariance]: how the four covariances of daily zero-rate moves are estimated."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ratecore.settings.section import Section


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
